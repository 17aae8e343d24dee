"""What scripts written against the first release rely on, beyond its stored formats."""

import copy
import pickle

import pytest

import diybench
from diybench.conformance.fuzz.findings import Finding
from diybench.conformance.runner.results import Result
from support.folders import printing, python_compiler, write_files
from support.tools import ROOT

RELEASED_FIELDS = {
    diybench.Stop: "kind message address instruction backtrace signal help",
    diybench.Selection: "functions skip limit last calls system_calls",
    diybench.Limits: "timeout instructions memory output file_space open_files processes",
    diybench.RunResult: "status stdout stderr stop warnings",
    diybench.FuzzReport: "tried failed findings",
    Finding: "seed compiler program result is_shrunk duplicates",
    Result: """verdict message diff diagnostics stop excerpts log unchecked_output cost
        reference_cost name topic path compiler seconds repeat""",
}
CRASH = (ROOT / "examples" / "crash.diy").read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", RELEASED_FIELDS, ids=lambda kind: kind.__name__)
def test_records_unpack_as_released_and_keep_their_later_fields(kind):
    record, released = kind(*kind._fields), RELEASED_FIELDS[kind].split()
    assert ([*record], len(record)) == (released, len(released))
    for twin in (record._replace(), copy.copy(record), pickle.loads(pickle.dumps(record))):
        assert twin._asdict() == {name: name for name in kind._fields}


@pytest.mark.parametrize(
    ("name", "source"),
    [("null-1-err.diy", CRASH), ("valid/null-1-err.asm", printing("error"))],
    ids=["directives", "folder"],
)
def test_a_case_about_an_error_at_run_time_stays_valid(tmp_path, name, source):
    report = diybench.run_tests(write_files(tmp_path, {name: source}), jobs=1)
    assert report.score(invalid=False) == (1, 0, 0)


@pytest.mark.parametrize(
    ("left", "verdict"),
    [
        (["data.asm", "text.asm"], "passed"),
        (["scratch.s"], "passed"),
        (["out.asm"], "output left behind"),
        (["a.asm", "data.asm"], "output left behind"),
    ],
)
def test_scratch_files_do_not_spoil_a_refusal(tmp_path, left, verdict):
    body = f"for name in {left}: open(name, 'w').close()\nsys.exit(1)"
    command = python_compiler(tmp_path / "cc.py", body)
    cases = write_files(tmp_path / "invalid", {"a.diy": "oops"})
    [result] = diybench.run_tests(cases, compilers=command, jobs=1).results
    assert result.verdict.value == verdict


def test_the_library_files_keep_their_names_in_reports():
    stop = diybench.run(ROOT / "examples" / "crash.diy").stop
    assert stop.backtrace[-1].frames[-1].location.file == "<runtime>/linux.asm"


def test_a_language_can_claim_a_file_named_like_assembly(tmp_path):
    case = write_files(tmp_path, {"a.s": CRASH}) / "a.s"
    assert diybench.run_tests(case, language="diy", jobs=1).score() == (1, 0, 0)


def test_a_mistyped_command_among_several_is_an_error(tmp_path):
    commands = [python_compiler(tmp_path / "cc.py", ""), "./absent"]
    with pytest.raises(diybench.CommandError, match="absent"):
        diybench.run_tests(ROOT / "examples" / "hello.diy", compilers=commands)
