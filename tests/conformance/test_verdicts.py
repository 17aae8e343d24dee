"""Each kind of failure is told apart, and none costs another case its result."""

import os
import sys
import time

import pytest

from diybench.conformance.cases import Case
from diybench.conformance.cases.discovery import discover
from diybench.conformance.runner.compilers import CommandCompiler, OurCompiler
from diybench.conformance.runner.judge import judge
from diybench.conformance.runner.results import Verdict
from diybench.conformance.runner.run import run_case, run_cases
from diybench.conformance.runner.settings import Settings
from diybench.conformance.runner.submissions import find_submissions
from diybench.emulator.launch import Limits
from diybench.reports.failures import explain
from support import broken

SETTINGS = Settings(Limits(timeout=30, instructions=1_000_000, output=10_000))
ECHO = """public void printi(integer i)
public integer readi()
public integer entry() { printi(readi() + 1); };
"""


def result_of(path, compiler=None, settings=SETTINGS):
    [file] = discover([path])
    return run_case(file, compiler or CommandCompiler(broken.command(), 60), settings)


@pytest.mark.parametrize(
    ("behaviour", "verdict", "words"),
    [
        ("work", Verdict.PASSED, ""),
        ("write_beside_source", Verdict.PASSED, ""),
        ("reject", Verdict.WRONGLY_REJECTED, "status 1"),
        ("raise", Verdict.COMPILER_CRASHED, "crash report"),
        ("fill_disk", Verdict.COMPILER_HUNG, "after writing"),
        ("write_nothing", Verdict.BAD_ASSEMBLY, "wrote no file"),
        ("bad_instruction", Verdict.BAD_ASSEMBLY, "does not assemble"),
        ("undefined_symbol", Verdict.LINK_ERROR, "does not link"),
        ("null_pointer", Verdict.FAULT, "null"),
        ("endless_loop", Verdict.TIME_OUT, "instructions"),
        ("flood", Verdict.OUTPUT_FLOOD, "output"),
        ("trailing_space", Verdict.WRONG_OUTPUT, "only in white space"),
        ("status_three", Verdict.WRONG_STATUS, "is 3, not 0"),
    ],
)
def test_verdicts_on_a_valid_case(tmp_path, behaviour, verdict, words):
    result = result_of(broken.write_case(tmp_path, behaviour))
    assert result.verdict is verdict
    assert words in result.message


@pytest.mark.parametrize(
    ("behaviour", "verdict"),
    [
        ("reject", Verdict.PASSED),
        ("work", Verdict.WRONGLY_ACCEPTED),
        ("undefined_symbol", Verdict.WRONGLY_ACCEPTED),
        ("reject_leaving_file", Verdict.LEFT_OUTPUT),
        ("write_nothing", Verdict.WRONGLY_ACCEPTED),
        ("raise", Verdict.COMPILER_CRASHED),
        pytest.param(
            "abort",
            Verdict.COMPILER_CRASHED,
            marks=pytest.mark.skipif(sys.platform == "win32", reason="abort may be exit(3) there"),
        ),
    ],
)
def test_verdicts_on_an_invalid_case(tmp_path, behaviour, verdict):
    assert result_of(broken.write_case(tmp_path, behaviour, "@ == error: x")).verdict is verdict


def test_a_flood_that_meets_another_limit_first_is_still_a_flood(tmp_path):
    settings = Settings(Limits(instructions=1_000_000, output=None))
    result = result_of(broken.write_case(tmp_path, "flood"), settings=settings)
    assert result.verdict is Verdict.OUTPUT_FLOOD


def test_a_talkative_compiler_is_quoted_briefly(tmp_path):
    log = result_of(broken.write_case(tmp_path, "chatter")).log
    assert len(log) < 5000
    assert "<syntax>" in log


@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="looks for the child in /proc")
def test_a_hung_compiler_is_ended_with_its_children(tmp_path, monkeypatch):
    record = tmp_path / "child"
    monkeypatch.setenv("CHILD_RECORD", str(record))
    result = result_of(broken.write_case(tmp_path, "hang"), CommandCompiler(broken.command(), 3))
    assert result.verdict is Verdict.COMPILER_HUNG
    deadline = time.monotonic() + 10
    while os.path.exists(f"/proc/{record.read_text()}/cwd"):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.skipif(sys.platform == "win32", reason="its parent there is the venv's launcher")
