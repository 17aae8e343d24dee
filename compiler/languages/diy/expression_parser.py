"""Parses diy's expressions. Each method is named after the rule above it."""

from diybench.compiler.languages.common.cursor import Cursor
from diybench.compiler.languages.common.precedence import Precedence
from diybench.compiler.languages.common.tokens import NAME
from diybench.compiler.languages.diy import hints, tree

PRECEDENCE = Precedence(":=", "|", "&", "= <>", "< > <= >=", "+ -", "* / %", right_associative=":=")


class ExpressionParser(Cursor):
    def hint(self) -> str:
        return hints.for_unexpected_token(self)

    # expression = prefix { binary-operator prefix }
    def expression(self, loosest: str = ":=") -> tree.Expression:
        return self.nested(lambda: PRECEDENCE.parse(self, self._prefix, PRECEDENCE.levels[loosest]))

    # prefix = ( "-" | "*" | "&" | "++" | "--" ) prefix | "~" equality | postfix
    def _prefix(self) -> tree.Expression:
        operator = self.accept("-", "*", "&", "++", "--", "~")
        if operator is None:
            return self._postfix()
        operand = self.expression("=") if operator.kind == "~" else self.nested(self._prefix)
        return tree.Prefix(operator, operand, self.span_from(operator))

    # postfix = primary { "[" expression "]" | "!" | "++" | "--" }
    def _postfix(self) -> tree.Expression:
        first = self.token
        operand = self._primary()
        while operator := self.accept("[", "!", "++", "--"):
            if operator.kind == "[":
                offset = self.expression()
                self.expect("]")
                operand = tree.Index(operand, offset, self.span_from(first))
                continue
            if operator.kind == "!" and self.at("=") and not self.gap():
                self.reporter.warning(
                    operator.span.to(self.token.span),
                    "`!=` is a factorial followed by `=`",
                    "not-equal is written `<>`",
                )
            operand = tree.Postfix(operator, operand, self.span_from(first))
        return operand

    # primary = literal | name [ "(" [ expression { "," expression } ] ")" ] | "(" expression ")"
    def _primary(self) -> tree.Expression:
        first = self.token
        if first.value is not None:
            return tree.Literal(first.value, self.advance().span)
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return tree.Parenthesised(inner, self.span_from(first))
        name = tree.Name(self.expect(NAME, "an expression").text, first.span)
        if self.accept("("):
            return tree.Call(name, self.separated(self.expression, ")"), self.span_from(first))
        return name
