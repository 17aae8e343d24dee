"""The token cursor that every parser is built on, with its error recovery.

A rule that cannot go on reports why and raises `Mismatch`. The enclosing statement or declaration
catches that, skips to a place where parsing can resume, and leaves a marker in the tree. Cascades
are kept down by reporting at most one syntax error a line, and by treating the names in skipped
text as possibly declared.
"""

from collections.abc import Callable, Container
from functools import cached_property
from typing import NoReturn, TypeVar

from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.limits import MAX_NESTING, MAX_STATEMENT_TOKENS
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import END, INVALID, NAME, Token
from diybench.compiler.source import Span

_T = TypeVar("_T")
_DIVIDERS = (";", "{", "}")


class Mismatch(Exception):
    """A syntax error, already reported."""


class Cursor:
    def __init__(self, tokens: list[Token], reporter: Reporter) -> None:
        self.tokens = tokens
        self.reporter = reporter
        self.index = 0
        self.token = tokens[0]
        self.unclosed_at = -1
        """The index at which a `}` was found missing. All the blocks open there make one error."""
        self._nesting = 0
        self.refuse_long_statements()

    @cached_property
    def spare_closers(self) -> int:
        """How many more `}` than `{` the file has. A parser corrects it for each that it blames."""
        return sum((token.kind == "}") - (token.kind == "{") for token in self.tokens)

    @property
    def previous(self) -> Token:
        return self.tokens[max(self.index - 1, 0)]

    def peek(self, ahead: int = 1) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def at(self, *kinds: str) -> bool:
        return self.token.kind in kinds

    def advance(self) -> Token:
        token = self.token
        if token.kind != END:
            self.index += 1
            self.token = self.tokens[self.index]
        return token

    def accept(self, *kinds: str) -> Token | None:
        return self.advance() if self.token.kind in kinds else None

    def expect(self, kind: str, what: str = "", help: str = "") -> Token:
        if self.token.kind != kind:
            self.expected(what or ("a name" if kind == NAME else f"`{kind}`"), help)
        return self.advance()

    def separated(self, item: Callable[[], _T], closer: str) -> tuple[_T, ...]:
        """[ item { "," item } ] closer"""
        items = []
        if not self.at(closer):
            items.append(item())
            while self.accept(","):
                items.append(item())
        self.expect(closer, f"`,` or `{closer}`")
        return tuple(items)

    def span_from(self, first: Token) -> Span:
        return first.span.to(self.previous.span)

    def line_of(self, token: Token) -> int:
        return self.reporter.source.line_number(token.span.start)

    def starts_line(self) -> bool:
        return not self.index or "\n" in self.gap()

    def gap(self) -> str:
        """The blanks and comments between the previous token and this one."""
        return self.reporter.source.text[self.previous.span.end : self.token.span.start]

    def after_previous(self) -> Span:
        return Span(self.previous.span.end, self.previous.span.end)

    @with_deep_stack
    def nested(self, rule: Callable[[], _T]) -> _T:
        """Parse a rule that can contain itself."""
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            message = f"nested more deeply than the limit of {MAX_NESTING:,} levels"
            self.reporter.fatal(self.token.span, message, "move the inner part to a function")
        try:
            return rule()
        finally:
            self._nesting -= 1

    def recovering(self, rule: Callable[[], _T], recover: Callable[[int], _T]) -> _T:
        """Parse a nested rule. After a Mismatch, `recover` gets the index at which it began."""
        start = self.index
        try:
            return self.nested(rule)
        except Mismatch:
            pass  # Recovery can fail too, and must not build up a chain of exceptions.
        return self.nested(lambda: recover(start))

    def error(self, span: Span, message: str, help: str = "", *notes: Diagnostic) -> None:
        """Report a syntax error, unless its line has one already."""
        line = self.reporter.source.line_number(span.start)
        if line not in self.reporter.lines_with_syntax_errors and self.token.kind != INVALID:
            self.reporter.lines_with_syntax_errors.add(line)
            for index in range(self.index - 1, self.index + 1):
                if comment := self.reporter.suspect_comments.pop(index, None):
                    notes = (*notes, comment)
            self.reporter.error(span, message, help, *notes)

    def fail(self, span: Span, message: str, help: str = "") -> NoReturn:
        self.error(span, message, help)
        raise Mismatch

    def missing(self, kind: str, help: str = "") -> None:
        """Where clearly only this token is missing, parsing goes on as if it were there."""
        message = f"expected `{kind}` after {self.previous.describe()}"
        self.error(self.after_previous(), message, help)

    def report_expected(self, what: str, help: str = "") -> None:
        self.error(self.token.span, f"expected {what}, found {self.token.describe()}", help)

    def expected(self, what: str, help: str = "") -> NoReturn:
        # What is missing from the end of a line is missing there, not on the next one.
        is_cut_short = self.index and self.starts_line() and self.previous.kind not in _DIVIDERS
        span = self.after_previous() if is_cut_short else self.token.span
        self.fail(span, f"expected {what}, found {self.token.describe()}", help or self.hint())

    def report_unclosed(self, brace: Token, where: str = "") -> None:
        """Blames `brace`, or a `{` inside whose `}` is indented as if it closed an outer one."""
        if self.unclosed_at == self.index:
            return
        self.unclosed_at = self.index
        if not where:
            where = "the end of the file" if self.at(END) else f"line {self.line_of(self.token)}"
        open_braces = []
        for token in self.tokens[self.tokens.index(brace) + 1 : self.index]:
            if token.kind == "{":
                open_braces.append(token)
            elif token.kind == "}" and open_braces:
                inner = open_braces.pop()
                if self.indent(token) < self.indent(inner):
                    brace = inner
                    break
        self.error(brace.span, "this `{` is never closed", f"a `}}` is missing before {where}")

    def indent(self, token: Token) -> int:
        line = self.reporter.source.line_text(self.line_of(token))[:200].expandtabs()
        return len(line) - len(line.lstrip())

    def hint(self) -> str:
        """A language's guess at the mistake behind an unexpected token."""
        return ""

    def skip_until(self, kinds: Container[str], damaged_from: int) -> None:
        """Recover from a Mismatch in the construct that began at the index `damaged_from`."""
        while self.token.kind not in kinds and self.token.kind != END:
            self.advance()
        self.doubt_names(damaged_from)

    def doubt_names(self, damaged_from: int) -> None:
        damaged = self.tokens[damaged_from : self.index]
        self.reporter.doubtful_names.update(token.text for token in damaged if token.kind == NAME)

    def refuse_long_statements(self) -> None:
        start = 0
        for index, token in enumerate(self.tokens):
            if token.kind in _DIVIDERS:
                start = index + 1
            elif index - start == MAX_STATEMENT_TOKENS:
                self.reporter.fatal(
                    self.tokens[start].span,
                    f"this statement is longer than the limit of {MAX_STATEMENT_TOKENS:,} tokens",
                    "split it into several",
                )
