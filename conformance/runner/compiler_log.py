"""Reads what another compiler printed: its errors among the chatter, and the line that they name.

Compilers print syntax trees, traces and warnings on either stream, in any format, so this is a
heuristic. It only chooses what is shown: no verdict depends on it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

_MAX_ERRORS = 5
_MAX_COLUMNS = 200
_END_LINES = 10
"""Of a long log, so many lines are kept from each end."""

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')
_PLACE = re.compile(
    r"\b(?:line|linha|l[ií]nea|ligne)\b\D{0,3}(\d{1,7})|\w\.\w+ ?[:(] ?(\d{1,7})|^\s*(\d{1,7}) ?:",
    re.IGNORECASE,
)
_ERROR = re.compile(r"(?<![_\w])(?:\w*error|\w*exception|erro|erreur|fatal|panic\w*)s?(?!\w)", re.I)
_TROUBLE = re.compile(
    r"""\b(?:un(?:declared|defined|expected|known|terminated|supported|recogni[sz]ed|implemented)
          |re(?:defin|declar)\w+|in(?:v[aá]lid[oa]?|compatible|correct)|illegal|expect(?:ed|ing)
          |mismatch\w*|cannot|can't|can\ not|failed|missing|wrong|bad|already|duplicate\w*|overflow
          |not?\ (?:match|such|declared|defined|found|allowed|implemented|supported|an?)|n[aã]o
          |segmentation\ fault|must)\b""",
    re.IGNORECASE | re.VERBOSE,
)
_HARMLESS = re.compile(r"\b(?:warning|aviso|note)\b|\b(?:0|no|without|sem) +erro", re.IGNORECASE)
_TALLY = re.compile(r"^\D*\d+ (?:\w+ )?erro", re.IGNORECASE)
_STACK_FRAME = re.compile(r'\s+(?:File "|at [\w<]|raise )')


def pick_errors(log: str, source: str) -> tuple[str, ...]:
    """The first few lines that report errors. Text that is quoted from `source` does not count."""
    errors, suspects = [], []
    for line in dict.fromkeys(_COLOUR.sub("", log).split("\n")):
        own = _QUOTED.sub(lambda quoted: "" if quoted[0] in source else quoted[0], line)
        place = _PLACE.search(own)
        word = _ERROR.search(own) or _TROUBLE.search(own)
        if not (place or word) or _HARMLESS.search(own) or _STACK_FRAME.match(own):
            continue
        if own.strip() in source or ((bare := line.strip()) and bare in source):
            continue
        # Unbuffered errors land in the middle of a buffered tree.
        start = min(match.start() for match in (place, word) if match)
        shown = _clipped(line if len(line) <= _MAX_COLUMNS else "..." + own[max(0, start - 20) :])
        if word and not _TALLY.match(own) and (place or word.re is _ERROR):
            errors.append(shown.strip())
        elif word or re.search(r":\s+\S+\s+\S", own):
            suspects.append(shown.strip())
    suspects.sort(key=lambda line: not _PLACE.search(line))
    return tuple((errors or suspects)[:_MAX_ERRORS])


def line_named(errors: Sequence[str]) -> int:
    """The first line number in them, or 0."""
    place = next(filter(None, map(_PLACE.search, errors)), None)
    return int(next(filter(None, place.groups()))) if place else 0


def abridged(log: str) -> str:
    """The start and the end. A class's whole logs would not fit in memory."""
    lines = log.strip("\n").split("\n")
    if len(lines) > 3 * _END_LINES:
        lines[_END_LINES:-_END_LINES] = ["..."]
    return "\n".join(map(_clipped, lines))


def _clipped(line: str) -> str:
    return line if len(line) <= _MAX_COLUMNS else line[:_MAX_COLUMNS] + "..."
