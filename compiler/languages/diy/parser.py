"""Parses a diy file's declarations. Each method is named after the rule above it."""

from diybench.compiler.languages.common.cursor import Mismatch
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import END, NAME, STRING, Token
from diybench.compiler.languages.diy import hints, tree
from diybench.compiler.languages.diy.dialect import Dialect
from diybench.compiler.languages.diy.lexer import tokenize
from diybench.compiler.languages.diy.statement_parser import DECLARATION_STARTS, StatementParser
from diybench.compiler.languages.diy.types import UNKNOWN, Type
from diybench.compiler.source import Span


def parse(
    reporter: Reporter, dialect: Dialect = Dialect.DIY, tokens: list[Token] | None = None
) -> tree.File:
    """The tree of as much as could be parsed; the reporter has the errors."""
    return _Parser(tokens or tokenize(reporter), reporter, dialect).file()


class _Parser(StatementParser):
    def __init__(self, tokens: list[Token], reporter: Reporter, dialect: Dialect) -> None:
        super().__init__(tokens, reporter)
        self._dialect = dialect

    # file = { declaration }
    def file(self) -> tree.File:
        declarations = []
        while not self.at(END):
            start = self.index
            try:
                declarations.append(self._declaration())
            except Mismatch:
                self._skip_declaration(start)
        return tree.File(tuple(declarations), Span(0, len(self.reporter.source.text)))

    # declaration = [ "public" ] [ "const" ] type name ( variable | function )
    def _declaration(self) -> tree.Variable | tree.Function:
        public = self.accept("public") is not None
        constant = self.accept("const")
        if constant and self.at("public"):
            self.error(self.advance().span, "`public` must come before `const`")
            public = True
        if not (public or constant or self.at(*DECLARATION_STARTS)):
            message = f"expected a declaration, found {self.token.describe()}"
            self.fail(self.token.span, message, hints.for_declaration(self))
        type, name = self.type(), self.name()
        if not self.accept("("):
            return self._variable(public, constant is not None, type, name)
        if constant:
            self.error(constant.span, "a function cannot be declared `const`", "remove `const`")
        return self._function(public, type, name)

    # variable = [ ":=" ( [ "-" ] integer | [ "-" ] real | [ "const" ] string | name ) ] ";"
    def _variable(self, public: bool, constant: bool, type: Type, name: Token) -> tree.Variable:
        initialiser = None
        constant_text = False
        if self.accept(":="):
            constant_text = self.accept("const") is not None
            if constant_text and not self.at(STRING):
                self.expected("a string after `const`")
            initialiser = self._initialiser()
            if not (self.at(";", END) or self.starts_line()):
                self.expected("`;`", hints.ONE_VALUE)
        self.semicolon()
        return tree.Variable(
            public, constant, type, name.text, initialiser, constant_text, name.span
        )

    def _initialiser(self) -> tree.Literal | tree.Name:
        first = self.token
        if self.accept(NAME):
            return tree.Name(first.text, first.span)
        negative = self.accept("-") is not None
        value = self.token.value
        if value is None or (negative and isinstance(value, bytes)):
            self.expected("a literal or a name", hints.ONE_VALUE)
        self.advance()
        if negative and not isinstance(value, bytes):
            value = -value
        return tree.Literal(value, self.span_from(first))

    # function = "(" [ parameter { "," parameter } ] ")" [ block ] ";"
    def _function(self, public: bool, result: Type, name: Token) -> tree.Function:
        start = self.index
        parameters: tuple[tree.Local, ...] = ()
        damaged = False
        try:
            parameters = self.separated(self.parameter, ")")
            if not (self.at(";", "{") or self.starts_line()):
                self.expected("`{` or `;`")
        except Mismatch:
            parameters, damaged = self._skip_parameters(start), True
        if self.at(";") and self.peek().kind == "{":
            self._report_detached_body(quietly=damaged)
        body = self.block() if self.at("{") else self.unopened_block()
        if body:
            self._end_of_body()
        elif not self.accept(";") and not damaged:
            self.semicolon()
        return tree.Function(public, result, name.text, parameters, body, name.span, damaged)

    def _skip_parameters(self, start: int) -> tuple[tree.Local, ...]:
        """Skip a broken header. Any name in it may be a parameter, of any type."""
        while not self.at("{", "public", END):
            if self.at(";") and (self.previous.kind == ")" or not self._header_goes_on()):
                break
            self.advance()
        names = {
            token.text: token for token in self.tokens[start : self.index] if token.kind == NAME
        }
        return tuple(tree.Local(UNKNOWN, name, token.span) for name, token in names.items())

    def _header_goes_on(self) -> bool:
        ahead = 1
        while self.peek(ahead).kind not in ("(", ")", "{", END):
            ahead += 1
        return self.peek(ahead).kind == ")"

    def _report_detached_body(self, quietly: bool) -> None:
        semicolon = self.advance()
        if quietly:
            return
        if semicolon.text:
            self.error(semicolon.span, "`;` ends the declaration before its body", "remove it")
        else:
            self.error(
                self.token.span,
                "a function's `{` must be on the same line as its header",
                "the line break after `)` acts as `;`: move the `{` up",
            )

    def _end_of_body(self) -> None:
        # Before anything but a declaration, the fault is an extra `}` and is reported next.
        if self.accept(";") or self.unclosed_at == self.index:
            return
        if self.at(*DECLARATION_STARTS, END):
            report = self.reporter.warning if self._dialect is Dialect.FACTORIAL else self.error
            report(
                self.after_previous(),
                "expected `;` after the function's body",
                "write `};`: a line break after `}` does not act as `;`",
            )

    def _skip_declaration(self, start: int) -> None:
        """Skip to the next declaration that is outside any braces."""
        depth = 0
        while not self.at(END):
            may_start = self.starts_line() or self.previous.kind == ";"
            if self.index > start and depth <= 0 and may_start and self.at(*DECLARATION_STARTS):
                break
            depth += self.at("{") - self.at("}")
            self.advance()
        self.doubt_names(start)
