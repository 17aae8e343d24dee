"""diy's tokens, including the `;` that some line breaks stand for."""

import math
import re
from typing import ClassVar

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.scanner import Scanner, alternatives
from diybench.compiler.languages.common.tokens import INTEGER, INVALID, NAME, REAL, STRING, Token
from diybench.compiler.source import Span

TYPE_KEYWORDS = ("integer", "string", "number", "void")
KEYWORDS = frozenset(TYPE_KEYWORDS) | {
    *("public", "const", "if", "then", "else", "while", "do"),
    *("for", "in", "step", "upto", "downto", "break", "continue"),
}
MAX_INTEGER = 2**31 - 1

_SYMBOLS = "- + * / % < > = >= <= <> := ++ -- ! | & ~ # { } ( ) [ ] ; ,"
_ENDS_STATEMENT = frozenset({NAME, INTEGER, REAL, STRING, ")", "!", INVALID})
_ENDS_OPERAND = _ENDS_STATEMENT | {"]", "++", "--"}
_LESS_OR_EQUAL = "less-or-equal is written `<=`"
_ESCAPES = {"n": b"\n", "r": b"\r", "t": b"\t", '"': b'"', "\\": b"\\"}

# Most programs need few of these, so `re` compiles them on first use.
_STRING_TAIL = r'(?s)[^"\\]*(?:\\.[^"\\]*)*"'
_STRING_SPECIAL = r"(?s)\\([0-9a-fA-F]{1,2})|\\(.)|\x00"
_COMMENT_PART = r'=<|=>|\\"|"[^"\\\n]*(?:\\.[^"\\\n]*)*"'
_REST_OF_CONDITION = r"[^\n:]*(?:[ \t)]then\b|\{[ \t]*\n)"
_EXPRESSION_GOES_ON = r"[^\n]*\n\s*(?:then\b|[^\w\s{}])"
_ONE_OPERAND = r"==\s*-?(\w+)[\s;]*"
_C_COMMENT_TAIL = r"(?s).*?\*/|[^\n]*"


def tokenize(reporter: Reporter) -> list[Token]:
    lexer = _Lexer(reporter)
    if "\n" in reporter.source.text and '"' in reporter.source.text:
        lexer.unclosed_quote = _find_unclosed_quote(reporter)
    return lexer.scan()


def _find_unclosed_quote(reporter: Reporter) -> int | None:
    """Where a quote that lost its partner most likely is, in a file that ends inside a string.

    Strings may span lines, so a lost quote turns code into text and text into code for the rest of
    the file. The culprit is the first string to run past a line that looks finished.
    """
    text = reporter.source.text
    suspects: list[int] = []
    marks, tail = re.compile(r'==[^\n]*|=<|"'), re.compile(_STRING_TAIL)
    position: int | None = 0
    while position is not None and (mark := marks.search(text, position)):
        position = mark.end()
        if mark.group() == "=<":
            position = _comment_end(text, position)
        elif mark.group() == '"':
            rest = tail.match(text, position)
            if rest is None:
                finished = re.compile(r"[^\n]*[);][ \t]*(==[^\n]*)?\n")
                likely = [start for start in suspects if finished.match(text, start)]
                return (likely or suspects or [mark.start()])[0]
            if "\n" in rest.group():
                suspects.append(mark.start())
            position = rest.end()
    return None


def _comment_end(text: str, position: int) -> int | None:
    """Just past the `=>` of the comment that is open at `position`."""
    depth = 1
    for part in re.compile(_COMMENT_PART).finditer(text, position):
        depth += {"=<": 1, "=>": -1}.get(part.group(), 0)
        if depth == 0:
            return part.end()
    return None


