"""Holds our compiler's diagnostics against a case's `error:` and `warning:` lines."""

from __future__ import annotations

import os
from collections.abc import Sequence

from diybench.compiler.diagnostics import Diagnostic
from diybench.conformance.cases import Complaint
from diybench.conformance.runner.results import Failed, Result, Verdict


def check_complaints(wanted: Sequence[Complaint], given: Sequence[Diagnostic]) -> None:
    """Each must have a diagnostic of its own. Where errors are listed, no other is allowed."""
    spare = list(given)
    problems = []
    # Longer phrases choose first, lest a vague one take the diagnostic that a precise one needs.
    for complaint in sorted(wanted, key=lambda each: -len(each.words)):
        if answer := next((each for each in spare if _answers(each, complaint)), None):
            spare.remove(answer)
        else:
            words = f' that says "{complaint.words}"' if complaint.words else ""
            problems.append(f"no {complaint.severity}{words} on {_line(complaint)}")
    if any(complaint.severity == "error" for complaint in wanted):
        errors = [each for each in spare if each.severity == "error"]
        problems += [f"an unexpected error on {_line(each)}" for each in errors]
    if problems:
        message = "; ".join(problems)
        raise Failed(Result(Verdict.WRONG_DIAGNOSTICS, message, diagnostics=tuple(given)))


def _answers(diagnostic: Diagnostic, complaint: Complaint) -> bool:
    """A diagnostic about the whole program, such as a missing entry, answers on any line."""
    same_place = (diagnostic.file, diagnostic.line) == (complaint.file, complaint.line)
    return (
        diagnostic.severity == complaint.severity
        and (same_place or not diagnostic.line)
        and complaint.words.lower() in f"{diagnostic.message}\n{diagnostic.help}".lower()
    )


def _line(place: Complaint | Diagnostic) -> str:
    return f"line {place.line} of {os.path.basename(place.file) or 'the program'}"
