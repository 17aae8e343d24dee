"""Makes a Windows console, which deals in text, behave like a terminal that deals in bytes."""

from __future__ import annotations

import codecs
from typing import BinaryIO

_MOST_CHARACTERS = 4000
"""Python cuts a longer write at 32 KB, even within a character."""


def is_windows_console(raw: BinaryIO) -> bool:
    """`isatty` does not tell: it is true of NUL too."""
    return type(raw).__name__ == "_WindowsConsoleIO"


class WholeCharacters:
    """The console decodes each write alone, so a character's first bytes must wait for the rest."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def writes(self, data: bytes | memoryview, is_last: bool = False) -> list[bytes]:
        text = self._decoder.decode(bytes(data), is_last)
        starts = range(0, len(text), _MOST_CHARACTERS)
        return [text[start : start + _MOST_CHARACTERS].encode() for start in starts]


def as_typed_on_linux(data: bytes) -> bytes:
    """Enter is a line feed alone."""
    return data.replace(b"\r", b"")
