"""The tokens of a `.vm` file. No word is reserved: a label may be spelt like an instruction."""

import re
from typing import ClassVar

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.progz.lexer import STRING_PATTERN, LiteralScanner
from diybench.compiler.source import Span


def tokenize(reporter: Reporter) -> list[Token]:
    return _Lexer(reporter).scan()


class _Lexer(LiteralScanner):
    keywords = frozenset()
    pattern = re.compile(
        r"(?P<blank>[ \t\r\n]+|//[^\n]*)"
        r"|(?P<word>[^\W\d]\w*)"
        r"|(?P<bad_integer>[-+]?[0-9]+(?![0-9])[\w.]+)"
        r"|(?P<integer>[-+]?[0-9]+)"
        rf"|{STRING_PATTERN}"
        r"|(?P<symbol>:)"
    )
    stray_help: ClassVar = dict.fromkeys("#;", "a comment starts with `//`")

    def scan_bad_integer(self, text: str, span: Span) -> None:
        self.reject(span, f"`{text[:40]}` is not an integer", "write it in decimal digits")
