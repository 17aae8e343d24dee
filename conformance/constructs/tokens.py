"""The constructs that show in the text: the forms of literals, and in any language its tokens."""

from __future__ import annotations

import re
from collections.abc import Iterator

from diybench.compiler.languages.common.tokens import CHARACTER, INTEGER, NAME, REAL, STRING, Token
from diybench.compiler.source import Source
from diybench.conformance.constructs.construct import (
    Construct,
    Uses,
    common,
    detail,
    notable,
    record,
)

_ANY_TOKEN = re.compile(
    r"""(?P<string>"(?:[^"\\]|\\.)*")
      | (?P<real>\d+\.\d+(?:[eE][-+]?\d+)?)
      | (?P<integer>\d\w*)
      | (?P<word>[^\W\d]\w*)
      | (?P<symbol>[-+*/%<>=!&|^~:.?@#$]{1,3}|[\[{])""",
    re.VERBOSE,
)
# The usual marks. What follows them is prose, and may name the very construct under test.
_COMMENT_LINE = re.compile(r"\s*(?://|#\s|--\s|==|;|%|!!|\$\s|\(\*|/\*)")
_ASSEMBLER_WORD = re.compile(
    r"(?i)e?[abcd]x|[abcd][lh]|e?[sd]i|e?[sb]p|[c-gs]s|st[0-7]|[dq]?word|byte|d[bwdq]"
    r"|near|far|short|rel|abs|seg|wrt|times|equ|section|segment|global|extern|align"
)
_LONG_NAME, _LONG_STRING, _SINGLE_PRECISION_DIGITS = 31, 80, 7


def uses_in(source: Source, language: str) -> Uses:
    """For a language of which nothing is known."""
    uses: Uses = {}
    for number, line in enumerate(source.text.split("\n"), 1):
        if not _COMMENT_LINE.match(line):
            record(uses, map(_any_token, _ANY_TOKEN.finditer(line)), number)
    return uses


def _any_token(match: re.Match[str]) -> Construct:
    match match.lastgroup:
        case "string" | "real":
            return common(f"a {match.lastgroup} literal")
        case "integer":
            return common("an integer literal")
        case "word" if len(match[0]) == 1:
            return common("a name of one letter")
    return detail(f"`{match[0]}`")


def record_tokens(uses: Uses, tokens: list[Token], source: Source) -> None:
    for token in tokens:
        if token.kind in _FORMS:
            record(uses, _FORMS[token.kind](token), source.line_number(token.span.start))


def _name(token: Token) -> Iterator[Construct]:
    if "_" in token.text:
        yield common("a name with `_`")
    if len(token.text) > _LONG_NAME:
        yield notable("a long name")
    if _ASSEMBLER_WORD.fullmatch(token.text):
        yield notable("a name that means something to the assembler")


def _integer(token: Token) -> Iterator[Construct]:
    if token.text.startswith(("0b", "0x")):
        yield notable("a binary literal" if token.text[1] == "b" else "a hexadecimal literal")
    elif token.text.startswith("0") and len(token.text) > 1:
        yield notable("an integer literal with a leading zero")
        if re.search("[89]", token.text):
            yield detail("8 or 9 in a literal with a leading zero")
    if isinstance(token.value, int) and token.value >= 1 << 15:
        yield common("an integer literal of over 15 bits")
        if token.value >= (1 << 31) - 1:
            yield detail("the largest integer literal")


def _real(token: Token) -> Iterator[Construct]:
    yield common("a real literal")
    digits, has_exponent, _ = token.text.lower().partition("e")
    if has_exponent:
        yield notable("a real literal with an exponent")
    if len(digits.replace(".", "").strip("0")) > _SINGLE_PRECISION_DIGITS:
        yield notable(f"a real literal of over {_SINGLE_PRECISION_DIGITS} digits")


def _string(token: Token) -> Iterator[Construct]:
    yield common("a string literal")
    text = token.text[1:-1]
    if not text:
        yield notable("an empty string")
    if len(text) > _LONG_STRING:
        yield notable("a long string literal")
    if not text.isascii():
        yield notable("a letter beyond ASCII in a string")
    if "\n" in text:
        yield notable("a line break inside a string")
    if re.search("[';%`]", text):
        yield detail("a string that holds a mark of the assembler's")
    for escape in re.findall(r"\\(.)", text):
        yield common("an escape in a string")
        if escape in "0123456789abcdefABCDEF":
            yield notable("a numeric escape in a string")
        else:
            yield detail(f"the escape `\\{escape}`")


def _character(token: Token) -> Iterator[Construct]:
    yield common("a character literal")
    if "\\" in token.text:
        yield notable("an escape in a character literal")


_FORMS = {NAME: _name, INTEGER: _integer, REAL: _real, STRING: _string, CHARACTER: _character}
