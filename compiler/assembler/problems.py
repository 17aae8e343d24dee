"""What can be wrong with a line, where that line is, and the limits on input."""

from __future__ import annotations

from typing import NamedTuple

from diybench.compiler.diagnostics import AssemblyError, Diagnostic, Severity
from diybench.compiler.source import Source, Span

MAX_DIAGNOSTICS = 50
MAX_NESTING = 64
"""Of macros, %rep blocks and included files."""
MAX_ITEMS = 1_000_000
"""Lines and further operands. Each can take over a kilobyte until the file is assembled."""
MAX_EXPANDED_LINES = 500_000
MAX_EXPANDED_CHARACTERS = 16 << 20
MAX_DATA_BYTES = 64 << 20
MAX_RESERVED_BYTES = 1 << 30
MAX_REPEATED_ADDRESSES = 500_000
MAX_NAME_LENGTH = 4095
MAX_NAME_CHARACTERS = 64 << 20
"""Of all the names together. A local label's name repeats that of the label before it."""
MAX_SECTIONS = 50_000
MAX_ALIGNMENT = 1 << 16


class LineError(Exception):
    """Raised by code that does not know which line it works on. `word` is the text to mark."""

    def __init__(self, message: str, word: str = "", help: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.word = word
        self.help = help


class LimitError(LineError):
    """Ends the assembly at once: going on would take the time that the limit is there to save."""


class Origin(NamedTuple):
    """A line of an assembly file. If it calls a macro, `inside` is the line of the macro's body."""

    source: Source
    line: int
    inside: Origin | None = None

    def diagnostic(
        self, severity: Severity, message: str, word: str = "", help: str = ""
    ) -> Diagnostic:
        line = self.source.line_span(self.line)
        text = self.source.excerpt(line)
        if not word or word not in text:
            word = text.partition(";")[0].strip()
        start = line.start + _find_word(word, text)
        notes = (self.inside.diagnostic("note", "in this macro", word),) if self.inside else ()
        return self.source.diagnostic(
            severity, Span(start, start + len(word)), message, help, notes
        )


class Problems:
    """Gathers one file's errors and warnings: of each, only the first on a line."""

    def __init__(self) -> None:
        self._errors: dict[tuple[str, int], Diagnostic] = {}
        self._count = 0
        self._warnings: dict[tuple[str, int], Diagnostic] = {}

    @property
    def warnings(self) -> list[Diagnostic]:
        return [self._warnings[place] for place in sorted(self._warnings)]

    def warn(self, origin: Origin, message: str, word: str = "") -> None:
        place = origin.source.name, origin.line
        if place not in self._warnings and len(self._warnings) < MAX_DIAGNOSTICS:
            self._warnings[place] = origin.diagnostic("warning", message, word)

    def error(self, origin: Origin, error: LineError) -> None:
        """Raises AssemblyError if there is no use in going on."""
        place = origin.source.name, origin.line
        if place not in self._errors or isinstance(error, LimitError):
            self._errors[place] = origin.diagnostic("error", error.message, error.word, error.help)
        self._count += 1
        if self._count == MAX_DIAGNOSTICS:
            self.raise_if_any(Diagnostic("note", f"stopped after {MAX_DIAGNOSTICS} errors"))
        if isinstance(error, LimitError):
            self.raise_if_any()

    def raise_if_any(self, *notes: Diagnostic) -> None:
        if self._errors:
            errors = [self._errors[place] for place in sorted(self._errors)]
            raise AssemblyError([*errors, *notes]) from None


def _find_word(word: str, text: str) -> int:
    """Where `word` stands on its own in `text`, or failing that, where it first occurs."""
    first = start = text.find(word)
    while start >= 0:
        end = start + len(word)
        if not (text[start - 1 : start].isalnum() or text[end : end + 1].isalnum()):
            return start
        start = text.find(word, end or 1)
    return first
