"""Grades for a spreadsheet, a row for each compiler. docs/teachers.md describes the columns."""

from __future__ import annotations

import csv
import io
import re

from diybench.conformance.runner.results import Report, Score
from diybench.reports.students import standing, student_names
from diybench.reports.terminal import printable

_BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel reads the file in the system's code page."""
# Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')


def render_csv(report: Report) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    counts = ("valid_passed", "valid_cases", "invalid_passed", "invalid_cases")
    topics = (_as_text(f"{topic} %") for topic in report.topics)
    writer.writerow(("student", "grade", *counts, *Score._fields, "note", "compiler", *topics))
    for compiler, name in student_names(report.compilers).items():
        valid, invalid = (report.score(compiler, invalid=kind) for kind in (False, True))
        scores = (report.score(compiler, topic) for topic in report.topics)
        writer.writerow(
            (
                *(_as_text(name), report.grade(compiler)),
                *(valid.passed, valid.judged, invalid.passed, invalid.judged),
                *report.score(compiler),
                *(_as_text(standing(report, compiler)), _as_text(compiler)),
                *(100 * score.passed // score.judged if score.judged else "" for score in scores),
            )
        )
    return _BYTE_ORDER_MARK + text.getvalue()


def _as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking it for a formula."""
    return _FORMULA_START.sub(r"\1'", printable(text))
