"""Splits a line into tokens, which stay plain strings, and reads integers and strings."""

from __future__ import annotations

import re
from collections.abc import Sequence

from diybench.compiler.assembler.problems import LineError

Tokens = Sequence[str]

STRING = r""""[^"]*"?|'[^']*'?|`(?:[^`\\]|\\.)*`?"""
"""A regular expression. A string that is not closed takes the rest of the line."""

_TOKEN = re.compile(
    STRING
    + r"""| \s+ | ;.*
    | \d[\d_.]*[eE][+-]\d+ | 0[xX][\w.]+[pP][+-]\d+
    | %?[\w.?@$][\w.?@$\#~]*
    | <<<? | >>>? | <> | [<>=!]= | && | \|\| | \^\^ | // | %% | %\+ | .""",
    re.VERBOSE,
)
_RADIXES = {"h": 16, "x": 16, "d": 10, "t": 10, "o": 8, "q": 8, "b": 2, "y": 2}
_ESCAPE = rb"\\([0-7]{1,3}|[xX][0-9a-fA-F]{1,2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)"
_ESCAPED = dict(zip(b"abtnvfre", b"\a\b\t\n\v\f\r\x1b", strict=True))


def spaced_tokens(line: str) -> list[str]:
    """With the white space between them, so that they can be joined again; without the comment."""
    tokens: list[str] = _TOKEN.findall(line)
    if tokens and tokens[-1][0] == ";":
        tokens.pop()
    return tokens


def tokenize(line: str) -> list[str]:
    tokens: list[str] = []
    for token in spaced_tokens(line):
        if token[0] == "%" and token[1:2].isalnum():  # Past the preprocessor, this is a remainder.
            tokens += "%", token[1:]
        elif not token.isspace():
            tokens.append(token)
    return tokens


def split_at_commas(tokens: Tokens) -> list[Tokens]:
    parts: list[Tokens] = []
    start = 0
    for index, token in enumerate(tokens):
        if token == ",":
            parts.append(tokens[start:index])
            start = index + 1
    return [*parts, tokens[start:]] if tokens else []


def is_number(token: str) -> bool:
    return "0" <= token[0] <= "9" or (token[0] == "$" and "0" <= token[1:2] <= "9")


def is_name(token: str) -> bool:
    """A `$` in front marks a word as a name, even if it is spelt like a register."""
    first = token[1:2] if token[0] == "$" else token[0]
    return first.isalpha() or first in ("_", ".", "?", "@")


def is_string(token: str) -> bool:
    return token[0] in "\"'`"


def integer_value(token: str) -> int:
    """The radix is marked in front (0x1f, $1f) or behind (1fh). Where both could be, the larger."""
    text = (f"0x{token[1:]}" if token[0] == "$" else token).lower().replace("_", "")
    in_front = _RADIXES.get(text[1], 0) if text[0] == "0" and len(text) > 2 else 0
    behind = _RADIXES.get(text[-1], 0)
    digits = text[2:] if in_front > behind else text[:-1] if behind else text
    radix = max(in_front, behind) or 10
    if not (digits.isascii() and digits.isalnum()) or int(max(digits), 36) >= radix:
        raise LineError(f"`{token}` is not a valid integer", token)
    digits = digits.lstrip("0") or "0"
    if len(digits) > 64 or (value := int(digits, radix)) >> 64:
        raise LineError("this number does not fit in 64 bits", token)
    return value


def string_value(token: str) -> bytes:
    """Only between backquotes does a backslash start an escape."""
    inside = token[1:-1]
    ends_in_escape = token[0] == "`" and (len(inside) - len(inside.rstrip("\\"))) % 2
    if len(token) == 1 or token[-1] != token[0] or ends_in_escape:
        raise LineError("this string has no closing quote", token)
    data = inside.encode(errors="surrogateescape")
    return re.sub(_ESCAPE, _unescape, data) if token[0] == "`" else data


def quoted(data: bytes) -> str:
    """The token whose `string_value` is `data`."""
    return "`" + re.sub(rb"[^\w ]", lambda match: b"\\x%02x" % match[0][0], data).decode() + "`"


def with_bytes_as_saved(line: str, code_page: str) -> str:
    """To NASM a string is the file's own bytes. Marks them so that `string_value` gives those."""
    try:
        return "".join(
            token.encode(code_page, "surrogateescape").decode("ascii", "surrogateescape")
            if is_string(token)
            else token
            for token in spaced_tokens(line)
        )
    except UnicodeError:
        raise LineError("a string holds a byte that is not text: write it as a number") from None


def _unescape(match: re.Match[bytes]) -> bytes:
    escape = match[1]
    if escape[0] in b"01234567":
        return bytes([int(escape, 8) & 0xFF])
    if len(escape) == 1:
        return bytes([_ESCAPED.get(escape[0], escape[0])])
    code = int(escape[1:], 16)
    if escape[0] in b"xX":
        return bytes([code])
    if code > 0x10FFFF:
        raise LineError(f"`\\{escape.decode()}` is not a Unicode character")
    return chr(code).encode(errors="surrogatepass")
