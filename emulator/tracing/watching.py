"""Finds the memory that `--watch` names."""

from __future__ import annotations

import re

from diybench.runtime.image import Image

_NUMBER = r"0[xX][0-9a-fA-F]+|[1-9][0-9]*|0"
_WHERE = re.compile(
    rf"(?P<start>.+?)(?P<offset>[+-](?:{_NUMBER}))?(?::(?P<size>{_NUMBER}))?", re.DOTALL
)
_WORD = 4


class BadPlace(ValueError):
    """No access could ever touch it."""


class UnknownName(ValueError):
    def __init__(self, kind: str, name: str, known: list[str]) -> None:
        super().__init__(f"the program has no {kind} `{name}`")
        self.name, self.known = name, known


def watched_ranges(image: Image, where: str) -> list[range]:
    """`where` is SYMBOL or ADDRESS, then perhaps +OFFSET or -OFFSET, then perhaps :SIZE.

    A symbol alone is all its bytes, and anything else a word. Private symbols may share a name.
    """
    parts = _WHERE.fullmatch("".join(where.split()))
    name, offset, size = parts.groups("") if parts else (where, "", "")
    if re.fullmatch(_NUMBER, name):
        places = [(int(name, 0), _WORD)]
    else:
        named = [symbol for symbol in image.symbols if symbol.name == name]
        named = named or [symbol for symbol in image.symbols if symbol.name == f"_{name}"]
        places = [(symbol.address, _WORD if offset else symbol.size or _WORD) for symbol in named]
    if not places:
        variables = {symbol.name for symbol in image.symbols if not symbol.is_function}
        raise UnknownName("global variable", name, sorted(variables))
    ranges = [
        range(start := address + int(offset or "0", 0), start + (int(size, 0) if size else whole))
        for address, whole in places
    ]
    if not all(span and 0 <= span.start < 1 << 32 for span in ranges):
        raise BadPlace(f"`{where}` has no bytes in the 32-bit address space")
    return ranges
