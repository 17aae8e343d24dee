"""What a class has in common: the spread of its grades, its bugs, and its hardest cases."""

import statistics
from collections import Counter, defaultdict
from typing import NamedTuple

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.runner.results import Report, Result
from diybench.reports.causes import listing
from diybench.reports.terminal import Paint, printable

NEARLY_ALL = 0.8
_MOST_LISTED = 10


class HardCase(NamedTuple):
    name: str
    purpose: str
    failed: int
    verdict: str
    """The commonest."""


def grades_of(report: Report) -> dict[str, float]:
    grades = {compiler: report.grade(compiler) for compiler in report.compilers}
    return {compiler: grade for compiler, grade in grades.items() if grade is not None}


def working_compilers(report: Report) -> list[str]:
    """Those that pass a valid case. The failures of the others say nothing about a case."""
    return [name for name in report.compilers if report.score(name, invalid=False).passed]


def hard_cases(report: Report) -> list[HardCase]:
    """Those that nearly all the working compilers fail, the hardest first."""
    working = set(working_compilers(report))
    failures: dict[str, list[Result]] = defaultdict(list)
    for result in report.failures:
        if result.compiler in working:
            failures[result.name].append(result)
    cases = []
    for name, results in failures.items():
        if len(results) >= max(2, NEARLY_ALL * len(working)):
            [(verdict, _)] = Counter(result.verdict.value for result in results).most_common(1)
            cases.append(HardCase(name, results[0].purpose, len(results), verdict))
    return sorted(cases, key=lambda case: (-case.failed, case.name))


def spread_line(report: Report) -> str:
    if not (grades := list(grades_of(report).values())):
        return ""
    middle = f"median {statistics.median(grades):.1f}, mean {statistics.fmean(grades):.1f}"
    return f"{plural(len(grades), 'grade')} from {min(grades):.1f} to {max(grades):.1f}: {middle}"


def hard_case_lines(report: Report, is_verbose: bool, paint: Paint) -> list[str]:
    if not (cases := hard_cases(report)):
        return []
    working = len(working_compilers(report))
    rows = [
        f"{printable(case.name)}: {case.failed} of {working} ({case.verdict})" for case in cases
    ]
    heading = f"Nearly everyone fails {plural(len(cases), 'case')}"
    return listing(heading, rows, None if is_verbose else _MOST_LISTED, paint)
