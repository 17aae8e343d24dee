"""A file's text, and the spans of it that diagnostics point at."""

from __future__ import annotations

import os
import re
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

from diybench.compiler.diagnostics import Diagnostic, FileError, Severity
from diybench.compiler.source.decoding import code_page, decode_text
from diybench.compiler.source.files import StrPath as StrPath
from diybench.compiler.source.files import read_file as read_file
from diybench.runtime.elf import format as elf_format


class Span(NamedTuple):
    """Offsets into a source's text; `end` is excluded."""

    start: int
    end: int

    def to(self, last: Span) -> Span:
        return Span(self.start, last.end)


class Source:
    """Decoded text with line feeds for line ends. `name` is the path as the user gave it."""

    def __init__(self, name: str, text: str, code_page: str | None = None) -> None:
        self.name = name
        self.text = text
        self.code_page = code_page
        self._lines: dict[int, str] = {}

    @classmethod
    def of(cls, file: File) -> Source:
        return file if isinstance(file, Source) else cls.read(file)

    @classmethod
    def read(cls, path: StrPath) -> Source:
        return cls.decode(os.fspath(path), read_file(path))

    @classmethod
    def decode(cls, name: str, data: bytes) -> Source:
        try:
            text = decode_text(data)
        except UnicodeDecodeError as error:
            raise FileError.about(
                name,
                f"the file is marked as {error.encoding.upper()}, but is not valid in it",
                "save it again as UTF-8",
            ) from None
        if (
            len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4096])) > 8
            or data[:4] == elf_format.MAGIC
        ):
            raise FileError.about(name, "this is a binary file, not text")
        return cls(name, text, code_page(data))

    def stray_byte(self) -> Span | None:
        """In text that is mostly UTF-8, the byte that made all of it be read in a code page."""
        if not self.code_page:
            return None
        text = self.text.encode(self.code_page, "replace").decode(errors="surrogateescape")
        strays = list(re.finditer("[\udc80-\udcff]", text))
        if not strays or len(re.findall("[^\0-\x7f]", text)) < 2 * len(strays):
            return None
        offset = len(text[: strays[0].start()].encode())
        return Span(offset, offset + 1)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def line_number(self, offset: int) -> int:
        return bisect_right(self._line_starts, offset)

    def line_span(self, number: int) -> Span:
        """A line, without its line feed."""
        starts = self._line_starts
        end = starts[number] - 1 if number < len(starts) else len(self.text)
        return Span(starts[number - 1], end)

    def line_text(self, number: int) -> str:
        """One copy serves all the diagnostics of a line, which may be megabytes long."""
        if number not in self._lines:
            self._lines[number] = self.excerpt(self.line_span(number))
        return self._lines[number]

    def excerpt(self, span: Span) -> str:
        return self.text[span.start : span.end]

    def diagnostic(
        self,
        severity: Severity,
        span: Span,
        message: str,
        help: str = "",
        notes: tuple[Diagnostic, ...] = (),
    ) -> Diagnostic:
        """A diagnostic that marks the part of `span` that lies on its first line."""
        number = self.line_number(span.start)
        line = self.line_span(number)
        column = span.start - line.start + 1
        length = max(1, min(span.end, line.end) - span.start)
        text = self.line_text(number)
        return Diagnostic(severity, message, self.name, number, column, length, text, help, notes)


File = StrPath | Source
"""A path, or text that exists only in memory."""
