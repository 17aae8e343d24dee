"""Parses expressions from a language's operator table. Methods are named after their rules."""

from collections.abc import Mapping
from typing import ClassVar

from diybench.compiler.diagnostics.suggest import did_you_mean
from diybench.compiler.languages.common.cursor import Cursor
from diybench.compiler.languages.common.precedence import Precedence
from diybench.compiler.languages.common.tokens import CHARACTER, INTEGER, NAME, REAL, STRING, Token
from diybench.compiler.languages.procedural import tree

PRIMARY_STARTS = (NAME, INTEGER, REAL, STRING, CHARACTER, "true", "false", "(")


class ExpressionParser(Cursor):
    precedence: ClassVar[Precedence]
    prefixes: ClassVar[tuple[str, ...]]
    keywords: ClassVar[frozenset[str]]
    function_names: ClassVar[tuple[str, ...]] = (NAME,)
    """The kinds of token that can name a function."""
    foreign_words: ClassVar[Mapping[str, str]]
    """Help for those who write a word of another language."""
    update_help: ClassVar[str]
    """How to do without `++` and `+=`."""

    def hint(self) -> str:
        nearby = self.tokens[max(self.index - 2, 0) : self.index + 2]
        written = self.reporter.source.excerpt(nearby[0].span.to(nearby[-1].span))
        is_symbol = not self.token.kind.strip("<>").isalpha()
        if is_symbol and any(pair in written for pair in ("++", "--", "+=", "-=", "*=", "/=")):
            return self.update_help
        foreign = self.foreign_words.get(self.token.text)
        return foreign or self.word_help(self.previous) or self.word_help(self.token)

    def word_help(self, token: Token) -> str:
        if token.kind != NAME or len(token.text) < 2:
            return ""
        return self.foreign_words.get(token.text) or did_you_mean(token.text, self.keywords)

    def name(self, *kinds: str) -> Token:
        if not self.at(NAME, *kinds):
            is_reserved = self.token.kind in self.keywords and not self.starts_line()
            self.expected(
                "a name", f"`{self.token.text}` is a reserved word" if is_reserved else ""
            )
        return self.advance()

    # expression = prefix { binary-operator prefix }
    def expression(self) -> tree.Expression:
        return self.nested(lambda: self.precedence.parse(self, self._prefix))

    # arguments = "(" [ expression { "," expression } ] ")"
    def arguments(self) -> tuple[tree.Expression, ...]:
        self.expect("(")
        return self.separated(self.expression, ")")

    # prefix = prefix-operator prefix | postfix
    def _prefix(self) -> tree.Expression:
        is_sign = self.at("-") and self.peek().kind in (INTEGER, REAL)
        if is_sign or not self.at(*self.prefixes):
            return self._postfix()
        operator = self.advance()
        return tree.Prefix(operator, self.nested(self._prefix), self.span_from(operator))

    # postfix = primary { suffix }
    def _postfix(self) -> tree.Expression:
        operand = self._primary()
        while extended := self.suffix(operand):
            operand = extended
        return operand

    # suffix = "[" expression "]"
    def suffix(self, operand: tree.Expression) -> tree.Expression | None:
        if not self.accept("["):
            return None
        offset = self.expression()
        return tree.Index(operand, offset, operand.span.to(self.expect("]").span))

    # primary = [ "-" ] number | string | character | "true" | "false"
    #         | name [ arguments ] | "(" expression ")"
    def _primary(self) -> tree.Expression:
        first = self.token
        if self.at("-", INTEGER, REAL):
            sign = "-" if self.accept("-") else ""
            number = self.advance()
            return tree.Number(sign + number.text, number.kind == REAL, self.span_from(first))
        if isinstance(first.value, bytes):
            return tree.String(first.value, self.advance().span)
        if isinstance(first.value, int):
            return tree.Character(first.value, self.advance().span)
        if self.accept("true", "false"):
            return tree.Boolean(first.text, first.span)
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return tree.Parenthesised(inner, self.span_from(first))
        if not self.accept(*self.function_names):
            self.expected("an expression")
        name = tree.Name(first.text, first.span)
        return tree.Call(name, self.arguments(), self.span_from(first)) if self.at("(") else name
