"""Tokens. A keyword's or an operator's kind is its own text; the other kinds are named here."""

from typing import NamedTuple

from diybench.compiler.source import Span

NAME = "<name>"
INTEGER = "<integer>"
REAL = "<real>"
STRING = "<string>"
CHARACTER = "<character>"
INVALID = "<invalid>"  # Already reported by the lexer: the parser recovers from it in silence.
END = "<end>"
OPERAND_ENDS = frozenset({NAME, INTEGER, REAL, STRING, CHARACTER, ")", "]", "!", "^", "++", "--"})


class Token(NamedTuple):
    kind: str
    text: str
    """Empty for a token that is implied and not written."""
    span: Span
    value: int | float | bytes | None = None

    def describe(self) -> str:
        if self.kind == END:
            return "the end of the file"
        if self.kind == STRING:
            return "a string"
        if not self.text:
            return "the end of the line"
        return f"`{self.text[:40]}`"
