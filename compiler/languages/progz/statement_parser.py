"""Parses progz's statements and expressions. Each method is named after the rule above it."""

from diybench.compiler.languages.common.cursor import Cursor
from diybench.compiler.languages.common.precedence import Precedence
from diybench.compiler.languages.common.tokens import END, INTEGER, INVALID, NAME, STRING, Token
from diybench.compiler.languages.progz import hints, tree
from diybench.compiler.languages.progz.lexer import KEYWORDS

_PRECEDENCE = Precedence("+ -", "* / % < > <= >= == != & |")
_SECTION_STARTS = ("func", "HICODE", "KTHKBYE", END)
_RESUMES = frozenset({";", "{", "}", "?", "$", "Int", *_SECTION_STARTS})


class StatementParser(Cursor):
    def hint(self) -> str:
        return hints.for_unexpected_token(self)

    def name(self) -> Token:
        if self.at(*KEYWORDS) and not self.starts_line():
            word = self.advance()  # Or recovery would take it for the start of something.
            help = f"`{word.text}` is a reserved word"
            self.fail(word.span, f"expected a name, found `{word.text}`", help)
        return self.expect(NAME)

    def semicolon(self) -> None:
        if self.accept(";"):
            return
        has_ended = self.starts_line() or self.at("}", *_SECTION_STARTS)
        if not has_ended or self.at(*_PRECEDENCE.levels):
            self.expected("`;`")
        self.missing(";")

    # block = "{" { statement } "}"
    def block(self) -> tree.Block:
        brace = self.token
        if not self.accept("{"):
            help = self.hint() or "a body needs its braces, even for one statement"
            if self.spare_closers <= 0 or self.at("("):
                self.expected("`{`", help)
            # Only the `{` is lost, so the block still ends at its `}`.
            self.spare_closers -= 1
            self.missing("{", help)
        statements = []
        while not self.accept("}"):
            if self.at(*_SECTION_STARTS):
                self._report_unclosed(brace)
                break
            statements.append(self.statement())
        return tree.Block(tuple(statements), self.span_from(brace))

    def _report_unclosed(self, brace: Token) -> None:
        # An unclosed string may have swallowed the `}`.
        if not any(token.kind == INVALID and "}" in token.text for token in self.tokens):
            self.report_unclosed(brace, self.token.describe())

    # statement = write | "LEARNTHZ" cell ";" | "call" name ";" | assignment | if | while
    def statement(self) -> tree.Statement:
        return self.recovering(self._statement, self.recover)

    def _statement(self) -> tree.Statement:
        first = self.token
        if self.at("?"):
            return self._if()
        if self.at("$"):
            return self._while()
        statement: tree.Statement
        if self.at(NAME):
            statement = self._assignment()
        elif self.at("VISIVEL"):
            statement = self._write()
        elif self.accept("LEARNTHZ"):
            statement = tree.Read(self._cell(self.name()), self.span_from(first))
        elif self.accept("call"):
            statement = tree.Call(self.name(), self.span_from(first))
        else:
            self.fail(first.span, *hints.for_statement(self))
        self.semicolon()
        return statement

    # write = "VISIVEL" ( string | factor ) ";"
    def _write(self) -> tree.Statement:
        first = self.advance()
        if text := self.accept(STRING):
            return tree.WriteText(text, self.span_from(first))
        value = self._factor()
        if self.at(*_PRECEDENCE.levels):
            self.expected("`;`", "to write the value of an expression, put it in parentheses")
        return tree.WriteInteger(value, self.span_from(first))

    # assignment = cell "=" expression ";"
    def _assignment(self) -> tree.Assign:
        target = self._cell(self.advance())
        if not (self.at("=") or target.indices) and (help := hints.for_word(self, target.name)):
            self.fail(target.span, f"expected a statement, found `{target.name.text}`", help)
        self.expect("=", help=hints.for_assignment(self))
        value = self._expression()
        return tree.Assign(target, value, target.span.to(value.span))

    # if = "?" condition block [ "_" block ]
    def _if(self) -> tree.If:
        first = self.advance()
        condition, then = self._condition(), self.block()
        otherwise = self.block() if self.accept("_") else None
        return tree.If(condition, then, otherwise, self.span_from(first))

    # while = "$" condition block
    def _while(self) -> tree.While:
        first = self.advance()
        return tree.While(self._condition(), self.block(), self.span_from(first))

    # condition = "(" expression ")"
    def _condition(self) -> tree.Expression:
        self.expect("(")
        condition = self._expression()
        self.expect(")", help="equality is written `==`" if self.at("=") else "")
        return condition

    # expression = parcel { ( "+" | "-" ) parcel }
    # parcel = factor { other-operator factor }
    def _expression(self) -> tree.Expression:
        return self.nested(lambda: _PRECEDENCE.parse(self, self._factor))

    # factor = integer | cell | "(" expression ")"
    def _factor(self) -> tree.Expression:
        first = self.token
        if self.at(INTEGER):
            return self.literal()
        if self.accept("("):
            inner = self._expression()
            self.expect(")")
            return tree.Parenthesised(inner, self.span_from(first))
        return self._cell(self.expect(NAME, "an expression"))

    def literal(self, help: str = "") -> tree.Literal:
        token = self.expect(INTEGER, "an integer literal", help)
        assert isinstance(token.value, int)
        return tree.Literal(token.value, token.span)

    # cell = name [ "[" expression "]" [ "[" expression "]" ] ]
    def _cell(self, name: Token) -> tree.Cell:
        indices: list[tree.Expression] = []
        while len(indices) < 2 and self.accept("["):
            indices.append(self._expression())
            self.expect("]", help=hints.TWO_BRACKETS if self.at(",") else "")
        return tree.Cell(name, tuple(indices), self.span_from(name))

    def recover(self, start: int) -> tree.Block:
        """Skip the rest of a broken construct, but still parse the bodies in it."""
        first = self.tokens[start]
        if self.index == start and not self.at("{", ";"):
            self.advance()
        if first.kind != "}":
            while not (self.at(*_RESUMES) or self._after_unclosed_string()):
                self.advance()
        self.doubt_names(start)
        bodies = []
        if self.at("{"):
            bodies.append(self.block())
        else:
            self.accept(";")
        if self.at("_") and self.peek().kind == "{":
            self.advance()
            bodies.append(self.block())
        return tree.Block(tuple(bodies), self.span_from(first))

    def _after_unclosed_string(self) -> bool:
        """It ran to the end of its line, and took the `;` with it."""
        return self.previous.kind == INVALID and self.starts_line()
