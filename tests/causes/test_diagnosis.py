"""From a run of a compiler with several bugs to what the reports say of it."""

import functools
import json
import shlex
import sys

import pytest

from diybench.api.testing.options import RunOptions
from diybench.api.testing.plan import Plan
from diybench.cli.commands.test.keeping import Keeper
from diybench.conformance.cases.discovery import discover, select
from diybench.conformance.causes.diagnosis import (
    Cause,
    Diagnosis,
    Example,
    Rule,
    common_causes,
    merged,
)
from diybench.conformance.causes.inquiry import Inquiry
from diybench.conformance.causes.investigation import diagnose
from diybench.conformance.causes.observations import read_specimen
from diybench.conformance.runner.compilers import OurCompiler, Rejected
from diybench.conformance.runner.results import Report, Result, Verdict
from diybench.conformance.runner.run import run_case
from diybench.conformance.runner.settings import DEFAULT_SETTINGS
from diybench.reports.causes import render_causes
from diybench.reports.html.results import render_results
from support.cli import diybench
from support.student import Student, StudentCompiler

STUDENT = Student(
    (
        "else_crashes",
        "no_block_comments",
        "global_string_is_its_bytes",
        "number_negated_as_integer",
        "jumps_are_not_checked",
    ),
    ("chatty", "portuguese"),
)
CHOSEN = "comment or negat or else or break or strings/valid or integers/valid or programs/valid/q"


def diagnosis_of(compiler, files, seconds):
    results = results_of(compiler, files)
    return diagnose(files, [compiler], results, DEFAULT_SETTINGS, 1, seconds)[compiler.name]


@functools.cache
def results_of(compiler, files):
    return [run_case(file, compiler) for file in files]


@pytest.fixture(scope="module")
def run():
    return StudentCompiler(STUDENT), tuple(select(discover([], "diy"), CHOSEN))


@pytest.fixture(scope="module")
def diagnosis(run):
    return diagnosis_of(*run, seconds=300)


def test_each_bug_is_one_cause_with_a_short_example(diagnosis):
    causes = {cause.title: cause for cause in diagnosis.causes}
    assert {title: cause.verdict for title, cause in causes.items()} == {
        "`else`": "compiler crashed",
        "a `=< =>` comment": "wrongly rejected",
        "a global string with an initialiser": "fault",
        "negating a number": "wrong output",
    }
    for cause in causes.values():
        assert cause.example.is_shrunk and cause.example.marked and cause.example.size <= 8
    assert "erro de sintaxe" in causes["a `=< =>` comment"].example.actual
    assert "=<" in causes["a `=< =>` comment"].example.source


def test_each_failure_is_listed_once(run, diagnosis):
    listed = [name for part in (*diagnosis.causes, *diagnosis.rules) for name in part.cases]
    failed = [result.name for result in results_of(*run) if result.status == "failed"]
    assert sorted([*listed, *diagnosis.programs, *diagnosis.ungrouped]) == sorted(failed)


def test_invalid_cases_are_a_checklist(diagnosis):
    accepted = [rule for rule in diagnosis.rules if rule.verdict == "wrongly accepted"]
    assert max(len(rule.cases) for rule in accepted) > 1, "one missing check is one rule"
    assert all("break" in rule.line and "error:" not in rule.line for rule in accepted)


def test_without_time_there_are_groups_but_no_experiments(run, monkeypatch):
    monkeypatch.setattr("subprocess.Popen", None)
    hurried = diagnosis_of(*run, seconds=0)
    assert "`else`" in [cause.title for cause in hurried.causes]
    assert not any(cause.example.is_shrunk for cause in hurried.causes)


