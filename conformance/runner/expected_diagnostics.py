"""Holds our compiler's diagnostics against a case's `error:` and `warning:` lines."""

from __future__ import annotations

import os
from collections.abc import Sequence

from diybench.compiler.diagnostics import Diagnostic
from diybench.conformance.cases import ExpectedDiagnostic
from diybench.conformance.runner.results import Failed, Result, Verdict


def check_diagnostics(wanted: Sequence[ExpectedDiagnostic], given: Sequence[Diagnostic]) -> None:
    """Each must have a diagnostic of its own. Where errors are listed, no other is allowed."""
    unmatched = list(given)
    problems = []
    # Longer phrases choose first, lest a vague one take the diagnostic that a precise one needs.
    for expected in sorted(wanted, key=lambda expected: -len(expected.words)):
        if match := next((found for found in unmatched if _matches(found, expected)), None):
            unmatched.remove(match)
        else:
            words = f' that says "{expected.words}"' if expected.words else ""
            problems.append(f"no {expected.severity}{words} on {_line(expected)}")
    if any(expected.severity == "error" for expected in wanted):
        errors = [found for found in unmatched if found.severity == "error"]
        problems += [f"an unexpected error on {_line(error)}" for error in errors]
    if problems:
        message = "; ".join(problems)
        raise Failed(Result(Verdict.WRONG_DIAGNOSTICS, message, diagnostics=tuple(given)))


def _matches(diagnostic: Diagnostic, expected: ExpectedDiagnostic) -> bool:
    """A diagnostic about the whole program, such as a missing entry, matches on any line."""
    same_place = (diagnostic.file, diagnostic.line) == (expected.file, expected.line)
    return (
        diagnostic.severity == expected.severity
        and (same_place or not diagnostic.line)
        and expected.words.lower() in f"{diagnostic.message}\n{diagnostic.help}".lower()
    )


def _line(place: ExpectedDiagnostic | Diagnostic) -> str:
    return f"line {place.line} of {os.path.basename(place.file) or 'the program'}"
