"""Explains why a case failed: the verdict, the evidence, and the command that repeats it."""

from __future__ import annotations

from diybench.conformance.runner.results import Result
from diybench.reports.diagnostics import format_diagnostic
from diybench.reports.stop import format_stop
from diybench.reports.terminal import PLAIN, Paint, printable

_DIFF_STYLES = {"-": "green", "+": "red", "@": "blue"}
_LOG_END = 10
"""Of a long log, so many lines are shown from each end."""


def explain(result: Result, paint: Paint = PLAIN) -> str:
    parts = [f"{paint('red', f'{result.verdict.value}:')} {printable(result.message)}"]
    if result.diff:
        parts.append(f"{paint('green', '- expected')}  {paint('red', '+ printed')}")
        parts += (_diff_row(row, paint) for row in result.diff)
    parts.append(evidence(result, paint))
    if result.repeat:
        parts.append(f"{paint('bold', 'repeat:')} {printable(result.repeat)}")
    return "\n".join(filter(None, parts))


def evidence(result: Result, paint: Paint = PLAIN) -> str:
    """The diagnostics, the place where the program stopped, and what was said on the way."""
    parts = [format_diagnostic(diagnostic, paint) for diagnostic in result.diagnostics]
    if result.stop:
        parts.append(format_stop(result.stop, result.excerpts, paint))
    if log := result.log.strip("\n"):
        lines = log.split("\n")
        if len(lines) > 3 * _LOG_END:
            lines[_LOG_END:-_LOG_END] = ["..."]
        parts += (f"{paint('dim', '>')} {printable(line.expandtabs())}" for line in lines)
    return "\n".join(parts)


def _diff_row(row: str, paint: Paint) -> str:
    style = _DIFF_STYLES.get(row[0])
    return paint(style, row) if style else row
