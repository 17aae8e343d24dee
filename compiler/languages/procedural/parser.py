"""Parses files, blocks and the statements that both languages have, and recovers from errors.

A lost or extra brace is the error that most easily sets off others. So the braces of the whole
file are counted first, and where one kind is short, the parser goes on as if it had been written.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from diybench.compiler.languages.common.cursor import Mismatch
from diybench.compiler.languages.common.tokens import END, INTEGER, INVALID, NAME, Token
from diybench.compiler.languages.procedural import tree
from diybench.compiler.languages.procedural.expression_parser import ExpressionParser
from diybench.compiler.languages.procedural.types import UNKNOWN, Type
from diybench.compiler.source import Span


class Parser(ExpressionParser, ABC):
    function_keyword: ClassVar[str]
    declarers: ClassVar[Mapping[str, Type]]
    """The keywords that start a declaration."""
    statement_keywords: ClassVar[tuple[str, ...]]
    """Those that only ever start a statement, where parsing can resume after an error."""

    @abstractmethod
    def item(self) -> tree.Function | tree.Declaration:
        """What may stand outside functions."""

    @abstractmethod
    def other_statement(self) -> tree.Statement:
        """Any statement but those that this class parses."""

    # file = { item }
    def file(self) -> tree.File:
        items: list[tree.Function | tree.Declaration] = []
        while not self.at(END):
            start = self.index
            try:
                items.append(self.item())
            except Mismatch:
                self._skip_item(start)
        return tree.File(tuple(items), Span(0, len(self.reporter.source.text)))

    def doubt_names(self, damaged_from: int) -> None:
        damaged = self.tokens[damaged_from : self.index]
        names = (token.text for token in damaged if token.kind in self.function_names)
        self.reporter.doubtful_names.update(names)

    def not_an_item(self, what: str, help: str = "") -> Mismatch:
        if self.at(";"):
            help = "remove it"
        elif self.spare_closers > 0:
            help = "is there one `}` too many?"
        help = help or self.word_help(self.token) or "statements belong inside a function"
        self.report_expected(what, help)
        return Mismatch()

    def function_body(self) -> tree.Block:
        body = self.block()
        if self.spare_closers > 0 and not self.at(self.function_keyword, END):
            return _damaged(body)  # The rest of it follows, and is reported next.
        return body

    def damaged_function(self, start: int) -> tree.Function:
        """Skip a broken header, but still parse the body."""
        while not self.at("{", self.function_keyword, END) and not (
            self.previous.kind == ";" and self.starts_line()
        ):
            self.advance()
        self.doubt_names(start)
        if not self.at("{"):
            raise Mismatch
        return tree.Function("", (), UNKNOWN, self.function_body(), self.tokens[start].span)

    def header_end(self) -> None:
        """A function's body comes next, even if its `{` is lost."""
        if not self.at("{") and self.spare_closers <= 0:
            self.expected("`{`")

    # dimension = [ "[" [ integer ] "]" ]
    def dimension(self) -> tree.Dimension | None:
        bracket = self.accept("[")
        if bracket is None:
            return None
        digits = self.accept(INTEGER)
        if not digits and not self.at("]"):
            self.expected("a length", "an array's length is an integer literal")
        if digits and not self.at("]"):
            self.expected("`]`", "an array's length is one integer literal")
        self.advance()
        if self.at("[") and self.peek(2).kind != ",":
            self.fail(self.token.span, "an array has only one dimension", "index it as `i * n + j`")
        length = digits and tree.Number(digits.text, False, digits.span)
        return tree.Dimension(length, self.span_from(bracket))

    def semicolon(self, first: Token) -> None:
        if self.accept(";"):
            return
        if not (self.starts_line() or self.at("}", END)):
            # A misspelt `while` or `if` looks like a call, up to its block.
            self.expected("`;`", self.word_help(first) if self.at("{") else "")
        self.missing(";")

    # block = "{" { statement | ";" } "}"
    def block(self) -> tree.Block:
        first = self.token
        if self.accept("{"):
            return self._rest_of_block(first)
        if self.spare_closers > 0:
            self.missing("{")
            self.spare_closers -= 1
            return self._rest_of_block(self.previous)
        if not self.at(*self.statement_keywords, NAME):
            self.expected("`{`")
        self.report_expected("`{`", "a body needs braces, even around one statement")
        return _damaged(tree.Block((self._statement(),), self.span_from(first)))

    def forget_opener(self) -> None:
        """A `{` with no `}` has been reported, so no block is to be blamed for it."""
        self.spare_closers += 1

    def _rest_of_block(self, brace: Token) -> tree.Block:
        statements: list[tree.Statement] = []
        while not self.at("}"):
            if self._closer_is_lost():
                self.forget_opener()
                self.report_unclosed(brace)
                return _damaged(tree.Block(tuple(statements), self.span_from(brace)))
            if not self.accept(";"):
                statements.append(self._statement())
        self.advance()
        return tree.Block(tuple(statements), self.span_from(brace))

    def _closer_is_lost(self) -> bool:
        if self.at(self.function_keyword):
            return self.spare_closers < 0 or self.unclosed_at == self.index
        return self.at(END) or (self.at("else") and self.spare_closers < 0)

    def _statement(self) -> tree.Statement:
        return self.recovering(self._intact_statement, self._recover)

    # statement = block | if | while | return | the language's own
    def _intact_statement(self) -> tree.Statement:
        match self.token.kind:
            case "{":
                return self.block()
            case "if":
                return self._if()
            case "while":
                return self._while()
            case "return":
                return self._return()
            case "else":
                help = "it must follow the `}` of an `if`, with no `;` between"
                self.fail(self.token.span, "`else` has no `if`", help)
            case self.function_keyword:
                message = "a function cannot be defined inside another"
                self.fail(self.token.span, message, "move it above this one")
        return self.other_statement()

    # if = "if" condition block [ "else" ( if | block ) ]
    def _if(self) -> tree.If:
        first = self.token
        branches = []
        while keyword := self.accept("if"):
            branches.append(tree.Branch(self._condition(), self.block(), self.span_from(keyword)))
            if not self.accept("else"):
                return tree.If(tuple(branches), None, self.span_from(first))
        return tree.If(tuple(branches), self.block(), self.span_from(first))

    # while = "while" condition block
    def _while(self) -> tree.While:
        keyword = self.advance()
        return tree.While(self._condition(), self.block(), self.span_from(keyword))

    # condition = "(" expression ")"
    def _condition(self) -> tree.Expression:
        self.expect("(", help="a condition goes in parentheses")
        condition = self.expression()
        self.expect(")")
        return condition

    # range = expression "," expression [ "," expression ] ")" block
    def range(self, keyword: Token, counter: tree.Variable | tree.Name) -> tree.For:
        first = self.expression()
        self.expect(",", help="give the first value, the limit, and perhaps a step, with commas")
        limit = self.expression()
        step = self.expression() if self.accept(",") else None
        self.expect(")")
        return tree.For(counter, first, limit, step, self.block(), self.span_from(keyword))

    # return = "return" [ expression ] ";"
    def _return(self) -> tree.Return:
        keyword = self.advance()
        value = None if self.at(";", "}") else self.expression()
        span = self.span_from(keyword)
        self.semicolon(keyword)
        return tree.Return(value, span)

    def _recover(self, start: int) -> tree.Damaged:
        """Skip the rest of a broken statement, but still parse the blocks that belong to it."""
        first = self.tokens[start]
        if self.index == start:
            self.advance()
        while not self._can_resume(first) and not self._at_block() and not self.at("}", END):
            if self.at("{"):
                self.skip_until(("}",), self.index)
            self.advance()
        if self._may_declare(self.tokens[start : self.index]):
            self.doubt_names(start)
        parts: list[tree.Statement] = []
        if first.kind == self.function_keyword:
            self._skip_braces()
        elif self.at("{") and self.previous.kind != ";":
            parts.append(self._statement())
        if first.kind in ("if", "else", NAME) and self.accept("else") and not self.at("}", END):
            parts.append(self._statement())
        return tree.Damaged(tuple(parts), self.span_from(first), self._declared_at(start))

    def _may_declare(self, skipped: list[Token]) -> bool:
        """A call or a statement with a keyword declares nothing, unless it ran into what does."""
        kinds = [token.kind for token in skipped]
        if any(kind in ("for", *self.declarers) for kind in kinds):
            return True
        return kinds[0] not in self.statement_keywords and kinds[:2] != [NAME, "("]

    def _declared_at(self, start: int) -> tree.Variable | None:
        """What a broken declaration still tells of its first name."""
        keyword, name = self.tokens[start : start + 2]
        if keyword.kind not in self.declarers or name.kind != NAME:
            return None
        is_plain = self.tokens[start + 2].kind not in ("[", "(")
        type = self.declarers[keyword.kind] if is_plain else UNKNOWN
        return tree.Variable(type, name.text, None, None, name.span)

    def _can_resume(self, first: Token) -> bool:
        keywords = (*self.statement_keywords, self.function_keyword)
        if self.starts_line() and (self.at(*keywords) or first.kind == INVALID):
            return True
        # The semicolons of C's `for (;;)` end nothing.
        return self.previous.kind == ";" and (first.kind != "for" or self.starts_line())

    def _at_block(self) -> bool:
        """Braces around a list of values are not one."""
        if not self.at("{"):
            return False
        ahead = 1
        while self.peek(ahead).kind not in (";", "{", "}", END, *self.statement_keywords):
            ahead += 1
        return self.peek(ahead).kind != "}" or self.previous.kind in (")", "else")

    def _skip_braces(self) -> None:
        depth = 0
        while not self.at(END) and (depth or self.at("{")):
            depth += self.at("{") - self.at("}")
            self.advance()

    def _skip_item(self, start: int) -> None:
        """Skip to the next function, or to a declaration at the left margin."""
        if self.index == start:
            self.advance()
        while not self.at(self.function_keyword, END) and not (
            self.at(*self.declarers) and self.gap().endswith("\n")
        ):
            self.advance()
        self.doubt_names(start)


def _damaged(block: tree.Block) -> tree.Block:
    """Marked, so that nothing is concluded from how it ends."""
    return block._replace(statements=(*block.statements, tree.Damaged((), block.span)))
