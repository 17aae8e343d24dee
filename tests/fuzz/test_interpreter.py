"""The reference interpreter passes the suite, and knows what a program may not rely on."""

import functools

import pytest

from diybench.compiler.source import Source
from diybench.conformance.cases import RULING, SUITES
from diybench.conformance.cases.discovery import discover
from diybench.conformance.cases.loading import load_case
from diybench.conformance.reference.interpreter import TooLong, predict
from diybench.conformance.reference.memory import Unpredictable
from diybench.conformance.reference.rulings import Ruling
from support.fairness import notable_constructs

VALID = {
    file.name: case for file in discover([SUITES / "diy"]) if not (case := load_case(file)).invalid
}


@functools.cache
def suite_predictions():
    predictions = {}
    for name, case in VALID.items():
        if len(case.units) == 1 and not (case.args or case.stdin or case.environment):
            try:
                predictions[name] = predict(Source.decode(name, case.units[0].data), 20_000)
            except Unpredictable:
                continue
    return predictions


def test_it_runs_most_of_the_suite_and_gets_all_of_that_right():
    predictions = suite_predictions()
    assert len(predictions) > 0.8 * len(VALID)
    expected = {name: (VALID[name].stdout, VALID[name].status) for name in predictions}
    assert {
        name: (prediction.stdout, prediction.status) for name, prediction in predictions.items()
    } == expected


@pytest.mark.parametrize("topic", ["integers", "pointers", "strings"])
def test_it_agrees_with_the_suite_on_what_is_a_ruling(topic):
    found = {name: bool(prediction.rulings) for name, prediction in suite_predictions().items()}
    found = {
        name: relies or "assigning through `*`" in notable_constructs(VALID[name], "diy")
        for name, relies in found.items()
        if f"/{topic}/" in name
    }
    assert found == {name: RULING in VALID[name].tags for name in found}
    assert set(found.values()) == {True, False}


def run(statements, declarations=""):
    text = f"""{declarations}
        public integer entry(integer argc, string *argv) {{
          integer i; integer j; number x; string s; integer *p
          entry := 0
          {statements}
        }};"""
    return predict(Source("test.diy", text))


@pytest.mark.parametrize(
    ("ruling", "relying", "portable"),
    [
        (Ruling.INITIAL_VALUE, "i := j", "j := 1; i := j"),
        (Ruling.INITIAL_VALUE, "i := unset()", "unset()"),
        (Ruling.OVERFLOW, "i := 2147483647 + 1", "i := 2147483646 + 1"),
        (Ruling.OVERFLOW, "i := -(-2147483647 - 1)", "i := -2147483647 - 1"),
        (Ruling.DIVISION, "i := 1 / 0", "i := 0 & 1 / 0"),
        (Ruling.ROUNDING, "x := 1.0 / 3", "x := 1.0 / 4"),
        (Ruling.ROUNDING, "x := 23!", "x := 22!"),
        (Ruling.TRUNCATION, "if 0 then i := 1.0", "x := 1"),
        (Ruling.BYTES, 's := "\\80"; i := s[0];', 's := "\\7f"; i := s[0];'),
        (Ruling.BYTES, 'if "a" < "\\e9" then {}', 'if "a\\e9" < "b" then {}'),
        (Ruling.LITERAL_WRITTEN, 's := "a"; s[0] := 98', "text[0] := 98"),
        (Ruling.STRING_AS_POINTER, "i := *text", "i := text[0];"),
        (Ruling.STRING_AS_POINTER, "s := &text[1];", "p # 2; p := &p[1];"),
        (Ruling.COMPARISON_VALUE, 'i := "a" < "b"', 'i := 1 & "a" < "b"'),
        (Ruling.POINTER_AS_VALUE, "p := 0", "p := &i"),
        (Ruling.POINTER_AS_VALUE, "i := &i = &j", "p := &i; *p := 1"),
        (Ruling.INDEXED_EXPRESSION, 'i := "a"[0];', 's := "a"; i := s[0];'),
        (Ruling.INNER_RESERVATION, "{ p # 1; }", "p # 1"),
        (Ruling.FOR, "for i in 1 upto 0 do {}", "for i in 1 upto 1 do {}"),
        (Ruling.FOR, "j := 3; for i in 1 upto j do j--;", "j := 3; for i in 1 upto j do i++;"),
        (Ruling.FOR, "for i in 1 upto (j := 2) do {}", "for i in (j := 1) upto 2 do {}"),
        (Ruling.FOR, "i := 5; for i in 1 upto i do break;", "for i in 1 upto 5 do break;"),
        (Ruling.FOR, "for x in 1 upto 2 do {}", "for i in 1 upto 2 do x := i"),
    ],
)
def test_it_notes_each_ruling(ruling, relying, portable):
    declarations = 'string text := "abc"; integer unset() {};'
    assert run(relying, declarations).rulings == {ruling}
    assert not run(portable, declarations).rulings


@pytest.mark.parametrize(
    ("statements", "reason"),
    [
        ("p # 2; i := p[0];", "never written"),
        ("p # 2; p[2] := 1", "outside an object"),
        ("p := &i; p[-1] := 1", "outside an object"),
        ("{ integer k; k := 1; p := &k; } i := *p", "gone"),
        ("p := escaped(); *p := 1", "gone"),
        ("i := &i < &j", "addresses"),
        ("i := p", "warning"),
        ("*p := 1", "null"),
        ("p # -1", "stack"),
        ("s := argv[0];", "outside an object"),
        ("fixed[0] := 1", "constant"),
        ("{ void *f; f := escaped; f(1); }", "signature"),
    ],
)
def test_it_refuses_what_nothing_defines(statements, reason):
    declarations = 'string fixed := const "a"; integer *escaped() { escaped # 1; };'
    with pytest.raises(Unpredictable, match=reason):
        run(statements, declarations)


@pytest.mark.parametrize("statements", ["do {} while 1", "again()"])
def test_it_gives_up_on_what_may_not_end(statements):
    with pytest.raises(TooLong):
        run(statements, "void again() { again(); };")
