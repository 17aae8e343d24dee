"""Several bugs at once are each found once, whatever else the compiler prints."""

import io

from diybench.api.fuzzing import save_finding
from diybench.compiler.source import Source
from diybench.conformance.constructs import constructs_of
from diybench.conformance.constructs.construct import notable
from diybench.conformance.fuzz.bugs import KnownBugs
from diybench.conformance.fuzz.campaign import Campaign, Plan
from diybench.conformance.fuzz.features import features_without
from diybench.conformance.fuzz.generator import generate
from diybench.conformance.fuzz.probing import probe
from diybench.conformance.fuzz.program import Program
from diybench.conformance.reference.interpreter import predict
from diybench.conformance.runner.settings import DEFAULT_SETTINGS
from diybench.reports.findings import describe_finding
from diybench.reports.terminal import Paint
from support.student import Student, StudentCompiler

PRINTERS = "public void printi(integer i)\npublic void printd(number n)\n"
ENTRY = "public integer entry(integer argc, string *argv, string *envp)"
MISTAKES = ("no_empty_blocks", "no_assignment_through_star", "else_crashes", "decrement_increments")


def test_each_bug_is_found_once_and_none_that_the_programs_did_not_hold():
    compiler = StudentCompiler(Student(MISTAKES, ("chatty", "vague")))
    features = features_without(["functions", "pressure", "strings", "numbers", "for", "do"])
    campaign = Campaign(Plan((compiler,), features), range(1, 16), 10)
    campaign.run(1, lambda finding: None)
    bugs = [
        mistake
        for finding in campaign.findings
        for mistake in MISTAKES
        if finding.program.judge(StudentCompiler(Student((mistake,))), DEFAULT_SETTINGS).verdict
        is finding.result.verdict
    ]
    assert sorted(bugs) == sorted(MISTAKES[1:])
    assert all(finding.lines <= 10 for finding in campaign.findings)
    [refusal] = [finding for finding in campaign.findings if finding.result.errors]
    assert "(entry" in refusal.result.log and refusal.result.log.count("\n") < 25


def probed(text, *mistakes):
    """The finding for the body of `entry`, as a campaign records it once it is shrunk."""
    source = Source("a.diy", f"{PRINTERS}{ENTRY} {{\n{text}\nentry := 0\n}};\n")
    plan = Plan((StudentCompiler(Student(mistakes)),))
    found = plan.test(1, Program(source, predict(source)))

    def judge(program):
        return found._replace(program=program, result=program.judge(found.compiler, plan.settings))

    return KnownBugs().add(probe(found, judge, frozenset()))


def titles(finding):
    return [suspect.title for suspect in finding.suspects]


def test_one_mistake_on_two_types_is_one_finding_with_both_cases_saved(tmp_path):
    finding = probed("number x\nx := 3\nprintd(1 - x)", "swapped_subtraction")
    assert titles(finding) == ["`-` on numbers", "`-` on integers"]
    paths = [save_finding(case, tmp_path) for case in finding.cases]
    assert "printi(1 - x)" in paths[1].read_text()
    assert paths[1].with_suffix(".out").read_text() == "-2"
    report = describe_finding(finding, paths, Paint.for_stream(io.StringIO()))
    assert f"also fails with `-` on integers: {paths[1]}" in report


def test_another_type_that_goes_wrong_in_another_way_is_left_for_a_finding_of_its_own():
    finding = probed("printd(-7.0 / 1.0)", "number_negated_as_integer", "division_keeps_old_edx")
    assert titles(finding) == ["negating a number"]


def test_what_only_shows_the_bug_is_not_blamed():
    text = "integer v\ninteger *p\nv := 9\np := &v\nprinti(*p)"
    assert titles(probed(text, "address_gives_the_value")) == ["taking an address with `&`"]


def test_a_program_does_without_what_is_avoided_and_is_still_worth_running():
    titles = ("a `for` loop", "reserving memory with `#`", "a global string with an initialiser")
    avoided = frozenset(map(notable, titles))
    usual, steered = set(), []
    for seed in range(8):
        usual.update(constructs_of(generate(seed).source, "diy"))
        steered.append(generate(seed, avoided=avoided))
    assert avoided <= usual
    assert all(avoided.isdisjoint(constructs_of(program.source, "diy")) for program in steered)
    assert sum(program.source.text.count("\n") for program in steered) > 8 * 30