def test_a_distinctive_fault_is_kept_apart_from_wrong_output():
    student = Student(("global_text_is_read_only", "string_stride_is_four"))
    run = StudentCompiler(student), tuple(select(discover([], "diy"), "diy/strings/valid"))
    failures = [result for result in results_of(*run) if result.status == "failed"]
    faults = {result.name for result in failures if "read-only" in result.message}
    assert len(faults) < len(failures)
    assert faults in [set(cause.cases) for cause in diagnosis_of(*run, 0.7).causes]


def test_a_construct_that_fits_as_well_as_the_title_is_named_and_marked():
    compiler = StudentCompiler(Student(("number_stride_is_four",)))
    chosen = "diy/pointers/valid and (_elements or reserve_text) or numbers/valid/addition"
    files = tuple(select(discover([], "diy"), chosen))
    [cause] = diagnosis_of(compiler, files, 300).causes
    assert "indexing a `number *`" in cause.title + cause.hint
    assert "`#`" in cause.title + cause.hint and len(cause.example.marked) > 1


def test_bad_assembly_is_quoted_with_the_assemblers_advice():
    compiler = StudentCompiler(Student(("imported_variables_are_not_declared",)))
    files = tuple(select(discover([], "diy"), "diy/modules/valid"))
    [cause] = diagnosis_of(compiler, files, 0.7).causes
    assert ", in `" in cause.example.actual and "extern" in cause.hint


class WithoutOneCase(OurCompiler):
    is_ours = False

    def compile(self, unit):
        if b"mind" in unit.data:
            raise Rejected(Result(Verdict.WRONGLY_REJECTED, "refused"))
        return super().compile(unit)


def test_a_lone_failure_is_not_blamed_on_a_construct_that_works_elsewhere(tmp_path):
    text = "public integer entry(integer argc, string *argv) {\n  integer N\n  entry := 0\n"
    text += "  N := 6 / argc\n};\n"
    for name in ("a", "b", "c", "d", "mind"):
        purpose = "== A name may be any word.\n"
        (tmp_path / f"{name}.diy").write_text(purpose + text.replace("N", name))
    files = tuple(discover([tmp_path], "diy"))
    results = results_of(WithoutOneCase(), files)
    inquiry = Inquiry(results, {file.name: read_specimen(file) for file in files})
    [[case]] = inquiry.worth_shrinking()
    inquiry.learn(case, case.specimen, case.result._replace(purpose=""))
    inquiry.regroup()
    assert [cause.title for cause in inquiry.diagnosis().causes] == [
        'the case "A name may be any word"'
    ]


def test_keep_saves_the_shrunk_examples(run, diagnosis, tmp_path):
    report = Report(results_of(*run), ["./diy"], diagnoses={"./diy": diagnosis})
    Keeper(tmp_path, Plan(RunOptions.of({"paths": "diy/modules"}))).save_examples(report)
    assert (tmp_path / "cause1.diy").read_text() == diagnosis.causes[0].example.source + "\n"


def test_output_left_behind_is_one_rule():
    files = tuple(select(discover([], "diy"), "control/invalid_parse"))[:5]
    [rule] = diagnosis_of(StudentCompiler(Student((), ("untidy",))), files, 0).rules
    assert (rule.title, len(rule.cases)) == ("After an error, leave no output file.", 5)


class WithoutWhile(OurCompiler):
    is_ours = False

    def compile(self, unit):
        if b"while (" in unit.data:
            raise Rejected(Result(Verdict.WRONGLY_REJECTED, "refused"))
        return super().compile(unit)


def test_another_language_is_described_in_its_own_terms():
    files = tuple(select(discover([], "lisc"), "control/valid or strings/valid"))
    [cause] = diagnosis_of(WithoutWhile(), files, 0.7).causes
    assert cause.title == "a `while` loop"


TIL = """
import sys
text = open(sys.argv[1]).read()
print("(program (block))")
if "loop" in text:
    sys.exit("line 2: syntax error")
for name in ("alpha", "beta"):
    if name in text:
        sys.exit(f"line 2: error: out of registers for {name}")
open(sys.argv[2], "w").write("global _start\\n_start: mov eax, 1\\nmov ebx, 0\\nint 0x80\\n")
"""


