"""Colour, and text that is safe to show, without the start-up cost of a terminal library."""

from __future__ import annotations

import os
import sys
from typing import TextIO

_CODES = {"bold": "1", "dim": "2", "red": "1;31", "green": "1;32", "yellow": "1;33", "blue": "1;34"}


class Paint:
    """`paint("red", text)`. It changes nothing where colour is off."""

    def __init__(self, enabled: bool = False) -> None:
        self.enabled = enabled

    @classmethod
    def for_stream(cls, stream: TextIO) -> Paint:
        variables = os.environ
        if variables.get("NO_COLOR") or variables.get("TERM") == "dumb":
            return cls(False)
        # The old Windows console shows the codes themselves; the newer terminals name themselves.
        understood = os.name != "nt" or "WT_SESSION" in variables or "TERM_PROGRAM" in variables
        return cls(bool(variables.get("FORCE_COLOR")) or (stream.isatty() and understood))

    def __call__(self, style: str, text: str) -> str:
        return f"\x1b[{_CODES[style]}m{text}\x1b[0m" if self.enabled and text else text


PLAIN = Paint()


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def width(text: str) -> int:
    """The columns that printable text takes."""
    if text.isascii():
        return len(text)
    from unicodedata import combining, east_asian_width

    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def say(text: str) -> None:
    """Our own messages go to standard error: standard output is the program's."""
    print(text, file=sys.stderr, flush=True)
