"""progz's tokens. Its stack machine's assembly has the same literals."""

import re
from typing import ClassVar

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.scanner import Scanner
from diybench.compiler.languages.common.tokens import INTEGER, STRING, Token
from diybench.compiler.source import Span

KEYWORDS = frozenset({"Int", "HICODE", "KTHKBYE", "VISIVEL", "LEARNTHZ", "func", "call"})
STRING_PATTERN = r'(?P<string>"[^"\n]*")|(?P<open_string>"[^\n]*)'

_INTEGERS = range(-(2**31), 2**31)


def tokenize(reporter: Reporter) -> list[Token]:
    return _Lexer(reporter).scan()


class LiteralScanner(Scanner):
    def scan_integer(self, text: str, span: Span) -> None:
        # Eleven digits are already too many, and Python refuses to convert thousands.
        magnitude = int(text.lstrip("+-").lstrip("0")[:11] or 0)
        value = -magnitude if text[0] == "-" else magnitude
        if value in _INTEGERS:
            self.add(INTEGER, text, span, value)
        else:
            help = f"the least is {_INTEGERS[0]}" if value < 0 else f"the most is {_INTEGERS[-1]}"
            self.reject(span, "integer literal is too large", help)

    def scan_string(self, text: str, span: Span) -> None:
        if "\0" in text:
            self.reject(span, "a string cannot hold a NUL", "it would end the string")
        else:
            self.add(STRING, text, span, text[1:-1].replace("\\n", "\n").encode())

    def scan_open_string(self, text: str, span: Span) -> None:
        self.reject(span, "this string is never closed", 'end it with `"` on the same line')


class _Lexer(LiteralScanner):
    keywords = KEYWORDS
    comment_help = "it hides the rest of the line; not-equal is written `!=`"
    pattern = re.compile(
        r"(?P<blank>[ \t\r\n]+)|(?P<line_comment>#[^\n]*)"
        r"|(?P<word>[^\W\d_](?:[^\W_]|_+[^\W_])*)"
        r"|(?P<real>[0-9]+\.[0-9]+)"
        r"|(?P<integer>[0-9]+)"
        rf"|{STRING_PATTERN}"
        r"|(?P<foreign_comment>//[^\n]*|/\*(?s:.*?)(?:\*/|\Z))"
        r"|(?P<symbol>[-+*/%<>=!&|?$_;,(){}\[\]])"
    )
    stray_help: ClassVar = {
        "'": "a string is written between double quotes",
        "\\": "a string ends at its next quote, even after a backslash",
        ":": "assignment is a plain `=`",
    }

    def scan_word(self, text: str, span: Span) -> None:
        if "_" in text:
            self.bad_name(text, span, "a name cannot hold `_`", "use letters and digits")
        super().scan_word(text, span)

    def scan_real(self, text: str, span: Span) -> None:
        self.reject(span, f"`{text}` is not an integer", "progz has no real numbers")

    def scan_foreign_comment(self, text: str, span: Span) -> None:
        help = "a comment runs from `#` to the end of the line"
        self.reporter.error(span, f"`{text[:2]}` does not start a comment", help)

    def scan_symbol(self, text: str, span: Span) -> None:
        # The grammar has `<=` and its like as two tokens, so blanks may stand between them.
        if text == "=" and self.tokens and self.tokens[-1].kind in ("<", ">", "!", "="):
            first = self.tokens.pop()
            text, span = first.text + text, first.span.to(span)
        self.add(text, text, span)
