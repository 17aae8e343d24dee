"""Collects one file's diagnostics, so that each stage can go on after an error."""

from __future__ import annotations

from typing import NoReturn

from diybench.compiler.diagnostics import CompileError, Diagnostic
from diybench.compiler.source import Source, Span

MAX_ERRORS = 100


class Reporter:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.error_count = 0
        self.doubtful_names: set[str] = set()
        """Names in text that did not parse. It may have declared them, so no use is an error."""
        self._diagnostics: list[Diagnostic] = []
        if span := source.stray_byte():
            message = f"this is not UTF-8, so the whole file is read as {source.code_page}"
            self.warning(span, message, "the rest looks like UTF-8: type this character again")

    def error(self, span: Span, message: str, help: str = "", *notes: Diagnostic) -> None:
        self._diagnostics.append(self.source.diagnostic("error", span, message, help, notes))
        self.error_count += 1
        if self.error_count == MAX_ERRORS:
            stop = Diagnostic("note", f"stopped after {MAX_ERRORS} errors", self.source.name)
            raise CompileError([*self.sorted(), stop])

    def fatal(self, span: Span, message: str, help: str = "") -> NoReturn:
        self.error(span, message, help)
        raise CompileError(self.sorted())

    def warning(self, span: Span, message: str, help: str = "") -> None:
        self._diagnostics.append(self.source.diagnostic("warning", span, message, help))

    def note(self, span: Span, message: str) -> Diagnostic:
        """A second place, to pass to `error`."""
        return self.source.diagnostic("note", span, message)

    def sorted(self) -> tuple[Diagnostic, ...]:
        return tuple(sorted(self._diagnostics, key=lambda found: (found.line, found.column)))

    def raise_errors(self) -> None:
        if self.error_count:
            raise CompileError(self.sorted())
