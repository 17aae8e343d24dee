"""The rules of neo-gorm's grammar that are its own. Each method is named after the rule above."""

from diybench.compiler.languages.common.cursor import Mismatch
from diybench.compiler.languages.common.precedence import Precedence
from diybench.compiler.languages.common.tokens import NAME
from diybench.compiler.languages.gorm.lexer import (
    FOREIGN_WORDS,
    KEYWORDS,
    STATEMENT_KEYWORDS,
    TYPES,
)
from diybench.compiler.languages.procedural import tree
from diybench.compiler.languages.procedural.parser import Parser
from diybench.compiler.languages.procedural.types import VOID, Type

_FOR_HELP = "a loop is written `for (i32 i : 0, 10) { }`"


class GormParser(Parser):
    precedence = Precedence(
        "=", "..", "| ||", "& &&", "== !=", "< <= > >=", "+ -", "* / %", right_associative="="
    )
    prefixes = ("+", "-", "!")
    keywords = KEYWORDS
    statement_keywords = STATEMENT_KEYWORDS
    function_keyword = "fn"
    declarers = TYPES
    foreign_words = FOREIGN_WORDS
    update_help = "there is no `++` or `+=`: write `n = n + 1`"

    def hint(self) -> str:
        if self.previous.kind == "^":
            return "`^` gives a length; there is no operator for powers or exclusive or"
        if self.at(*TYPES) and self.previous.kind == "(":
            return f"a conversion is written `value as {self.token.kind}`"
        if self.at("array"):
            return "`array` is reserved; an array is declared as `i32 v[10];`"
        return super().hint()

    # suffix = "[" expression "]" | "^" | "as" type
    def suffix(self, operand: tree.Expression) -> tree.Expression | None:
        if caret := self.accept("^"):
            return tree.Length(operand, operand.span.to(caret.span))
        if self.accept("as"):
            return tree.Cast(operand, self._type(), operand.span.to(self.previous.span))
        return super().suffix(operand)

    # item = "fn" [ type ] name "(" [ parameter { "," parameter } ] ")" block
    def item(self) -> tree.Function:
        start = self.index
        if not self.accept("fn"):
            help = ""
            if self.at(*TYPES) and self.peek(2).kind == "(":
                help = "a function starts with `fn`"
            elif self.at(*TYPES):
                help = "there are no global variables: declare it in a function"
            raise self.not_an_item("`fn`", help)
        try:
            result = self._type() if self.at(*TYPES) or self.peek().kind == NAME else VOID
            name = self.name()
            self.expect("(")
            parameters = self.separated(self._parameter, ")")
            if self.at(";"):
                self.expected(
                    "`{`", "a function cannot be declared ahead: define it before its use"
                )
            if self.at("-", ":"):
                self.expected("`{`", f"the result's type goes first, as in `fn i32 {name.text}()`")
            self.header_end()
        except Mismatch:
            return self.damaged_function(start)
        return tree.Function(name.text, parameters, result, self.function_body(), name.span)

    # type = "i32" | "u32" | "i64" | "u64" | "f32" | "f64" | "char" | "bool" | "str"
    def _type(self, help: str = "") -> Type:
        if not self.at(*TYPES):
            self.expected("a type", self.word_help(self.token) or help)
        return TYPES[self.advance().kind]

    # parameter = type name dimension
    def _parameter(self) -> tree.Variable:
        type = self._type("the type goes before the name, as in `i32 n`")
        if self.at("["):
            self.expected("a name", f"the brackets follow the name, as in `{type} v[10]`")
        name = self.name()
        return tree.Variable(type, name.text, self.dimension(), None, name.span)

    # statement = for | ( declaration | read | printf | expression ) ";"
    def other_statement(self) -> tree.Statement:
        first = self.token
        statement: tree.Statement
        if self.at("for"):
            return self._for()
        if self.at(*TYPES):
            statement = self._declaration()
        elif self.accept("read"):
            statement = tree.Read(self._some_arguments("a variable"), self.span_from(first))
        elif self.accept("printf"):
            format, *values = self._some_arguments("a format")
            statement = tree.Print(format, tuple(values), self.span_from(first))
        elif self.at(NAME) and self.peek().kind == NAME:
            message = f"expected a type or a statement, found {first.describe()}"
            self.fail(first.span, message, self.word_help(first))
        else:
            statement = tree.Evaluate(self.expression(), self.span_from(first))
        self.semicolon(first)
        return statement

    # declaration = parameter [ "=" expression ]
    def _declaration(self) -> tree.Declaration:
        first = self.token
        variable = self._parameter()
        if self.accept("="):
            if self.at("{", "[") and variable.dimension:
                self.expected("an expression", "one value fills the whole array")
            variable = variable._replace(initialiser=self.expression())
        if self.at(","):
            self.expected("`;`", "declare each variable on its own")
        return tree.Declaration((variable,), self.span_from(first))

    def _some_arguments(self, first: str) -> tuple[tree.Expression, ...]:
        if self.at("(") and self.peek().kind == ")":
            self.advance()
            self.expected(first)
        return self.arguments()

    # for = "for" "(" type name ":" range
    def _for(self) -> tree.For:
        keyword = self.advance()
        self.expect("(", help=_FOR_HELP)
        type, name = self._type(_FOR_HELP), self.name()
        self.expect(":", help=_FOR_HELP)
        return self.range(keyword, tree.Variable(type, name.text, None, None, name.span))
