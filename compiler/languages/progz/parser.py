"""Parses the outline of a progz program. Each method is named after the rule above it.

A part that is out of its place is reported and kept, so that the uses of its name still resolve.
"""

from diybench.compiler.languages.common.cursor import Mismatch
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import END, NAME
from diybench.compiler.languages.progz import hints, tree
from diybench.compiler.languages.progz.lexer import tokenize
from diybench.compiler.languages.progz.statement_parser import StatementParser
from diybench.compiler.source import Span


def parse(reporter: Reporter) -> tree.Program:
    """The tree of as much as could be parsed; the reporter has the errors."""
    return _Parser(reporter).program()


class _Parser(StatementParser):
    def __init__(self, reporter: Reporter) -> None:
        super().__init__(tokenize(reporter), reporter)
        self._variables: list[tree.Variable] = []
        self._functions: list[tree.Function] = []
        self._statements: list[tree.Statement] = []

    # program = variable { variable } { function } "HICODE" { statement } "KTHKBYE"
    def program(self) -> tree.Program:
        if self.at("func", "HICODE") and all(token.kind != "Int" for token in self.tokens):
            help = "the grammar asks for at least one, used or not: start with `Int a;`"
            self.error(self.token.span, "the program declares no variable", help)
        self._declarations()
        main = self._main()
        everything = Span(0, len(self.reporter.source.text))
        return tree.Program(tuple(self._variables), tuple(self._functions), main, everything)

    def _declarations(self) -> None:
        body_is_marked = any(token.kind == "HICODE" for token in self.tokens)
        while not self.at("HICODE", "KTHKBYE", END):
            if self.at("Int") and self._functions:
                help = "move it to the top of the file"
                self.error(self.token.span, "a variable cannot be declared after a function", help)
            if self.at("Int", "func"):
                self._declaration()
            elif body_is_marked or hints.resembles(self.token, "Int", "func"):
                self._skip_to_declaration()
            else:
                return

    def _declaration(self) -> None:
        start = self.index
        try:
            if self.accept("Int"):
                self._variable()
            else:
                self._function()
        except Mismatch:
            self._statements.append(self.recover(start))

    def _skip_to_declaration(self) -> None:
        start = self.index
        self.report_expected("`Int`, `func` or `HICODE`", hints.for_declaration(self))
        self.advance()
        self.skip_until(("Int", "func", "HICODE"), start)

    # variable = "Int" name [ "=" integer | "[" integer "]" [ "[" integer "]" ] ] ";"
    def _variable(self) -> None:
        name = self.name()
        initialiser = self.literal(hints.ONE_LITERAL) if self.accept("=") else None
        dimensions: list[tree.Literal] = []
        while not initialiser and len(dimensions) < 2 and self.accept("["):
            dimensions.append(self.literal("the size of an array is written out in digits"))
            self.expect("]", help=hints.TWO_BRACKETS if self.at(",") else "")
        if help := hints.for_declarator(self, is_initialised=initialiser is not None):
            self.expected("`;`", help)
        self.semicolon()
        self._variables.append(tree.Variable(name.text, tuple(dimensions), initialiser, name.span))

    # function = "func" name block
    def _function(self) -> None:
        self.advance()
        name = self.name()
        self._functions.append(tree.Function(name.text, self.block(), name.span))

    def _main(self) -> tree.Block:
        first = self.token
        self._marker("HICODE", "the statements start after it")
        while not (self.at("KTHKBYE", END) or self._at_misspelt("KTHKBYE")):
            if self.at("Int", "func"):
                what = "variable" if self.at("Int") else "function"
                message = f"a {what} cannot be declared after `HICODE`"
                self.error(self.token.span, message, "move it up")
                self._declaration()
            else:
                self._statements.append(self.statement())
        if self.index:
            self._marker("KTHKBYE", "it ends the program")
        main = tree.Block(tuple(self._statements), self.span_from(first))
        if not self.at(END):
            self.error(self.token.span, f"found {self.token.describe()} after `KTHKBYE`")
        return main

    def _marker(self, keyword: str, purpose: str) -> None:
        if self.accept(keyword):
            return
        if self._at_misspelt(keyword):
            self.report_expected(f"`{keyword}`", f"did you mean `{keyword}`?")
            self.advance()
        else:
            self.report_expected(f"`{keyword}`", purpose)

    def _at_misspelt(self, keyword: str) -> bool:
        is_assigned = self.peek().kind in ("=", "[")
        return self.at(NAME) and not is_assigned and hints.resembles(self.token, keyword)
