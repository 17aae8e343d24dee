"""Takes apart a literal format of `printf` or `echo`. format.asm reads the other kind."""

from __future__ import annotations

import re
from typing import NamedTuple

from diybench.compiler.languages.procedural.types import Kind

MAX_WIDTH = 1_000_000

LETTERS = {
    **dict.fromkeys((Kind.SIGNED, Kind.UNSIGNED, Kind.BOOLEAN), "d"),
    Kind.FLOAT: "f",
    Kind.CHARACTER: "c",
    Kind.STRING: "s",
}
"""The conversion that prints each kind of value."""

_PIECE = rb"((?:[^%]+|%%)+)|%([-0]*)([0-9]*)(?:\.([0-9]*))?([dfcs])|(%[-+ #0-9.*]*[hlz]*[!-~]?)"


class Conversion(NamedTuple):
    letter: str
    width: int = 0
    places: int | None = None
    left: bool = False
    zeros: bool = False


class FormatError(Exception):
    """The arguments are a diagnostic's message and its help."""


def parse_format(format: bytes) -> list[bytes | Conversion]:
    pieces: list[bytes | Conversion] = []
    for match in re.finditer(_PIECE, format):
        text, flags, width, places, letter, unknown = match.groups()
        if unknown:
            raise FormatError(
                f"`{unknown.decode()}` is not a conversion",
                "`%d` prints any integer; there are also `%f`, `%c`, `%s`, and `%%` for a `%`",
            )
        if letter:
            if places is not None and letter != b"f":
                shown = match.group()[:20].decode()
                raise FormatError(f"`{shown}` has a precision", "only `%f` takes one")
            zeros = b"0" in flags and letter in b"df"
            precision = None if places is None else _bounded(places)
            pieces.append(
                Conversion(letter.decode(), _bounded(width), precision, b"-" in flags, zeros)
            )
        else:
            pieces.append(text.replace(b"%%", b"%"))
    return pieces


def _bounded(digits: bytes) -> int:
    number = int(digits.lstrip(b"0")[:10] or 0)
    if number > MAX_WIDTH:
        raise FormatError("a width or precision is too large", f"the most is {MAX_WIDTH}")
    return number