class _Lexer(Scanner):
    keywords = KEYWORDS
    pattern = re.compile(
        r"(?P<blank>[ \t\r]+)"
        r"|(?P<line_comment>==[^\n]*)"
        r"|(?P<c_comment>//[^\n]*|/\*)"
        r"|(?P<newline>\n)"
        r"|(?P<word>[^\W\d_]\w*)"
        r"|(?P<real>[0-9]+\.[0-9]+(?:[eE][-+]?[0-9]+)?)"
        r"|(?P<bad_real>[0-9]+\.|\.[0-9]+|[0-9]+[eE][-+]?[0-9]+)"
        r"|(?P<bad_base>0[xX]\w*|0b(?![01]+(?![0-9]))\w*)"
        r"|(?P<integer>0b[01]+|[0-9]+)"
        r'|(?P<string>")'
        r"|(?P<comment>=<)"
        rf"|(?P<symbol>{alternatives(_SYMBOLS)})"
    )
    stray_help: ClassVar = {
        "'": 'there are no character literals: write its code, or index a string, as in "a"[0]',
        ":": "assignment is `:=`, with no space inside",
        "_": "a name starts with a letter",
    }
    comment_help = "it hides the rest of the line; equality is a single `=`"
    unclosed_quote: int | None = None
    _last_divider = ""
    """The latest keyword or `;`."""

    def add(
        self, kind: str, text: str, span: Span, value: int | float | bytes | None = None
    ) -> None:
        if kind in KEYWORDS or kind == ";":
            self._last_divider = kind
        self.tokens.append(Token(kind, text, span, value))

    def scan_newline(self, text: str, span: Span) -> None:
        self.finish()

    def finish(self) -> None:
        if self.tokens and self.tokens[-1].kind in _ENDS_STATEMENT:
            end = self.tokens[-1].span.end
            self.add(";", "", Span(end, end))

    def scan_line_comment(self, text: str, span: Span) -> None:
        mark = Span(span.start, span.start + 2)
        if self._cuts_condition_short(mark):
            message = "`==` starts a comment, which hides the rest of this condition"
            self.reporter.error(mark, message, "equality is a single `=`")
            self._read_as("=", mark)
        elif self._hides_operand(text, span):
            message = "`==` starts a comment, so nothing is compared"
            self.reporter.warning(mark, message, "equality is a single `=`")
        elif self._is_in("if") and self.after_operand(span) and re.fullmatch(_ONE_OPERAND, text):
            self.suspect(mark, self.comment_help)
        else:
            super().scan_line_comment(text, span)

    def _hides_operand(self, comment: str, span: Span) -> bool:
        """As in `while a == b` and `a := b == 0;`, which are valid without it."""
        if not (self._follows_operand() and (match := re.fullmatch(_ONE_OPERAND, comment))):
            return False
        is_known = match[1].isdigit() or any(token.text == match[1] for token in self.tokens[-200:])
        ends_statement = ";" in comment and self.after_operand(span)
        return is_known and (self._is_in("while") or ends_statement)

    def scan_comment(self, text: str, span: Span) -> None:
        if (end := _comment_end(self.text, span.end)) is not None:
            self.position = end
            if self.after_operand(span):
                self._doubt_comment(span, end)
            return
        message, help = "this comment is never closed", "close it with `=>`; comments nest"
        if not (self._is_in("if") or self._is_in("while")):
            or_else = f"; {_LESS_OR_EQUAL}" if self.after_operand(span) else ""
            self.reporter.fatal(span, message, help + or_else)
        self.reporter.error(span, message, _LESS_OR_EQUAL)
        self._read_as("<=", span)

    def _doubt_comment(self, opener: Span, end: int) -> None:
        """`a =< b ... c => d` is two comparisons to its writer, and may even be valid."""
        hidden = self.text[opener.end : end - 2]
        is_code = re.search(r"\bthen\b|:=|[\n;&|)]", hidden)
        follower = re.compile(r'[ \t]*(?:(\w+|["~])|[-*&(])').match(self.text, end)
        reach = f"the code up to the `=>` on line {self.reporter.source.line_number(end - 1)}"
        if follower and follower[1] not in KEYWORDS and (follower[1] or is_code):
            help = f"{_LESS_OR_EQUAL}, and greater-or-equal `>=`"
            self.reporter.warning(opener, f"`=<` opens a comment, which hides {reach}", help)
        elif is_code:
            self.suspect(opener, f"it hides {reach}; {_LESS_OR_EQUAL}")

    def scan_c_comment(self, text: str, span: Span) -> None:
        if text == "/*" and self._follows_operand():
            self._read_as("/", Span(span.start, span.start + 1))  # As in `a/*p`.
            return
        help = "a comment runs from `==` to the end of the line, or from `=<` to `=>`"
        self.reporter.error(span, f"`{text[:2]}` does not start a comment", help)
        if text == "/*" and (tail := re.compile(_C_COMMENT_TAIL).match(self.text, span.end)):
            self.position = tail.end()

    def _read_as(self, symbol: str, span: Span) -> None:
        self.scan_symbol(symbol, span)
        self.position = span.end

    def _follows_operand(self) -> bool:
        return bool(self.tokens) and self.tokens[-1].kind in _ENDS_OPERAND

    def _is_in(self, keyword: str) -> bool:
        """Whether the last token ends an operand in the condition that `keyword` opened."""
        return self._last_divider == keyword and self._follows_operand()

    def _cuts_condition_short(self, mark: Span) -> bool:
        """Whether this `==` was meant to compare. As a comment it would be an error too."""
        if not (self._is_in("if") and re.compile(_REST_OF_CONDITION).match(self.text, mark.end)):
            return False
        if self.tokens[-1].kind == "]":
            return not re.compile(_EXPRESSION_GOES_ON).match(self.text, mark.end)
        return self.tokens[-1].kind in _ENDS_STATEMENT

    def scan_integer(self, text: str, span: Span) -> None:
        base = 2 if text.startswith("0b") else 8 if text.startswith("0") else 10
        value = 0
        # Digit by digit, because 8 and 9 are octal digits here: 09 is nine.
        for digit in text.removeprefix("0b"):
            value = min(value * base + int(digit), MAX_INTEGER + 1)
        if value > MAX_INTEGER:
            self.reporter.error(span, "integer literal is too large", f"the most is {MAX_INTEGER}")
        self.add(INTEGER, text, span, value)

    def scan_real(self, text: str, span: Span) -> None:
        value = float(text)
        if math.isinf(value):
            self.reporter.error(span, "real literal is too large", "the most is about 1.8E308")
        self.add(REAL, text, span, value)

    def scan_bad_real(self, text: str, span: Span) -> None:
        message = "a real literal needs digits on both sides of a point"
        self.reject(span, message, "write it like 1.0, 0.5 or 1.0e6")

    def scan_bad_base(self, text: str, span: Span) -> None:
        help = "integers are decimal (12), octal (014) or binary (0b1100)"
        self.reject(span, f"`{text}` is not an integer literal", help)

    def scan_string(self, text: str, span: Span) -> None:
        rest = re.compile(_STRING_TAIL).match(self.text, span.end)
        if rest is None or span.start == self.unclosed_quote:
            source = self.reporter.source
            self.position = source.line_span(source.line_number(span.start)).end
            help = 'end it with `"`'
            self.reject(Span(span.start, self.position), "this string is never closed", help)
            return
        self.position = rest.end()
        span = Span(span.start, self.position)
        self.add(STRING, self.text[span.start : span.end], span, self._string_value(span))

    def _string_value(self, span: Span) -> bytes:
        value = bytearray()
        position, end = span.start + 1, span.end - 1
        for special in re.compile(_STRING_SPECIAL).finditer(self.text, position, end):
            value += self.text[position : special.start()].encode()
            value += self._escaped_byte(special)
            position = special.end()
        return bytes(value + self.text[position:end].encode())

    def _escaped_byte(self, special: re.Match[str]) -> bytes:
        digits, letter = special.groups()
        if letter in _ESCAPES:
            return _ESCAPES[letter]
        if digits and int(digits, 16):
            return bytes([int(digits, 16)])
        span = Span(*special.span())
        if letter:
            help = 'the escapes are \\n, \\r, \\t, \\", \\\\, and one or two hexadecimal digits'
            self.reporter.error(span, f"unknown escape `{special.group().strip()}`", help)
        else:
            self.reporter.error(span, "a string cannot hold a NUL", "it would end the string")
        return b""
