"""Holds the bundled suites to their manuals, and to their promised sizes.

A suite lists the numbered sections of its manual in `sections.tsv`, under a header line, as a
number and a title. A section is covered by a case that names it or one of its subsections.
"""

import csv
from functools import cache

import pytest

from diybench.conformance.cases import RULING, SUITES
from diybench.conformance.cases.discovery import discover
from diybench.conformance.cases.loading import load_case
from diybench.conformance.cases.naming import INVALID_FOLDERS

LANGUAGES = sorted(folder.name for folder in SUITES.iterdir() if folder.is_dir())
# These name the sections of another language's manual, whose suite covers it.
BORROWED_MANUALS = {"factorial": "diy", "vm": "progz"}
MANUALS = [language for language in LANGUAGES if language not in BORROWED_MANUALS]
# The least numbers of cases, and of invalid ones among them.
MINIMUM_SIZES = {
    "diy": (300, 100),
    "factorial": (20, 5),
    "gorm": (80, 27),
    "lisc": (80, 27),
    "progz": (45, 15),
    "vm": (20, 7),
}


@cache
def cases_of(language):
    return {file: load_case(file) for file in discover([SUITES / language])}


@cache
def sections_of(language):
    path = SUITES / BORROWED_MANUALS.get(language, language) / "sections.tsv"
    with path.open(encoding="utf-8", newline="") as table:
        return {row["section"]: row["title"] for row in csv.DictReader(table, delimiter="\t")}


def uncovered(sections, named):
    return [
        f"{number} {title}"
        for number, title in sections.items()
        if not any(f"{each}.".startswith(f"{number}.") for each in named)
    ]


def test_a_section_is_covered_only_by_itself_or_a_subsection():
    sections = {"6": "Expressions", "6.1": "Primary", "6.10": "Assignment", "6.10.1": "Chains"}
    assert uncovered(sections, {"6.10"}) == ["6.1 Primary", "6.10.1 Chains"]


@pytest.mark.parametrize("language", MANUALS)
def test_every_section_of_the_manual_has_a_case(language):
    named = {number for case in cases_of(language).values() for number in case.sections}
    assert uncovered(sections_of(language), named) == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_case_names_sections_that_exist(language):
    wrong = {
        file.name: case.sections
        for file, case in cases_of(language).items()
        if not case.sections or set(case.sections) - sections_of(language).keys()
    }
    assert wrong == {}


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_case_expects_one_error_if_its_folder_says_invalid_and_otherwise_none(language):
    wrong = [
        file.name
        for file, case in cases_of(language).items()
        if sum(complaint.severity == "error" for complaint in case.expected_diagnostics)
        != (1 if file.path.parent.name in INVALID_FOLDERS else 0)
    ]
    assert wrong == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_input_and_output_file_belongs_to_a_case(language):
    used = {file.beside(suffix) for file in cases_of(language) for suffix in (".in", ".out")}
    present = {path for path in (SUITES / language).rglob("*") if path.suffix in (".in", ".out")}
    assert present - used == set()


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_suite_has_its_promised_size(language):
    least, least_invalid = MINIMUM_SIZES[language]
    cases = cases_of(language).values()
    assert len(cases) >= least
    assert sum(case.invalid for case in cases) >= least_invalid


def test_other_compilers_get_realistic_and_multi_file_diy_programs():
    fair = {
        file: case
        for file, case in cases_of("diy").items()
        if not case.invalid and RULING not in case.tags
    }
    assert sum(file.topic == "diy/programs" for file in fair) >= 20
    assert sum(len(case.units) > 1 for case in fair.values()) >= 10
