"""Diagnostics in the manner of rustc: the place, the line with its span marked, and the fix."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence

from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.diagnostics.suggest import clipped, plural
from diybench.reports.terminal import PLAIN, Paint, printable, say, width

JSON_VERSION = 1

_COLOURS = {"error": "red", "warning": "yellow", "note": "green"}
_LONGEST_PART = 100
"""Of a very long line, this much is shown before, of and after the span."""


def show_diagnostics(diagnostics: Sequence[Diagnostic]) -> None:
    if diagnostics:
        say(format_diagnostics(diagnostics, Paint.for_stream(sys.stderr)))


def format_diagnostics(diagnostics: Sequence[Diagnostic], paint: Paint = PLAIN) -> str:
    parts = [format_diagnostic(diagnostic, paint) for diagnostic in diagnostics]
    if len(parts) > 1:
        severities = [diagnostic.severity for diagnostic in diagnostics]
        counts = ((severities.count(kind), kind) for kind in ("error", "warning"))
        parts.append(paint("bold", ", ".join(plural(*count) for count in counts if count[0])))
    return "\n\n".join(parts)


def format_diagnostic(diagnostic: Diagnostic, paint: Paint = PLAIN) -> str:
    colour = _COLOURS[diagnostic.severity]
    rows = [heading(diagnostic.place, diagnostic.severity, colour, diagnostic.message, paint)]
    if diagnostic.line and diagnostic.source_line.strip():
        rows += _marked_line(diagnostic, colour, paint)
    if diagnostic.help:
        rows.append(remark(diagnostic.line, "help", diagnostic.help, paint))
    rows += (format_diagnostic(note, paint) for note in diagnostic.notes)
    return "\n".join(rows)


def heading(place: str, label: str, colour: str, message: str, paint: Paint) -> str:
    where, what = paint("bold", f"{printable(place)}:"), paint("bold", printable(message))
    return f"{where} {paint(colour, f'{label}:')} {what}"


def quoted_line(number: int, text: str, paint: Paint) -> str:
    return (
        f"{paint('blue', f' {number} |')} {_shown(clipped(text, 3 * _LONGEST_PART + 9))}".rstrip()
    )


def remark(line: int, label: str, text: str, paint: Paint) -> str:
    """A row that lines up under a quoted line."""
    return f"{_margin(line, '=', paint)} {paint('bold', f'{label}:')} {printable(text)}"


def _marked_line(diagnostic: Diagnostic, colour: str, paint: Paint) -> list[str]:
    text, line = diagnostic.source_line, diagnostic.line
    if not diagnostic.column:
        return [quoted_line(line, text, paint)]
    start = diagnostic.column - 1
    end = start + diagnostic.length
    before = clipped(text[:start][::-1], _LONGEST_PART)[::-1]
    marked, after = clipped(text[start:end], _LONGEST_PART), clipped(text[end:], _LONGEST_PART)
    marks = " " * width(_shown(before)) + paint(colour, "^" * max(1, width(_shown(marked))))
    return [
        quoted_line(line, before + marked + after, paint),
        f"{_margin(line, '|', paint)} {marks}",
    ]


def _margin(line: int, sign: str, paint: Paint) -> str:
    return paint("blue", f" {' ' * len(str(line))} {sign}")


def _shown(text: str) -> str:
    return printable(text.replace("\t", "    "))


def diagnostics_json(diagnostics: Iterable[Diagnostic]) -> dict[str, object]:
    return {
        "version": JSON_VERSION,
        "diagnostics": [_fields(diagnostic) for diagnostic in diagnostics],
    }


def _fields(diagnostic: Diagnostic) -> dict[str, object]:
    return {**diagnostic._asdict(), "notes": [_fields(note) for note in diagnostic.notes]}
