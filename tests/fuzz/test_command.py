"""`diybench fuzz` and `diybench.fuzz`, as a user meets them."""

import shlex
import signal
import subprocess
import sys

import pytest

import diybench as api
from support.cli import COMMAND, diybench, hear_ctrl_c, shown_on_terminal
from support.tools import posix_only

# It translates nothing, so it starts quickly. It crashes on a product, and refuses all else.
HOPELESS = """
import sys, time
text = open(sys.argv[1]).read()
if "stall" in sys.argv[0] and len(text) < 400:
    time.sleep(600)
if " * " in text:
    raise NotImplementedError("a product")
sys.exit(f"line {len(text.splitlines())}: syntax error")
"""
SIMPLEST = ("--without", "functions,globals,pressure,if,for,do")


def hopeless(folder, name="mine.py"):
    (folder / name).write_text(HOPELESS)
    return shlex.join([sys.executable, "-S", str(folder / name)])


def test_our_compiler_passes_at_every_level(tmp_path):
    done = diybench("fuzz", "--count", 40, cwd=tmp_path)
    assert (done.status, done.text) == (0, "40 programs passed\n")
    assert not list(tmp_path.iterdir())


def test_findings_are_shrunk_grouped_and_saved_and_replace_nothing(tmp_path):
    out = tmp_path / "new folder"
    out.mkdir()
    (out / "compiler_crashed_1.diy").write_text("mine")
    words = ("fuzz", "--compiler", hopeless(tmp_path), "--max-failures", 1, "--out", out, *SIMPLEST)
    done = diybench(*words)
    assert done.status == 1
    assert "stopped after 1 failure; --seed 2 goes on from here" in done.text
    assert (out / "compiler_crashed_1.diy").read_text() == "mine"
    case = (out / "compiler_crashed_1_2.diy").read_text()
    assert " * " in case and len(case.splitlines()) < 10
    repeat = shlex.split(done.text.partition("repeat: diybench ")[2].splitlines()[0])
    assert "NotImplementedError: a product" in diybench(*repeat).text

    saved = sorted(out.iterdir())
    assert diybench(*words, "-j1").text == done.text
    assert sorted(out.iterdir()) == saved


def test_the_api_steers_groups_and_saves(tmp_path):
    without = [*SIMPLEST[1].split(","), "numbers"]
    report = api.fuzz(hopeless(tmp_path), count=3, without=without, out=tmp_path / "a" / "b")
    crash, refusal = report.findings
    assert (report.tried, report.failed) == (3, 3)
    assert crash.suspect.title == "`*` on integers"
    assert (refusal.seed, refusal.duplicates) == (2, (3,))
    assert (tmp_path / "a" / "b" / crash.file_name).read_text() == crash.case_text


@posix_only
def test_ctrl_c_keeps_a_finding_that_is_still_being_shrunk(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "fuzz", "--compiler", hopeless(tmp_path, "stall.py"), "--count", "1"],
        stdout=subprocess.PIPE,
        cwd=tmp_path,
        preexec_fn=hear_ctrl_c,
    ) as process:
        assert process.stdout.readline().startswith(b"seed 1: compiler crashed")
        process.send_signal(signal.SIGINT)
        assert b"(seed 1, not shrunk)" in process.stdout.read()
    assert process.returncode == 130
    assert "1 passed" in diybench("test", tmp_path / "findings").text


@posix_only
def test_a_terminal_gets_a_bar(tmp_path):
    assert b"2/2" in shown_on_terminal("fuzz", "--count", 2, "-j1", last=b"passed", cwd=tmp_path)


def test_a_printed_program_runs(tmp_path):
    (tmp_path / "p.diy").write_bytes(diybench("fuzz", "--print", "--seed", 7).stdout)
    done = diybench("run", tmp_path / "p.diy")
    assert (done.status, done.stderr) == (0, "") and done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--without", "numbers,floats"], "no feature is called `floats`; there are numbers,"),
        (["--compiler", "./missing"], "missing"),
        (["--compiler", "a", "--compiler", "b"], "one compiler at a time"),
        (["--count", "0"], "above 0"),
        (["--seed", "x"], "a whole number"),
        (["--out", "file/inside"], "file is not a folder"),
    ],
)
def test_wrong_usage(words, message, tmp_path):
    (tmp_path / "file").touch()
    done = diybench("fuzz", *words, cwd=tmp_path)
    assert done.status == 2
    assert message in done.stderr
