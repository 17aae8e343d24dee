"""Errors and warnings about users' files, as plain values, and the exceptions that carry them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "note"]


class Diagnostic(NamedTuple):
    """Lines and columns count from 1; they are 0 for a problem with a whole file or program."""

    severity: Severity
    message: str
    file: str = ""
    line: int = 0
    column: int = 0
    length: int = 0
    source_line: str = ""
    help: str = ""
    notes: tuple[Diagnostic, ...] = ()

    @property
    def place(self) -> str:
        if self.line:
            return f"{self.file}:{self.line}:{self.column or 1}"
        return self.file or "diybench"

    def __str__(self) -> str:
        return f"{self.place}: {self.severity}: {self.message}"


class BuildError(Exception):
    """A program could not be built or loaded. `diagnostics` holds the errors, and any warnings."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class FileError(BuildError):
    """A file could not be read or written, or is not of a kind that can be used."""

    @classmethod
    def about(cls, file: object, message: str, help: str = "") -> FileError:
        return cls([Diagnostic("error", message, str(file), help=help)])


class CompileError(BuildError):
    """The source is not a valid program of its language."""


class AssemblyError(BuildError):
    """The assembly text is invalid, or uses what the assembler does not support."""


class LinkError(BuildError):
    """The files do not make one program."""
