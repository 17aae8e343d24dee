"""Collects one file's diagnostics, so that each stage can go on after an error."""

from typing import NoReturn

from diybench.compiler.diagnostics import CompileError, Diagnostic
from diybench.compiler.languages.common.limits import MAX_ERRORS, MAX_WARNINGS
from diybench.compiler.source import Source, Span


class Reporter:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.error_count = 0
        self.doubtful_names: set[str] = set()
        """Names in text that did not parse. It may have declared them, so no use is an error."""
        self.lines_with_syntax_errors: set[int] = set()
        self.suspect_comments: dict[int, Diagnostic] = {}
        """Notes on comments that may be mistyped operators, by the index of the next token."""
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
        count = len(self._diagnostics) - self.error_count
        if count == MAX_WARNINGS:
            message, help = f"warnings past the limit of {MAX_WARNINGS:,} are not shown", ""
        if count <= MAX_WARNINGS:
            self._diagnostics.append(self.source.diagnostic("warning", span, message, help))

    def note(self, span: Span, message: str) -> Diagnostic:
        """A second place, to pass to `error`."""
        return self.source.diagnostic("note", span, message)

    def sorted(self) -> tuple[Diagnostic, ...]:
        return tuple(sorted(self._diagnostics, key=lambda found: (found.line, found.column)))

    def raise_errors(self) -> None:
        if self.error_count:
            raise CompileError(self.sorted())
