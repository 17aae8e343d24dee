"""`check`, `compile` and `build`: what they write, and that nothing of the user's is lost."""

import json
import os
from pathlib import Path

import pytest

from diybench.api.files import open_output
from support.cli import diybench
from support.tools import posix_only, run_native


def test_check_shows_the_line_the_span_and_the_fix(write):
    ran = diybench("check", write('\tprints("日本"); printi(argC)'))
    assert (ran.status, ran.stdout) == (1, b"")
    assert ran.stderr.splitlines() == [
        "a.diy:4:23: error: `argC` is not declared",
        ' 4 |     prints("日本"); printi(argC)',
        "   |                            ^^^^",
        "   = help: did you mean `argc`?",
    ]


def test_check_reads_every_file_and_warnings_do_not_fail(write):
    warns, fails = write("argc = 1", "warns.diy"), write("nothing()", "fails.diy")
    assert diybench("check", warns).status == 0
    ran = diybench("check", "--format", "json", "absent.diy", warns, fails)
    report = json.loads(ran.text)
    assert (ran.status, ran.stderr, report["version"]) == (1, "", 1)
    assert [(each["file"], each["line"], each["severity"]) for each in report["diagnostics"]] == [
        ("absent.diy", 0, "error"),
        ("warns.diy", 4, "warning"),
        ("fails.diy", 4, "error"),
    ]


def test_check_takes_assembly(tmp_path):
    (tmp_path / "a.asm").write_text("section .text\nmov eax, [\n")
    assert diybench("check", "a.asm", cwd=tmp_path).stderr.startswith("a.asm:2:")


def test_source_text_cannot_drive_the_terminal(write):
    ran = diybench("check", write('wrong("\x1b[2J\x07")'))
    assert "\x1b" not in ran.stderr
    assert 'wrong("\\x1b[2J\\x07")' in ran.stderr


def test_a_very_long_line_is_shown_around_its_error(write):
    ran = diybench("check", write(f"argc := {'1 + ' * 2000}wrong{' + 1' * 2000}"))
    _, quoted, marks = ran.stderr.splitlines()
    assert len(quoted) < 300
    assert marks.index("^") == quoted.index("wrong")


def test_compile_writes_beside_the_source_or_where_it_is_told(write):
    name = write("entry := 5")
    printed = diybench("compile", name, "-o", "-").stdout
    for words in ([], ["b.asm"], ["-o", "c.asm"]):
        assert diybench("compile", name, *words) == (0, b"", "")
    assert [Path(f"{stem}.asm").read_bytes() for stem in "abc"] == [printed] * 3
    assert diybench("run", "a.asm").status == 5


@pytest.mark.parametrize(
    ("form", "words"), [("tokens", "; (implied)"), ("ast", "Binary (line 4)"), ("ir", "return 42")]
)
def test_other_forms_go_to_standard_output(write, form, words):
    assert words in diybench("compile", write("entry := 6 * 7"), "--emit", form).text
    assert os.listdir() == ["a.diy"]


def test_the_ir_can_be_seen_before_it_is_optimised(write):
    assert "mul 6, 7" in diybench("compile", write("entry := 6 * 7"), "--after", "lower").text


def test_build_writes_an_executable_for_us_and_for_the_kernel(write, tmp_path):
    assert diybench("build", write("printi(argc); entry := 9"), "-o", "program") == (0, b"", "")
    assert diybench("run", "program", "--", "x") == (9, b"2", "")
    done = run_native(tmp_path / "program", ["x"])
    assert (done.returncode, done.stdout) == (9, b"2")


@pytest.mark.parametrize("command", ["compile", "build"])
@pytest.mark.parametrize(
    ("source", "output", "cause"),
    [
        ("bad.diy", "old", "bad.diy:4:1: error"),
        ("bad.diy", "new", "bad.diy:4:1: error"),
        ("a.diy", "a.diy", "would replace an input"),
        ("a.diy", "linked", "would replace an input"),
        ("a.diy", "bad.diy", "would replace a source file"),
        ("a.diy", ".", "this is a folder"),
        ("a.diy", "absent/new", "its folder does not exist"),
        ("a.diy", "n" * 300, "cannot write the file"),
    ],
)
def test_on_failure_no_file_changes(write, tmp_path, command, source, output, cause):
    write(""), write("nothing()", "bad.diy"), write("", "old")
    os.link("a.diy", "linked")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    ran = diybench(command, source, "-o", output)
    assert ran.status == 1
    assert cause in ran.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "report"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), open_output(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@posix_only
def test_pipes_and_links_are_written_through(write):
    os.mkfifo("pipe")
    os.symlink("target", "link")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert [diybench("compile", write(""), name).status for name in ("pipe", "link")] == [0, 0]
    assert os.read(reader, 1 << 16) == Path("target").read_bytes()
    os.close(reader)


@pytest.mark.parametrize("command", ["build -o", "trace -o", "trace --html", "profile --json"])
@pytest.mark.parametrize("name", ["other.asm", "macros.inc", "helper.c", "helper.h"])
def test_no_output_replaces_assembly_or_c(write, tmp_path, command, name):
    write("")
    (tmp_path / name).write_text("mine")
    ran = diybench(*command.split(), name, "a.diy")
    assert "would replace a source file" in ran.stderr
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("command", ["run --compiler", "test --keep"])
def test_an_empty_value_is_not_taken_for_a_default(write, command):
    write("")
    ran = diybench(*command.split(), "", "a.diy")
    assert (bool(ran.status), "is empty" in ran.stderr) == (True, True)


def test_a_read_only_folder_is_found_before_the_run(write, tmp_path, monkeypatch):
    write("")
    # Root may write anywhere, whatever the folder's mode.
    monkeypatch.setattr(os, "access", lambda path, mode: not os.path.isdir(path))
    ran = diybench("test", "a.diy", "--json", "a.json")
    assert (ran.status, ran.text, "its folder is read-only" in ran.stderr) == (1, "", True)
