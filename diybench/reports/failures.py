"""Explains why a case failed: the verdict, the evidence, and the command that repeats it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from diybench.conformance.runner.results import Result
from diybench.reports.diagnostics import format_diagnostic, quoted_line
from diybench.reports.stop import format_stop
from diybench.reports.terminal import PLAIN, Paint, printable

_DIFF_STYLES = {"-": "green", "+": "red", "@": "blue"}


def explain(result: Result, paint: Paint = PLAIN) -> str:
    parts = [f"{paint('red', f'{result.verdict.value}:')} {printable(result.message)}"]
    if result.purpose:
        parts.append(f"{paint('bold', 'purpose:')} {printable(result.purpose)}")
    if result.diff:
        parts.append(format_diff(result.diff, "expected", "printed", paint))
    parts.append(evidence(result, paint))
    if result.repeat:
        parts.append(f"{paint('bold', 'repeat:')} {printable(result.repeat)}")
    return "\n".join(filter(None, parts))


def format_diff(rows: Sequence[str], old: str, new: str, paint: Paint) -> str:
    legend = f"{paint('green', f'- {old}')}  {paint('red', f'+ {new}')}"
    return "\n".join((legend, *(_diff_row(row, paint) for row in rows)))


def evidence(result: Result, paint: Paint = PLAIN) -> str:
    """The diagnostics, the place where the program stopped, and what was said on the way."""
    if result.saved_evidence:
        return "\n".join(map(printable, result.saved_evidence.split("\n")))
    return "\n".join(filter(None, _evidence(result, paint)))


def _evidence(result: Result, paint: Paint) -> Iterator[str]:
    yield from (format_diagnostic(diagnostic, paint) for diagnostic in result.diagnostics)
    if result.stop:
        yield format_stop(result.stop, result.excerpts, paint)
    yield quoted_log("\n".join(result.errors) or result.log, paint)
    if result.source_line:
        yield quoted_line(result.line, result.source_line, paint)
    if result.finding and result.finding != result.stop:
        finding = format_stop(result.finding, result.excerpts, paint)
        yield f"{paint('bold', 'likely reason:')} {finding}"
    hints = [f"it passes with {' '.join(result.passes_with)}"] if result.passes_with else []
    for hint in (*hints, *result.hints):
        yield f"{paint('bold', 'hint:')} {printable(hint)}"


def quoted_log(log: str, paint: Paint) -> str:
    lines = log.split("\n") if log else ()
    return "\n".join(f"{paint('dim', '>')} {printable(line.expandtabs())}" for line in lines)


def _diff_row(row: str, paint: Paint) -> str:
    style = _DIFF_STYLES.get(row[:1])
    return paint(style, printable(row)) if style else printable(row)