def test_an_unknown_language_is_grouped_by_its_tokens_and_messages(tmp_path):
    (tmp_path / "til.py").write_text(TIL)
    statements = [*(f"loop {n}" for n in range(4)), "alpha", "beta", *(["print 1"] * 6)]
    for number in (6, 7, 8):
        (tmp_path / f"t{number}.out").write_text("\n")
    for number, statement in enumerate(statements):
        (tmp_path / f"t{number}.til").write_text(f"(program\n  ({statement}))\n")
    command = shlex.join([sys.executable, "-S", "til.py"])
    words = ("--ext", "til", "--compiler", command, "-j1", "--json", "out.json")
    done = diybench("test", *words, cwd=tmp_path)
    [entry] = json.loads((tmp_path / "out.json").read_text())["compilers"]
    loops, sloppy, registers = entry["causes"]
    assert (loops["title"], len(loops["cases"])) == ("`loop`", 4)
    assert "--compare" in sloppy["title"] and len(sloppy["cases"]) == 3
    assert "out of registers" in registers["title"] and len(registers["cases"]) == 2
    assert "1. `loop`: 4 cases (wrongly rejected)" in done.text


def test_a_diagnosis_survives_json(diagnosis):
    assert Diagnosis.from_json(json.loads(json.dumps(diagnosis.to_json()))) == diagnosis
    assert Diagnosis.from_json({}) == Diagnosis()


@pytest.mark.parametrize(
    "entry", [{"causes": 1}, {"causes": [{"title": 1, "cases": []}]}, {"rules": [{"title": ""}]}]
)
def test_damaged_json_is_refused(entry):
    with pytest.raises(ValueError, match="its causes"):
        Diagnosis.from_json(entry)


def test_shares_are_joined_by_title_and_stage_and_a_class_by_title():
    first = Diagnosis((Cause("for", ("a",), stage="running"), Cause("for", ("b",))))
    second = Diagnosis((Cause("for", ("c",), stage="running"), Cause("do", ("d",))))
    assert [cause.cases for cause in merged([first, second]).causes] == [("a", "c"), ("d",), ("b",)]
    assert common_causes({"x": first, "y": second})[0] == ("for", ("x", "y"), 3)


def test_the_terminal_shows_part_of_a_long_example_and_no_control_codes():
    source = "\n".join(f"line{number}\x1b[2J" for number in range(1, 41))
    example = Example("case", source, "it compiles", "\x1b[2J", marked=(30,))
    diagnosis = Diagnosis((Cause("\x1b[2J", ("case",), example=example),), ungrouped=("other",))
    other = Result(Verdict.WRONGLY_REJECTED, errors=("2: no\x1b",), name="other", compiler="mine")
    report = Report([other], ["mine"], diagnoses={"mine": diagnosis})
    text = render_causes(report, is_class=False, is_verbose=False)
    assert "other  wrongly rejected: 2: no" in text
    assert "> 30 | line30" in text and text.count(" | ") == 15 and "in part" in text
    assert "1 cause explains 1 of 2 failing valid cases" in text
    assert "\x1b" not in text


def test_the_page_puts_causes_first_and_keeps_text_as_text():
    tag = "<img src=x>"
    cause = Cause(f"`{tag}`", (tag,), tag, 0, tag, Example(tag, tag, tag, tag, marked=(1,)))
    diagnosis = Diagnosis((cause,), (Rule(tag, (tag,), tag, tag),), (tag,), (tag,))
    results = [Result(Verdict.FAULT, name="case", compiler="mine")]
    page = render_results(Report(results, ["mine"], diagnoses={"mine": diagnosis}))
    assert page.index(">What to fix<") < page.index(">Scores<")
    assert '<mark data-line="1">&lt;img src=x&gt;</mark>' in page
    assert tag not in page
