"""Nested scopes of names, with the diagnostics for names that are unknown or declared twice."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Generic, Protocol, TypeVar

from diybench.compiler.diagnostics.suggest import did_you_mean
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.source import Span


class Declared(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def span(self) -> Span: ...


_S = TypeVar("_S", bound=Declared)


class Scopes(Generic[_S]):
    def __init__(self, reporter: Reporter, keywords: Iterable[str] = ()) -> None:
        self._reporter = reporter
        self._keywords = keywords
        self._stack: list[dict[str, _S]] = [{}]
        self._reported: set[str] = set()

    @contextmanager
    def inner(self) -> Iterator[None]:
        self._stack.append({})
        try:
            yield
        finally:
            self._stack.pop()

    def find(self, name: str) -> _S | None:
        for scope in reversed(self._stack):
            if name in scope:
                return scope[name]
        return None

    def declare(self, symbol: _S) -> None:
        """Add to the innermost scope. Of two symbols with one name, the first stays."""
        earlier = self._stack[-1].setdefault(symbol.name, symbol)
        if earlier is not symbol:
            self.conflict(symbol.span, f"`{symbol.name}` is already declared", earlier)

    def conflict(self, span: Span, message: str, earlier: Declared, help: str = "") -> None:
        note = self._reporter.note(earlier.span, "the earlier declaration is here")
        self._reporter.error(span, message, help, note)

    def misuse(self, span: Span, message: str, symbol: Declared, help: str = "") -> None:
        note = self._reporter.note(symbol.span, "it is declared here")
        self._reporter.error(span, message, help, note)

    def resolve(self, name: str, span: Span, help: str = "") -> _S | None:
        """Like `find`, but the first use of an unknown name is reported."""
        symbol = self.find(name)
        if symbol is None and not (name in self._reported or name in self._reporter.doubtful_names):
            self._reported.add(name)
            visible = [known for scope in self._stack for known in scope]
            keywords = self._keywords if len(name) > 1 else ()  # `i` is no typo for `if`.
            help = help or did_you_mean(name, visible) or did_you_mean(name, keywords)
            self._reporter.error(span, f"`{name}` is not declared", help)
        return symbol
