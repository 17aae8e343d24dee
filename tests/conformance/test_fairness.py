"""A bundled case fails only for what it names.

Unless it is a whole program, a case may use a notable construct only if its name or description
names it, or names something that cannot be shown without it. An invalid case is held to the same,
or a weak compiler would refuse it for the wrong reason.
"""

import functools
import re

import pytest

from diybench.conformance.cases import RULING, SUITES, Case
from diybench.conformance.cases.discovery import discover
from diybench.conformance.cases.loading import load_case
from support.fairness import named_subjects, notable_constructs, rulings_relied_on, unnamed
from support.subjects import SUBJECTS

MOST_SUBJECTS = 4
"""So that a description cannot excuse a case by naming everything."""


@functools.cache
def cases_of(language):
    return {file.name: load_case(file) for file in discover([SUITES / language])}


@functools.cache
def constructs_by_case(language):
    cases = cases_of(language).items()
    return {
        name: notable_constructs(case, language) for name, case in cases if "/programs/" not in name
    }


def diy_case(statements, purpose=""):
    text = f"""public void printi(integer i)
public void printd(number d)
public integer entry(integer argc, string *argv, string *envp) {{
  integer i; number x; integer *p
  {statements}
  entry := 0
}};
"""
    return Case.of_text("case.diy", "diy", text)._replace(purpose=purpose)


def test_every_suite_has_subjects():
    assert SUBJECTS.keys() == {folder.name for folder in SUITES.iterdir() if folder.is_dir()}


@pytest.mark.parametrize("language", SUBJECTS)
def test_a_case_uses_only_the_notable_constructs_that_it_names(language):
    wrong = {
        name: found
        for name, constructs in constructs_by_case(language).items()
        if (found := unnamed(constructs, named_subjects(name, cases_of(language)[name], language)))
    }
    assert wrong == {}


@pytest.mark.parametrize("language", SUBJECTS)
def test_a_case_is_about_few_subjects(language):
    wrong = {}
    for name, constructs in constructs_by_case(language).items():
        used = [
            subject.constructs
            for subject in named_subjects(name, cases_of(language)[name], language)
            if any(re.fullmatch(subject.constructs, title) for title in constructs)
        ]
        if len(used) > MOST_SUBJECTS:
            wrong[name] = used
    assert wrong == {}


@pytest.mark.parametrize("language", ["diy", "factorial"])
def test_a_valid_case_relies_on_no_ruling_unless_it_is_tagged(language):
    wrong = {
        name: found
        for name, case in cases_of(language).items()
        if not case.invalid and RULING not in case.tags
        if (found := rulings_relied_on(case, language))
    }
    assert wrong == {}


@pytest.mark.parametrize(
    ("statements", "purpose", "expected"),
    [
        ("for i in 1 upto 2 do printi(i)", "A sum for each i.", {"a `for` loop"}),
        ("for i in 1 upto 2 do printi(i)", "A for loop counts.", set()),
        ("printd(-1.5)", "Numbers print.", {"negating a number"}),
        ("p # 2; p[1] := 3", "An element is stored.", set()),
        ("p # 2; p[1] := 3", "A sum.", {"reserving memory with `#`", "indexing an `integer *`"}),
        ("if argc then {}\nprinti(missing)", "A name is declared.", {"a block with no statements"}),
        ("printd(-1.5)\nprinti(1 +)", "A sum has two operands.", {"negating a number"}),
    ],
)
def test_the_rule_finds_what_is_not_named(statements, purpose, expected):
    case = diy_case(statements, purpose)
    subjects = named_subjects("diy/topic/valid/case", case, "diy")
    assert unnamed(notable_constructs(case, "diy"), subjects) == expected


@pytest.mark.parametrize(
    ("statements", "relies"),
    [
        ("printi(i)", True),
        ("i := 1; printi(i)", False),
        ("p := &i; *p := 1", True),
        ("x := 0.1; printd(x + 0.2)", False),
        ("x := 0.1; printi(x + 0.2 = 0.30000000000000004)", True),
    ],
)
def test_the_rule_finds_rulings(statements, relies):
    assert bool(rulings_relied_on(diy_case(statements), "diy")) == relies
