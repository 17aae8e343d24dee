"""Several bugs at once are each found once, whatever else the compiler prints."""

from diybench.conformance.constructs import constructs_of
from diybench.conformance.constructs.construct import notable
from diybench.conformance.fuzz.campaign import Campaign, Plan
from diybench.conformance.fuzz.features import features_without
from diybench.conformance.fuzz.generator import generate
from diybench.conformance.runner.settings import DEFAULT_SETTINGS
from support.student import Student, StudentCompiler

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
