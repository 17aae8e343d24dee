"""Failures are grouped by what they share and passing cases lack."""

from diybench.conformance.causes.grouping import group
from diybench.conformance.causes.observations import Observation
from diybench.conformance.constructs.construct import ANY_PROGRAM, common, notable
from diybench.conformance.runner.results import Result, Verdict
from diybench.conformance.runner.symptoms import Stage, Symptom, symptom_of


def cases(count, titles, words="", **fields):
    constructs = frozenset({ANY_PROGRAM, common("if"), *map(notable, titles.split())})
    symptom = Symptom(Verdict.FAULT, words)
    result = Result(Verdict.FAULT)
    return [Observation(None, result, Stage.RUNNING, symptom, constructs, **fields)] * count


def sizes(failing, passing):
    return {
        "+".join(construct.title for construct in found.constructs): len(found.members)
        for found in group(failing, passing + cases(60, ""))
    }


def test_a_construct_is_blamed_in_spite_of_lucky_passes_and_frequent_company():
    failing = cases(9, "index for") + cases(3, "index")
    assert sizes(failing, cases(2, "index") + cases(20, "for")) == {"index": 12}


def test_a_case_with_two_causes_counts_once_and_against_neither():
    found = sizes(cases(6, "index") + cases(4, "negate") + cases(5, "index negate"), [])
    assert found == {"index": 11, "negate": 4}


def test_two_bugs_under_one_construct_are_split_by_their_symptoms():
    failing = cases(7, "index store", "read-only") + cases(7, "index", "null pointer")
    assert sizes(failing, []) == {"store": 7, "index": 7}


def test_one_bug_is_not_split_by_what_its_cases_happen_to_hold():
    failing = cases(6, "index for") + cases(5, "index do") + cases(2, "index")
    assert sizes(failing, cases(1, "index")) == {"index": 13}


def test_what_mostly_works_is_not_blamed():
    assert sizes(cases(4, "for"), cases(25, "for")) == {}


def test_the_rejected_line_decides_between_equal_suspects():
    for blamed in ("do", "for"):
        failing = cases(3, "do for", at_rejected_line=frozenset({notable(blamed)}))
        assert sizes(failing, []) == {blamed: 3}


def test_shrinking_reveals_a_bug_that_needs_two_constructs():
    failing, passing = cases(5, "for number"), cases(15, "for") + cases(15, "number")
    assert sizes(failing, passing) == {}
    assert sizes(failing + cases(1, "for number", is_shrunk=True), passing) == {"for+number": 6}


def test_a_compiler_that_fails_on_everything_has_one_cause():
    [found] = group(cases(20, "for") + cases(20, "do") + cases(3, ""), [])
    assert (found.constructs, len(found.members)) == ((ANY_PROGRAM,), 43)


def test_a_symptom_ignores_lines_and_names_but_not_the_complaint():
    def rejection(error):
        result = Result(Verdict.WRONGLY_REJECTED, "exited with status 1", errors=(error,))
        return symptom_of(result, {"total", "count"})

    first = rejection("a.diy:31: variável total não declarada perto de 'x'")
    assert first == rejection("other.diy:4: variável count não declarada perto de ';'")
    assert first != rejection("a.diy:31: variável total já declarada perto de 'x'")
