"""Puts a failing case into the words of a report: its program, and what should have happened."""

from __future__ import annotations

import re
from collections.abc import Iterable

from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.diagnostics.suggest import clipped
from diybench.conformance.causes.diagnosis import Example
from diybench.conformance.causes.observations import Observation
from diybench.conformance.constructs.construct import Construct
from diybench.conformance.runner.results import Result, Verdict
from diybench.conformance.runner.symptoms import Stage, complaint_of

_LONGEST_QUOTATION = 60
_WANTED_STATUS = re.compile(r"status is \d+, not (\d+)")
_HUNK = re.compile(r"@@ line (\d+) @@")
_EXPECTED_BEFORE_RUNNING = {
    Stage.COMPILING: "it compiles",
    Stage.ASSEMBLING: "it assembles",
    Stage.LINKING: "it links",
}


def example_of(case: Observation, constructs: Iterable[Construct]) -> Example:
    lines = case.specimen.text.rstrip().split("\n")
    first = _first_line_of_code(case)
    marked = set().union(*(case.specimen.uses.get(construct, ()) for construct in constructs))
    return Example(
        case.name,
        "\n".join(lines[first - 1 :]),
        _expected(case),
        _actual(case),
        case.is_shrunk,
        first,
        tuple(sorted(marked)),
    )


def advice_on(case: Observation) -> str:
    """What the assembler or the linker suggests."""
    error = _error_in_assembly(case.result)
    return error.help or "" if error else ""


def _error_in_assembly(result: Result) -> Diagnostic | None:
    if result.verdict not in (Verdict.BAD_ASSEMBLY, Verdict.LINK_ERROR):
        return None
    return next((found for found in result.diagnostics if found.severity == "error"), None)


def size_of(case: Observation) -> int:
    return case.specimen.text.rstrip().count("\n") + 2 - _first_line_of_code(case)


def _first_line_of_code(case: Observation) -> int:
    """Past a case's opening comments, which all start with the same mark and a space."""
    lines = case.specimen.text.split("\n")
    mark = re.match(r"[^\w\s{(\"]{1,2} ", lines[0])
    for number, line in enumerate(lines, 1):
        if line.strip() and not (mark and line.startswith(mark[0])):
            return number
    return 1


def _expected(case: Observation) -> str:
    if case.stage < Stage.RUNNING:
        return _EXPECTED_BEFORE_RUNNING[case.stage]
    if case.result.diff:
        return _printed(case.result, " -")
    status = _WANTED_STATUS.search(case.result.message)
    return f"the exit status is {status[1]}" if status else "it ends normally"


def _actual(case: Observation) -> str:
    result = case.result
    if result.verdict is Verdict.WRONG_OUTPUT and result.diff:
        return _printed(result, " +")
    error = _error_in_assembly(result)
    line = " ".join(error.source_line.split())[:_LONGEST_QUOTATION] if error else ""
    return f"{result.verdict.value}: {complaint_of(result)}" + (f", in `{line}`" if line else "")


def _printed(result: Result, signs: str) -> str:
    """One side of the diff's first hunk."""
    heading, *rows = result.diff
    end = next((index for index, row in enumerate(rows) if row.startswith("@@")), len(rows))
    rows = rows[:end]
    same = next((index for index, row in enumerate(rows) if row[0] != " "), 0)
    place = _HUNK.match(heading)
    line = same + (int(place[1]) if place else 1)
    text = "".join(row[2:] for row in rows[same:] if row[0] in signs)
    quotation = f'"{clipped(text, _LONGEST_QUOTATION)}"' if text else "nothing"
    return f"it prints {quotation}" + (f" from line {line}" if line > 1 else "")
