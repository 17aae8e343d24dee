"""Reads .in and .out files as text, compares outputs, and shows how they differ."""

from __future__ import annotations

import codecs
import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, get_args

from diybench.compiler.source.decoding import decode_text

Comparison = Literal["exact", "lines", "words", "loose"]
COMPARISONS: tuple[Comparison, ...] = get_args(Comparison)
"""Each ignores more than the one before it."""

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_CONTEXT_LINES = 2
_COMPARED_LINES = 300  # difflib is quadratic.
_SHOWN_LINES = 30
_SHOWN_COLUMNS = 100
_SPACE = "\N{MIDDLE DOT}"


def as_text(data: bytes) -> bytes:
    """The UTF-8, with line feeds, that an editor or a checkout may have saved as `data`."""
    try:
        return decode_text(data).encode()
    except UnicodeDecodeError:
        return data


def matches(expected: bytes, actual: bytes, comparison: Comparison) -> bool:
    return _significant(expected, comparison) == _significant(actual, comparison)


def is_right_so_far(expected: bytes, actual: bytes) -> bool:
    """Whether more output could still make it match, by the loosest comparison."""
    start = b"".join(actual.split()).lower()
    return b"".join(as_text(expected).split()).lower().startswith(start)


def _significant(output: bytes, comparison: Comparison) -> object:
    match comparison:
        case "exact":
            return output
        case "lines":
            return [line.rstrip() for line in output.rstrip().split(b"\n")]
        case "words":
            return output.split()
        case "loose":
            return b"".join(output.split()).decode(errors="surrogateescape").lower()


def readings(data: bytes) -> tuple[bytes, ...]:
    """What a .in file may be meant to hold, likeliest first: its bytes, or the text in them."""
    text = as_text(data)
    if text == data:
        return (data,)
    is_marked_as_text = b"\r\n" in data or data.startswith(_BYTE_ORDER_MARKS)
    return (text, data) if is_marked_as_text else (data, text)


def diff(expected: bytes, actual: bytes) -> tuple[str, ...]:
    """A short unified diff from the first difference on, in which white space can be seen."""
    wanted, got = _lines(expected), _lines(actual)
    start = max(0, _first_difference(wanted, got) - _CONTEXT_LINES)
    window = slice(start, start + _COMPARED_LINES)
    rows = list(_hunks(wanted[window], got[window], start))
    if len(rows) > _SHOWN_LINES:
        rows[_SHOWN_LINES:] = ["@@ and more @@"]
    return tuple(rows)


def _first_difference(first: Sequence[str], second: Sequence[str]) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((index for index, (a, b) in pairs if a != b), min(len(first), len(second)))


def _lines(data: bytes) -> list[str]:
    return re.findall(r"[^\n]*\n|[^\n]+", data.decode(errors="surrogateescape"))


def _hunks(wanted: list[str], got: list[str], start: int) -> Iterator[str]:
    matcher = difflib.SequenceMatcher(None, wanted, got, autojunk=False)
    for hunk in matcher.get_grouped_opcodes(_CONTEXT_LINES):
        _, first_line, *_ = hunk[0]
        yield f"@@ line {start + first_line + 1} @@"
        for kind, a_start, a_end, b_start, b_end in hunk:
            old, new = wanted[a_start:a_end], got[b_start:b_end]
            if kind == "equal":
                yield from _rows(" ", old, 0)
                continue
            column = _first_difference(old[0], new[0]) if old and new else 0
            yield from _rows("-", old, column)
            yield from _rows("+", new, column)


def _rows(sign: str, lines: list[str], column: int) -> Iterator[str]:
    """Long lines are cut around `column`, where the first of them differs."""
    start = column - _SHOWN_COLUMNS // 2 if column >= _SHOWN_COLUMNS else 0
    shown = _SHOWN_LINES // 3
    for line in lines[:shown]:
        excerpt = "".join(map(_visible, line[start : start + _SHOWN_COLUMNS]))
        yield f"{sign} {'...' * bool(start)}{excerpt}{'...' * (len(line) > start + _SHOWN_COLUMNS)}"
        start = 0
    if len(lines) > shown:
        yield f"{sign} ... and more lines"


def _visible(character: str) -> str:
    if character == " ":
        return _SPACE
    if "\udc80" <= character <= "\udcff":  # A byte that is not UTF-8.
        return f"\\x{ord(character) & 0xFF:02x}"
    if character.isascii():
        return character.encode("unicode_escape").decode()
    if character.isprintable() and character != _SPACE:
        return character
    return f"\\u{ord(character):04x}"


def joined_leniency(needs: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """The mildest options that are enough for several cases, given those that each one needs."""
    flags = {flag for need in needs for flag in need}
    comparisons = [flag for name in COMPARISONS if (flag := f"--compare {name}") in flags]
    return (*comparisons[-1:], *flags.intersection(["--ignore-status"]))
