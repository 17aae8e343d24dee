"""The tokens that both languages have: numbers, strings, characters and `//` comments."""

import re
from collections.abc import Mapping
from typing import ClassVar

from diybench.compiler.languages.common.scanner import Scanner, alternatives
from diybench.compiler.languages.common.tokens import CHARACTER, INTEGER, REAL, STRING
from diybench.compiler.source import Span

ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "\\": "\\", '"': '"', "'": "'"}
COMMON_FOREIGN_WORDS = {"and": "&&", "or": "||", "not": "!", "elif": "else if", "scanf": "read"}
"""Words of other languages, and how both of these say the same."""


def token_pattern(symbols: str) -> re.Pattern[str]:
    """Numbers and quoted text match generously, so that a wrong one is reported whole."""
    return re.compile(
        r"(?P<blank>[ \t\r\n\f\v]+)|(?P<line_comment>//[^\n]*)"
        r"|(?P<word>[^\W\d]\w*)"
        r"|(?P<number>\.?[0-9](?:[eE][-+][0-9]|\w|\.(?!\.))*)"
        r'|(?P<string>"[^"\\\n]*(?:\\.[^"\\\n]*)*")'
        r"|(?P<character>'[^'\\\n]*(?:\\.[^'\\\n]*)*')"
        r"""|(?P<unclosed>["'][^\n]*)"""
        r"|(?P<block_comment>/\*)"
        rf"|(?P<symbol>{alternatives(symbols)})"
    )


class Lexer(Scanner):
    real: ClassVar[str] = r"[0-9]+\.[0-9]+"
    escapes: ClassVar[Mapping[str, str]] = ESCAPES

    def scan_word(self, text: str, span: Span) -> None:
        if text.startswith("_"):
            self.bad_name(text, span, "a name cannot start with `_`", "start it with a letter")
        super().scan_word(text, span)

    def scan_number(self, text: str, span: Span) -> None:
        if text.isascii() and text.isdigit():
            self.add(INTEGER, text, span)
        elif re.fullmatch(self.real, text):
            self.add(REAL, text, span)
        else:
            help = "write an integer as 12, and a real with digits on both sides of a point, as 0.5"
            self.reject(span, f"`{text[:40]}` is not a number", help)

    def scan_string(self, text: str, span: Span) -> None:
        self.add(STRING, text, span, self._unquoted(text, span).encode())

    def scan_character(self, text: str, span: Span) -> None:
        character = self._unquoted(text, span)
        if len(character) != 1:
            help = "put a string in double quotes" if character else "write one between the quotes"
            self.reject(span, "a character literal holds exactly one character", help)
        elif not character.isascii():
            help = f'it takes more than one byte, so make it a string: "{character}"'
            self.reject(span, f"`{character}` is not an ASCII character", help)
        else:
            self.add(CHARACTER, text, span, ord(character))

    def scan_unclosed(self, text: str, span: Span) -> None:
        what = "string" if text[0] == '"' else "character literal"
        # A brace on the line is most likely code, and its partner must not be left alone.
        span = Span(span.start, span.start + len(text.partition("{")[0].rstrip(" \t};")))
        self.position = span.end
        self.reject(span, f"this {what} is never closed", f"end it with `{text[0]}` on this line")

    def scan_block_comment(self, text: str, span: Span) -> None:
        message, help = "there are no `/* */` comments", "start each line with `//`"
        end = self.text.find("*/", span.end)
        if end < 0:
            self.reporter.fatal(span, message, help)
        self.reporter.error(span, message, help)
        self.position = end + 2

    def _unquoted(self, text: str, span: Span) -> str:
        def replace(escape: re.Match[str]) -> str:
            if escape[1] not in self.escapes:
                start = span.start + 1 + escape.start()
                help = "the escapes are " + " ".join(f"\\{letter}" for letter in self.escapes)
                self.reporter.error(Span(start, start + 2), f"unknown escape `{escape[0]}`", help)
            return self.escapes.get(escape[1], "?")

        return re.sub(r"\\(.)", replace, text[1:-1])