def test_a_compiler_that_kills_its_worker_loses_only_its_own_case(tmp_path):
    for behaviour in ("flood", "kill_worker", "work"):
        broken.write_case(tmp_path, behaviour)
    results = run_cases(discover([tmp_path]), [CommandCompiler(broken.command())], SETTINGS, 1)
    verdicts = [result.verdict for result in results]
    assert verdicts == [Verdict.OUTPUT_FLOOD, Verdict.WORKER_DIED, Verdict.PASSED]


def test_rulings_bind_other_compilers_only_on_request(tmp_path):
    path = broken.write_case(tmp_path, "reject", "== tags: ruling")
    assert result_of(path).verdict is Verdict.SKIPPED
    assert result_of(path, OurCompiler()).verdict is Verdict.PASSED
    assert result_of(path, settings=SETTINGS._replace(rulings=True)).status == "failed"


@pytest.mark.parametrize(
    ("source", "verdict"),
    [
        ("integer a := b == error: `b`", Verdict.PASSED),
        ("integer a := b == error: other words", Verdict.WRONG_DIAGNOSTICS),
        ("== error: `b`\ninteger a := b", Verdict.WRONG_DIAGNOSTICS),
        ("integer a := b == error: `b`\ninteger c := d", Verdict.WRONG_DIAGNOSTICS),
        ("integer a == warning: none", Verdict.WRONG_DIAGNOSTICS),
        ("integer a == error: none", Verdict.WRONGLY_ACCEPTED),
        ("integer a := b", Verdict.WRONGLY_REJECTED),
        ("integer a", Verdict.PASSED),
        ("integer a\n== exit: 1", Verdict.LINK_ERROR),
        ("== exti: 1", Verdict.BAD_CASE),
        ("integer z\npublic integer entry() { entry := 1 / z; };\n== exit: 136", Verdict.PASSED),
    ],
)
def test_our_compiler_is_held_to_lines_and_words(tmp_path, source, verdict):
    (tmp_path / "a.diy").write_text(source + "\n")
    assert result_of(tmp_path, OurCompiler()).verdict is verdict


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("tags", "status"), [("", "passed"), ("== tags: exact", "failed")])
def test_files_saved_on_windows_work_unless_the_case_is_exact(tmp_path, encoding, tags, status):
    (tmp_path / "a.diy").write_text(ECHO + tags)
    (tmp_path / "a.in").write_bytes("41\r\n".encode(encoding))
    (tmp_path / "a.out").write_bytes("42".encode(encoding))
    assert result_of(tmp_path, OurCompiler()).status == status


@pytest.mark.parametrize(("stdin", "status"), [(b"1\n", "passed"), (b"2\n", "failed")])
def test_a_case_can_exist_only_in_memory(stdin, status):
    case = Case.of_text("a.diy", "diy", ECHO, b"2")._replace(stdin=stdin)
    assert judge(case, OurCompiler()).status == status


def test_a_failure_shows_the_assemblers_warnings(tmp_path):
    path = tmp_path / "case.asm"
    path.write_text("; exit: 200\nglobal entry\nentry: push byte 200\npop eax\nshr eax, 8\nret")
    result = result_of(path, OurCompiler())
    (warning,) = result.diagnostics
    assert (result.verdict, warning.line) == (Verdict.WRONG_STATUS, 3)
    assert "becomes -56" in warning.message


@pytest.mark.skipif(sys.platform == "win32", reason="needs `#!` scripts")
def test_a_class_of_scripts_that_do_not_work_is_told_why(tmp_path):
    scripts = {
        "Ana Sá": (b"#!/bin/sh\r\n", "ends in CRLF"),
        "eva": (b"#!/no/such/shell\n", "interpreter in its `#!` line"),
        "rui": (b"exit 1\n", "needs a `#!` line"),
        "zoe": (b"#!/bin/sh\necho segment .text; yes nop | head -99\n", "printed the assembly"),
    }
    for name, (script, _) in scripts.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "diy").write_bytes(script)
        (tmp_path / name / "diy").chmod(0o755)
    (tmp_path / "echo.diy").write_text(ECHO)
    compilers = map(CommandCompiler, find_submissions(f"{tmp_path}/*/diy"))
    for compiler, (_, words) in zip(compilers, scripts.values(), strict=True):
        explanation = explain(result_of(tmp_path / "echo.diy", compiler))
        assert words in explanation
        assert explanation.count("\n") < 30
