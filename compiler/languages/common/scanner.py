"""The loop that every lexer shares.

A lexer gives one regular expression with a named group for each class of token, and a method
`scan_<group>` for each group that needs more than the ones here.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import ClassVar

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import END, INVALID, NAME, Token
from diybench.compiler.source import Span

_CURLY_QUOTES = "\u2018\u2019\u201c\u201d"


def alternatives(symbols: str) -> str:
    """A pattern for the longest of some blank-separated symbols."""
    return "|".join(map(re.escape, sorted(symbols.split(), key=len, reverse=True)))


class Scanner:
    pattern: ClassVar[re.Pattern[str]]
    keywords: ClassVar[frozenset[str]]
    stray_help: ClassVar[Mapping[str, str]] = {}
    """For characters that the language lacks, what their writer probably meant."""

    def __init__(self, reporter: Reporter) -> None:
        self.reporter = reporter
        self.text = reporter.source.text
        self.position = 0
        self.tokens: list[Token] = []

    def scan(self) -> list[Token]:
        actions = {group: getattr(self, f"scan_{group}") for group in self.pattern.groupindex}
        while self.position < len(self.text):
            match = self.pattern.match(self.text, self.position)
            if match and match.lastgroup:
                span = Span(self.position, match.end())
                self.position = span.end
                actions[match.lastgroup](match.group(), span)
            else:
                self._stray()
        self.finish()
        end = self.tokens[-1].span.end if self.tokens else 0
        self.add(END, "", Span(end, end))
        return self.tokens

    def add(
        self, kind: str, text: str, span: Span, value: int | float | bytes | None = None
    ) -> None:
        self.tokens.append(Token(kind, text, span, value))

    def reject(self, span: Span, message: str, help: str = "") -> None:
        """Report text that is no token. Of several on one line only the first is worth a word."""
        if not self._line_has_invalid_token(span):
            self.reporter.error(span, message, help)
        self.add(INVALID, self.text[span.start : span.end], span)

    def finish(self) -> None:
        """Called at the end of the text."""

    def scan_blank(self, text: str, span: Span) -> None:
        """White space and comments make no token."""

    def scan_word(self, text: str, span: Span) -> None:
        if text.isascii():
            self.add(text if text in self.keywords else NAME, text, span)
            return
        # A name all the same, so that its uses still resolve; only the first is reported.
        if text not in self.reporter.doubtful_names:
            self.reporter.doubtful_names.add(text)
            letter = next(letter for letter in text if not letter.isascii())
            self.reporter.error(span, f"a name cannot hold `{letter}`", "use ASCII letters")
        self.add(NAME, text, span)

    def scan_symbol(self, text: str, span: Span) -> None:
        self.add(text, text, span)

    def _stray(self) -> None:
        start = self.position
        character = self.text[start]
        self.position += 1
        while self.position < len(self.text) and not self.pattern.match(self.text, self.position):
            self.position += 1
        shown = f"`{character}`" if character.isprintable() else f"U+{ord(character):04X}"
        help = self.stray_help.get(character, "")
        if character in _CURLY_QUOTES:
            help = "this is a word processor's quote; type a straight one"
        elif character.isspace():
            help = "it looks like a space; replace it with one"
        self.reject(Span(start, self.position), f"unexpected character {shown}", help)

    def _line_has_invalid_token(self, span: Span) -> bool:
        line_start = self.text.rfind("\n", 0, span.start) + 1
        for token in reversed(self.tokens):
            if token.span.start < line_start:
                break
            if token.kind == INVALID:
                return True
        return False
