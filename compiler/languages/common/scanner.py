"""The loop that every lexer shares.

A lexer gives one regular expression with a named group for each class of token, and a method
`scan_<group>` for each group that needs more than the ones here. The group `blank` is skipped.
"""

import re
from collections.abc import Mapping
from typing import ClassVar

from diybench.compiler.languages.common.limits import MAX_TOKENS
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import END, INVALID, NAME, OPERAND_ENDS, Token
from diybench.compiler.source import Span

_CURLY_QUOTES = "\u2018\u2019\u201c\u201d"
_COMMENT_OF_CODE = r"(//|#|==)=?\s*[-(]*[\w.\"']+\s*(?:[-+*/%<>=!&|(\[].*)?(?:[;{})\]]|\bthen\b)"


def alternatives(symbols: str) -> str:
    """A pattern for the longest of some blank-separated symbols."""
    return "|".join(map(re.escape, sorted(symbols.split(), key=len, reverse=True)))


class Scanner:
    pattern: ClassVar[re.Pattern[str]]
    keywords: ClassVar[frozenset[str]]
    stray_help: ClassVar[Mapping[str, str]] = {}
    """For characters that the language lacks, what their writer probably meant."""
    comment_help: ClassVar[str] = "it hides the rest of the line; division is a single `/`"

    def __init__(self, reporter: Reporter) -> None:
        self.reporter = reporter
        self.text = reporter.source.text
        self.position = 0
        self.tokens: list[Token] = []

    def scan(self) -> list[Token]:
        groups = self.pattern.groupindex.keys() - {"blank"}
        actions = {group: getattr(self, f"scan_{group}") for group in groups}
        text, match_at = self.text, self.pattern.match
        while (start := self.position) < len(text):
            if match := match_at(text, start):
                self.position = match.end()
                if action := actions.get(match.lastgroup or ""):
                    action(match[0], Span(start, self.position))
            else:
                self._stray()
            if len(self.tokens) > MAX_TOKENS:
                message = f"the file is longer than the limit of {MAX_TOKENS:,} tokens"
                self.reporter.fatal(self.tokens[-1].span, message, "it reaches the limit here")
        self.finish()
        end = self.tokens[-1].span.end if self.tokens else 0
        self.add(END, "", Span(end, end))
        return self.tokens

    def add(
        self, kind: str, text: str, span: Span, value: int | float | bytes | None = None
    ) -> None:
        self.tokens.append(Token(kind, text, span, value))

    def reject(self, span: Span, message: str, help: str = "") -> None:
        """Report text that is no token. Of several on one line, only the first is reported."""
        line = self.reporter.source.line_number(span.start)
        if line not in self.reporter.lines_with_syntax_errors:
            self.reporter.lines_with_syntax_errors.add(line)
            self.reporter.error(span, message, help)
        self.add(INVALID, self.text[span.start : span.end], span)

    def finish(self) -> None:
        """Called at the end of the text."""

    def scan_line_comment(self, text: str, span: Span) -> None:
        if (match := re.match(_COMMENT_OF_CODE, text)) and self.after_operand(span):
            self.suspect(Span(span.start, span.start + match.end(1)), self.comment_help)

    def after_operand(self, span: Span) -> bool:
        """Whether an operator could stand at `span`: an operand ends before it, on its line."""
        if not self.tokens or self.tokens[-1].kind not in OPERAND_ENDS:
            return False
        return self.text.find("\n", self.tokens[-1].span.end, span.start) < 0

    def suspect(self, opener: Span, help: str) -> None:
        """This comment may be a mistyped operator. A syntax error just after it will say so."""
        message = f"`{self.text[opener.start : opener.end]}` opens a comment here"
        note = self.reporter.note(opener, message)._replace(help=help)
        self.reporter.suspect_comments[len(self.tokens)] = note

    def scan_word(self, text: str, span: Span) -> None:
        if text.isascii():
            self.add(text if text in self.keywords else NAME, text, span)
            return
        letter = next(letter for letter in text if not letter.isascii())
        self.bad_name(text, span, f"a name cannot hold `{letter}`", "use ASCII letters")
        self.add(NAME, text, span)

    def bad_name(self, text: str, span: Span, message: str, help: str) -> None:
        """It stays a name, so that its uses still resolve. Only the first is reported."""
        if text not in self.reporter.doubtful_names:
            self.reporter.doubtful_names.add(text)
            self.reporter.error(span, message, help)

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
