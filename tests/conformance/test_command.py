"""`diybench test`: what it runs, what it prints, and the files that it writes."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from diybench import Verdict, run_tests
from diybench.conformance.cases.discovery import discover
from support import broken
from support.cli import COMMAND, diybench, hear_ctrl_c, shown_on_terminal
from support.tools import posix_only

BROKEN = broken.command()


@pytest.fixture(autouse=True)
def in_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cases(tmp_path):
    folder = tmp_path / "my cases"
    broken.write_case(folder / "easy", "work")
    broken.write_case(folder / "easy", "reject", "== tags: ruling")
    broken.write_case(folder / "hard", "null_pointer")
    broken.write_case(folder / "hard", "trailing_space")
    return folder


def run(*words):
    return diybench("test", "-j1", *words)


def as_json(*words):
    return json.loads(run(*words, "--json", "-").stdout)


def rows(text):
    return [line.split() for line in text.splitlines()]


def test_the_report_lists_explains_and_scores(cases):
    done = diybench("test", "-j2", cases, "--compiler", BROKEN)
    assert (done.status, done.stderr) == (1, "")
    assert done.text.splitlines()[:4] == [
        "skip easy/reject (a ruling: --rulings runs it)",
        "ok   easy/work",
        "FAIL hard/null_pointer: fault",
        "FAIL hard/trailing_space: wrong output",
    ]
    assert "  - ok\\n\n  + ok·\\n\n" in done.text
    assert "|     mov eax, [eax]" in done.text
    assert rows(done.text.partition("\ntopic")[2])[1:4] == [
        ["easy", "1", "0", "1", "100%"],
        ["hard", "0", "2", "0", "0%"],
        ["total", "1", "2", "1", "33%"],
    ]
    assert done.text.endswith("1 passed, 2 failed (1 fault, 1 wrong output), 1 skipped\n")


@posix_only
def test_the_repeat_command_repeats_the_failure_with_its_limits(tmp_path):
    broken.write_case(tmp_path / "it's here", "endless_loop", "== tags: ruling")
    options = ("--compiler", BROKEN, "--rulings", "--max-instructions", 5000, "--memory", 1.5)
    [first] = as_json(".", *options)["cases"]
    [again] = as_json(*shlex.split(first["repeat"])[2:])["cases"]
    assert first["verdict"] == "time-out"
    assert (again["message"], again["repeat"]) == (first["message"], first["repeat"])
    assert first["repeat"].endswith("--max-instructions 5000 --memory 1.5")


def test_several_compilers_give_a_score_table_and_reports(cases, tmp_path):
    refuser = shlex.join([sys.executable, "-S", "-c", "raise SystemExit('<no> \\0&')"])
    compilers = ("--compiler", refuser, "--compiler", BROKEN)
    done = run(cases, *compilers, "-q", "--json", "r.json", "--junit", "r.xml", "--html", "r.html")
    assert rows(done.text)[:4] == [
        ["topic", "[1]", "[2]"],
        ["easy", "0/1", "1/1"],
        ["hard", "0/2", "0/2"],
        ["total", "0/3", "1/3"],
    ]
    assert [row[0] for row in rows(done.text)[6:8]] == ["[2]", "[1]"]

    report = json.loads((tmp_path / "r.json").read_bytes())
    assert (report["version"], report["summary"]) == (1, {"passed": 1, "failed": 5, "skipped": 2})
    assert report["compilers"][1]["topics"]["easy"] == {"passed": 1, "failed": 0, "skipped": 1}
    assert [case["compiler"] for case in report["cases"]] == [refuser] * 4 + [BROKEN] * 4

    root = ElementTree.parse(tmp_path / "r.xml").getroot()
    assert [(suite.get("name"), suite.get("failures")) for suite in root] == [
        (refuser, "3"),
        (BROKEN, "2"),
    ]
    assert r"<no> \x00&" in root.find(".//failure").text
    assert len(root.findall(".//skipped")) == 2

    pages = (path.read_text(encoding="utf-8") for path in (tmp_path / "r-students").iterdir())
    page = "".join(pages)
    assert "hard/trailing_space" in page
    assert "<no>" not in page


def test_a_compiler_cannot_drive_the_terminal(cases):
    text = run(cases, "--compiler", BROKEN, "--rulings", "-k", "reject").text
    assert "> line 1: <syntax> error" in text
    assert "\x1b" not in text


def test_fail_fast_stops_at_the_first_failure(cases):
    text = run(cases, "--compiler", BROKEN, "--fail-fast").text
    assert "with 1 case left to run" in text
    assert "1 passed, 1 failed" in text


def test_shards_are_taken_after_selection(cases):
    report = as_json(cases, "-k", "not reject", "--shard", "2/2")
    assert [case["name"] for case in report["cases"]] == ["hard/null_pointer"]


def test_a_student_is_given_the_diy_suite_alone():
    wanted = ("--compiler", BROKEN, "-k", "factorial/basics/invalid_lex")
    assert "no case has a name that matches" in run(*wanted).stderr
    assert as_json(*wanted, "--lang", "factorial")["cases"]


def test_our_own_command_passes_a_sample_as_another_compiler():
    compiler = shlex.join([*COMMAND, "compile"])
    report = as_json("--compiler", compiler, "--rulings", "--shard", "7/30")
    expected = len(discover(language="diy")[6::30])
    assert report["summary"] == {"passed": expected, "failed": 0, "skipped": 0}


def test_stats_give_counts_and_the_ratio_to_ours(cases):
    path = cases / "easy" / "work.diy"
    [ours] = as_json(path, "--stats", "-O0", "--cpu=486")["cases"]
    options = ("--compiler", BROKEN, "--stats", "-O0", "--cpu=486")
    report = as_json(path, *options)
    [theirs] = report["cases"]
    limits = (ours["instructions"] - 1, ours["instructions"])
    statuses = [diybench("run", "-O0", path, "--max-instructions", n).status for n in limits]
    assert statuses == [124, 0]
    assert theirs["reference"] == {key: ours[key] for key in ("instructions", "cycles")}
    ratio = theirs["cycles"] / ours["cycles"]
    assert theirs["ratio"]["cycles"] == ratio != 1
    assert report["compilers"][0]["ratio"]["cycles"] == pytest.approx(ratio)
    assert rows(run(path, *options, "-q").text)[2][-1] == f"{ratio:.2f}"


def test_update_writes_only_the_outputs_that_are_missing_or_wrong(cases):
    missing, saved_on_windows = cases / "easy" / "work.out", cases / "easy" / "reject.out"
    wrong, faulty = cases / "hard" / "trailing_space.out", cases / "hard" / "null_pointer.out"
    missing.unlink()
    saved_on_windows.write_bytes(b"ok\r\n")
    for path in (wrong, faulty):
        path.write_bytes(b"old")
    faulty.with_suffix(".diy").write_text("integer z\npublic integer entry() { entry := 1 / z; };")
    assert "the output of 1 case was not checked" in run(cases).text
    done = run(cases, "--update")
    assert (done.status, done.text.count("(wrote ")) == (1, 2)
    written = [path.read_bytes() for path in (missing, saved_on_windows, wrong, faulty)]
    assert written == [b"ok\n", b"ok\r\n", b"ok\n", b"old"]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["absent"], 2, "no such file or folder"),
        (["my cases", "--lang", "gorm"], 2, "no cases"),
        (["my cases", "-k", "nothing"], 2, "no case has a name"),
        (["--shard", "3/2"], 2, "expected I/N"),
        (["--compiler", "./absent"], 2, "was not found"),
        (["--update", "--lang", "factorial"], 2, "your own cases"),
        (["my cases", "--json", "r", "--junit", "./r"], 2, "same place"),
        (["my cases", "--json", "my cases/easy/work.out"], 1, "would replace an input"),
        (["my cases", "--junit", "absent/r.xml"], 1, "folder does not exist"),
        (["my cases", "--runtime", "absent"], 1, "no such file"),
    ],
)
def test_mistakes_are_found_before_anything_runs(cases, words, status, message):
    done = run(*words)
    assert (done.status, done.stdout) == (status, b"")
    assert message in done.stderr


@posix_only
def test_two_reports_cannot_reach_one_file_through_a_link(cases):
    os.symlink("report", "link")
    assert "same place" in run(cases, "--json", "report", "--junit", "link").stderr


def test_workers_do_not_import_the_users_own_modules(cases, tmp_path):
    for name in ("token", "ast", "pickle", "compiler"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(9)")
    with pytest.MonkeyPatch.context() as patch:  # As under the installed command.
        patch.setattr(sys, "path", [entry for entry in sys.path if entry])
        assert run(cases).status == 0


def test_the_api_returns_the_report(cases):
    report = run_tests(cases, compilers=BROKEN, keyword="hard", jobs=1)
    assert [result.verdict for result in report.failures] == [Verdict.FAULT, Verdict.WRONG_OUTPUT]
    assert report.score(topic="hard") == (0, 2, 0)


@posix_only
def test_a_relative_script_is_found_from_where_the_user_stands(cases, tmp_path):
    shutil.copy(broken.__file__, "mine.py")
    (tmp_path / "diy").write_text(f'#!/bin/sh\n"{sys.executable}" "${{0%/*}}/mine.py" "$@"\n')
    assert "is not executable" in run(cases, "--compiler", "./diy").stderr
    (tmp_path / "diy").chmod(0o755)
    assert run(cases / "easy", "--compiler", "./diy").status == 0


@posix_only
def test_ctrl_c_keeps_the_results_so_far_and_leaves_no_scratch(tmp_path):
    broken.write_case(tmp_path / "a", "work")
    broken.write_case(tmp_path / "b", "endless_loop")
    (tmp_path / "scratch").mkdir()
    command = [*COMMAND, "test", ".", "-j1", "--compiler", BROKEN, "--timeout=0", "--json=r.json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        env={**os.environ, "TMPDIR": str(tmp_path / "scratch")},
        preexec_fn=hear_ctrl_c,
    ) as process:
        assert process.stdout.readline() == b"ok   a/work\n"
        process.send_signal(signal.SIGINT)
        assert b"interrupted, with 1 case left" in process.stdout.read()
    report = json.loads((tmp_path / "r.json").read_bytes())
    assert (process.returncode, report["interrupted"], len(report["cases"])) == (130, True, 1)
    assert not list((tmp_path / "scratch").iterdir())


@posix_only
def test_a_terminal_gets_a_bar_in_place_of_the_lines(cases):
    shown = shown_on_terminal("test", cases, "-j1", last=rb"(?s)total.*skipped\r\n")
    assert b"4/4" in shown
    assert b"easy/work" not in shown
