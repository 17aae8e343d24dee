"""Reads what another compiler printed: its errors among the chatter, and the line that they name.

Compilers print syntax trees, traces and warnings on either stream, in any format, so this is a
heuristic. It only chooses what is shown: no verdict depends on it.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum

from diybench.compiler.diagnostics.suggest import clipped

_MAX_ERRORS = 5
_MAX_COLUMNS = 200
_END_LINES, _END_CHARACTERS = 10, 600
"""Of a long log, no more is kept from each end."""

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')
_PLACE = re.compile(
    r"\b(?:line|linha|l[ií]nea|ligne)\b\D{0,3}(\d{1,7})|\w\.\w+ ?[:(] ?(\d{1,7})|^\s*(\d{1,7}) ?:",
    re.IGNORECASE,
)
_ERROR = re.compile(
    r"(?<![_\w])(?:\w{0,40}(?:error|exception)|erro|erreur|fatal|panic\w*)s?(?!\w)", re.I
)
_TROUBLE = re.compile(
    r"""\b(?:un(?:declared|defined|expected|known|terminated|supported|recogni[sz]ed|implemented)
          |re(?:defin|declar)\w+|in(?:v[aá]lid[oa]?|compatible|correct)|illegal|expect(?:ed|ing)
          |mismatch\w*|cannot|can't|can\ not|failed|missing|wrong|bad|already|duplicate\w*|overflow
          |not?\ (?:match|such|declared|defined|found|allowed|implemented|supported|an?)|n[aã]o
          |segmentation\ fault|must|usage|uso|utiliza[cç][aã]o)\b""",
    re.IGNORECASE | re.VERBOSE,
)
_HARMLESS = re.compile(r"\b(?:warning|aviso|note)\b|\b(?:0|no|without|sem) +erro", re.IGNORECASE)
_TALLY = re.compile(r"[^\d:]*\d+ (?:\w+ )?erro(?:r|rs|s)?\b(?!:)", re.IGNORECASE)
_SENTENCE = re.compile(r":\s+\S+\s+\S")
_STACK_FRAME = re.compile(r'File ".*, line |at [\w<].*[:(]|raise ')


class _Likelihood(IntEnum):
    """That a line reports an error."""

    NONE = 0
    TALLY = 1
    TROUBLE_WORD = 2
    PLACE = 3
    ERROR_WORD = 4
    PLACE_AND_WORD = 5


def pick_errors(log: str, source: str) -> tuple[str, ...]:
    """The first few of the lines that look most like errors. Echoes of `source` do not count."""
    found: dict[_Likelihood, list[str]] = defaultdict(list)
    for line in dict.fromkeys(_COLOUR.sub("", log).split("\n")):
        line = line.strip()
        own = _QUOTED.sub(lambda quoted: "" if quoted[1] in source else quoted[0], line)
        if (likelihood := _likelihood(own)) and line not in source:
            shown = line if len(line) <= _MAX_COLUMNS else _from_error(own)
            found[likelihood].append(clipped(shown, _MAX_COLUMNS))
    return tuple(found[max(found)][:_MAX_ERRORS]) if found else ()


def _likelihood(line: str) -> _Likelihood:
    place, error = _PLACE.search(line), _ERROR.search(line)
    word = error or _TROUBLE.search(line)
    if not (place or word) or _STACK_FRAME.match(line):
        return _Likelihood.NONE
    if (harmless := _HARMLESS.search(line)) and not (error and error.start() < harmless.start()):
        return _Likelihood.NONE
    if _TALLY.match(line):
        return _Likelihood.TALLY
    if place and word:
        return _Likelihood.PLACE_AND_WORD
    if place:
        return _Likelihood.PLACE if _SENTENCE.search(line, place.end() - 1) else _Likelihood.NONE
    if line.startswith(("(", "<", "|")) and ":" not in line:  # A node of a tree.
        return _Likelihood.NONE
    return _Likelihood.ERROR_WORD if error else _Likelihood.TROUBLE_WORD


def _from_error(line: str) -> str:
    """Unbuffered errors land in the middle of a buffered tree."""
    matches = (pattern.search(line) for pattern in (_PLACE, _ERROR, _TROUBLE))
    start = min(match.start() for match in matches if match) - 20
    return f"...{line[start:]}" if start > 0 else line


def line_named(errors: Sequence[str]) -> int:
    """The first line number in them, or 0."""
    place = next(filter(None, map(_PLACE.search, errors)), None)
    return int(next(filter(None, place.groups()))) if place else 0


def abridged(log: str) -> str:
    """The start and the end. A class's whole logs would not fit in memory."""
    lines = log.strip("\n").split("\n")
    if len(lines) > 3 * _END_LINES:
        lines[_END_LINES:-_END_LINES] = ["..."]
    text = "\n".join(clipped(line, _MAX_COLUMNS) for line in lines)
    if len(text) > 2 * _END_CHARACTERS:
        return f"{text[:_END_CHARACTERS]}\n...\n{text[-_END_CHARACTERS:]}"
    return text
