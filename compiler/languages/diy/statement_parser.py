"""Parses diy's statements and blocks. Each method is named after the rule above it."""

from diybench.compiler.languages.common.cursor import Mismatch
from diybench.compiler.languages.common.tokens import END, NAME, Token
from diybench.compiler.languages.diy import hints, tree
from diybench.compiler.languages.diy.expression_parser import ExpressionParser
from diybench.compiler.languages.diy.lexer import TYPE_KEYWORDS
from diybench.compiler.languages.diy.types import Type

DECLARATION_STARTS = ("public", "const", *TYPE_KEYWORDS)


class StatementParser(ExpressionParser):
    # type = ( "integer" | "string" | "number" | "void" ) [ "*" ]
    def type(self, what: str = "a type") -> Type:
        if not self.at(*TYPE_KEYWORDS):
            self.expected(what, hints.for_type(self.token))
        return Type(self.advance().kind, 1 if self.accept("*") else 0)

    def name(self) -> Token:
        help = f"`{self.token.text}` is a reserved word" if self.token.kind.isalpha() else ""
        return self.expect(NAME, help=help)

    # parameter = type name
    def parameter(self) -> tree.Local:
        type, name = self.type(), self.name()
        return tree.Local(type, name.text, name.span)

    def semicolon(self) -> None:
        if self.accept(";"):
            return
        if not (self.starts_line() or self.at("}", "else", "while", END)):
            self.expected("`;`")
        self.missing(";", hints.for_missing_semicolon(self))

    # block = "{" { parameter ";" } { statement } "}"
    def block(self) -> tree.Block:
        is_branch = self.previous.kind == "then"
        return self._rest_of_block(self.expect("{"), is_branch)

    def unopened_block(self) -> tree.Block | None:
        """Indented lines that end in a `}` too many are a block whose `{` was left out."""
        if self.spare_closers <= 0 or self.at("{"):
            return None
        header = self.previous
        ahead, depth, margin = int(self.at(";")), 0, self.indent(header)
        while (token := self.peek(ahead)).kind != END and self.indent(token) > margin:
            depth += (token.kind == "{") - (token.kind == "}")
            ahead += 1
        if token.kind != "}" or depth or self.indent(token) != margin:
            return None
        self.spare_closers -= 1
        self.missing("{", f"the `}}` on line {self.line_of(token)} closes nothing")
        return self._rest_of_block(header, is_branch=False)

    def _rest_of_block(self, brace: Token, is_branch: bool) -> tree.Block:
        locals: list[tree.Local] = []
        statements: list[tree.Statement] = []
        while not self.accept("}"):
            if self.at(END) or self._at_top_level_declaration() or self._at_own_else(is_branch):
                self.report_unclosed(brace)
                break
            if self.at(*DECLARATION_STARTS):
                self._local(locals, late=any(map(_is_intact, statements)))
            elif not self.accept(";"):
                statements.append(self._statement())
        return tree.Block(tuple(locals), tuple(statements), self.span_from(brace))

    def _at_own_else(self, is_branch: bool) -> bool:
        """In a file that is short of a `}`, an `else` ends the block after `then`."""
        return is_branch and self.at("else") and self.spare_closers < 0

    def _at_top_level_declaration(self) -> bool:
        """A function's header at the left margin means that a `}` is missing above it."""
        if not (self.at(*DECLARATION_STARTS) and self.gap().endswith("\n")):
            return False
        ahead = 1
        while self.peek(ahead).kind in ("*", "const", *TYPE_KEYWORDS):
            ahead += 1
        return self.peek(ahead + 1).kind == "("

    def _local(self, locals: list[tree.Local], late: bool) -> None:
        start = self.index
        if late:
            help = "move it to the start of the block"
            self.error(self.token.span, "a declaration cannot follow a statement", help)
        while qualifier := self.accept("public", "const"):
            self.error(qualifier.span, f"a local variable cannot be `{qualifier.kind}`")
        try:
            locals.append(self.parameter())
            if self.at(":="):
                help = f"declare it alone, then assign it: `{locals[-1].name} := ...`"
                self.fail(self.token.span, "a local variable cannot be initialised", help)
            if self.at("("):
                locals.pop()
                self.fail(self.previous.span, "a function cannot be declared inside another")
            self.semicolon()
        except Mismatch:
            self._recover(start)

    def _statement(self) -> tree.Statement:
        return self.recovering(self._intact_statement, self._recover)

    # statement = if | do | for | leave | block | simple | ";"
    def _intact_statement(self) -> tree.Statement:
        match self.token.kind:
            case "if":
                return self._if()
            case "do":
                return self._do()
            case "for":
                return self._for()
            case "break" | "continue":
                return self._leave()
            case "{":
                return self.block()
            case ";":
                return tree.Block((), (), self.advance().span)
            case "else":
                self.fail(self.token.span, "`else` has no `if`", hints.for_else(self))
            case "while":
                self.fail(self.token.span, "`while` has no `do`", hints.NO_WHILE_LOOP)
        return self._simple()

    def _body(self) -> tree.Statement:
        return self.unopened_block() or self._statement()

    # if = "if" expression "then" statement [ "else" statement ]
    def _if(self) -> tree.If:
        first = self.token
        branches = []
        while keyword := self.accept("if"):
            condition = self.expression()
            self._keyword("then")
            branches.append(tree.Branch(condition, self._body(), self.span_from(keyword)))
            if not self.accept("else"):
                return tree.If(tuple(branches), None, self.span_from(first))
        return tree.If(tuple(branches), self._body(), self.span_from(first))

    # do = "do" statement "while" expression ";"
    def _do(self) -> tree.Statement:
        first = self.advance()
        body = self._body()
        if self.at(";") and self.peek().kind == "while":
            self.error(self.advance().span, "expected `while`, found `;`", "remove the `;`")
        start = self.index
        try:
            self.expect("while")
            condition = self.expression()
            self.semicolon()
        except Mismatch:
            # A next line that is not the `while` is a statement of its own.
            if self.index > start or not self.starts_line():
                self._recover(start)
            return tree.Damaged((body,), self.span_from(first))
        return tree.DoWhile(body, condition, self.span_from(first))

    # for = "for" expression "in" expression ( "upto" | "downto" ) expression
    #       [ "step" expression ] "do" statement
    def _for(self) -> tree.For:
        keyword = self.advance()
        counter = self.expression()
        self._keyword("in")
        first = self.expression()
        downwards = self._keyword("upto", "downto") == "downto"
        last = self.expression()
        step = self.expression() if self.accept("step") else None
        self._keyword("do")
        body = self._body()
        return tree.For(counter, first, downwards, last, step, body, self.span_from(keyword))

    def _keyword(self, *keywords: str) -> str:
        what = " or ".join(f"`{keyword}`" for keyword in keywords)
        if self.at(";") and not self.token.text and self.peek().kind in keywords:
            help = f"the line break acts as `;` here: move `{self.peek().kind}` up to this line"
            self.error(self.advance().span, f"expected {what}, found the end of the line", help)
        elif self.at(";", "{") and self.token.text != ";" and self._body_follows(keywords[0]):
            # Only the word is missing: the body follows, and perhaps an `else`.
            self.report_expected(what, self.hint())
            self.accept(";")
            return keywords[0]
        if not self.at(*keywords):
            self.expected(what)
        return self.advance().kind

    def _body_follows(self, keyword: str) -> bool:
        """Rather than more of the header, on the next line."""
        return keyword in ("then", "do") and (
            self.at("{") or not self._statement_goes_on(self.index)
        )

    # leave = ( "break" | "continue" ) [ integer ] ";"
    def _leave(self) -> tree.Leave:
        keyword = self.advance()
        level = 1
        if isinstance(self.token.value, int):
            level = self.token.value
            self.advance()
        span = self.span_from(keyword)
        self.semicolon()
        return tree.Leave(keyword.kind, level, span)

    # simple = expression [ "#" expression ] ";"
    def _simple(self) -> tree.Statement:
        first = self.token
        expression = self.expression()
        amount = self.expression() if self.accept("#") else None
        span = self.span_from(first)
        self.semicolon()
        if amount is None:
            return tree.Evaluate(expression, span)
        return tree.Reserve(expression, amount, span)

    def _recover(self, start: int) -> tree.Damaged:
        """Skip the rest of a broken statement, but still parse the statements inside it."""
        parts = []
        first = self.tokens[start]
        self.skip_until((";", "{", "}", "then", "do"), start)
        while self.at(";") and self._statement_goes_on(start):
            self.advance()
            self.skip_until((";", "{", "}", "then", "do"), self.index)
        if self.accept("then", "do") or self.at("{"):
            parts.append(self._statement())
        else:
            self.accept(";")
        if first.kind == "if" and self.accept("else"):
            parts.append(self._statement())
        return tree.Damaged(tuple(parts), self.span_from(first))

    def _statement_goes_on(self, start: int) -> bool:
        """Whether the `;` here is inside a bracket that does close, as in C's `for (;;)`."""
        kinds = [token.kind for token in self.tokens[start : self.index]]
        depth = kinds.count("(") - kinds.count(")")
        for token in self.tokens[self.index : self.index + 100]:
            if depth <= 0 or token.kind in ("{", "}"):
                break
            depth += (token.kind == "(") - (token.kind == ")")
            if depth == 0:
                return True
        # Or before what cannot start a statement, and so must be the rest of this one.
        return self.peek().kind in (")", ",", "+", "/", "%", "|", "then", "upto", "downto", "step")


def _is_intact(statement: tree.Statement) -> bool:
    """A damaged statement may have been meant as a declaration."""
    return not isinstance(statement, tree.Damaged)
