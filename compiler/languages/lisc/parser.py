"""The rules of LisC's grammar that are its own. Each method is named after the rule above it."""

from diybench.compiler.languages.common.cursor import Mismatch
from diybench.compiler.languages.common.precedence import Precedence
from diybench.compiler.languages.common.tokens import INVALID, NAME
from diybench.compiler.languages.lisc.lexer import (
    DECLARERS,
    FOREIGN_WORDS,
    KEYWORDS,
    STATEMENT_KEYWORDS,
    STRING,
    TYPES,
)
from diybench.compiler.languages.procedural import tree
from diybench.compiler.languages.procedural.expression_parser import PRIMARY_STARTS
from diybench.compiler.languages.procedural.parser import Parser
from diybench.compiler.languages.procedural.types import VOID, Type

_ECHO_HELP = 'join values with `<<`, or use a format: `echo "%d" (n);`'
_FOR_HELP = "a loop is written `for (i, 0, 10) { }`, with `i` declared before it"


class LiscParser(Parser):
    precedence = Precedence("||", "&&", "== != < <= > >=", "<<", "+ -", "* /", "% %%")
    prefixes = ("-", "!")
    keywords = KEYWORDS
    statement_keywords = STATEMENT_KEYWORDS
    function_keyword = "defun"
    function_names = (NAME, "start")
    declarers = DECLARERS
    foreign_words = FOREIGN_WORDS
    update_help = "there is no `++` or `+=`: write `set n n + 1;`"

    def hint(self) -> str:
        if self.at("nil"):
            return "no type has `nil` as a value"
        if self.at("{", "[") and not self.starts_line() and self.previous.kind != ")":
            return "a list of values goes in braces, and only in an array's declaration"
        before_operand = [token.kind for token in self.tokens[self.index - 3 : self.index - 1]]
        if self.at(",") and before_operand == ["echo", "("]:
            return _ECHO_HELP
        return super().hint() or ("equality is `==`" if self.at("=") else "")

    # item = function | declaration ";"
    def item(self) -> tree.Function | tree.Declaration:
        if self.at("defun"):
            return self._function()
        if not self.at(*DECLARERS):
            raise self.not_an_item("`defun` or a declaration", self._type_help())
        first, declaration = self.token, self._declaration()
        self.semicolon(first)
        return declaration

    def _type_help(self) -> str:
        if not self.at(*TYPES, "void"):
            return ""
        if self.at("void") or self.peek(2).kind == "(":
            return f"a function is written `defun name(parameters)({self.token.kind}) {{ }}`"
        return f"a declaration starts with `def{self.token.kind}`"

    # function = "defun" name "(" [ parameter { "," parameter } ] ")" result ( block | ";" )
    def _function(self) -> tree.Function:
        start = self.index
        self.advance()
        try:
            name = self.name("start")
            self.expect("(")
            parameters = self.separated(self._parameter, ")")
            result = self._result()
            if not self.at(";"):
                self.header_end()
        except Mismatch:
            return self.damaged_function(start)
        body = None if self.accept(";") else self.function_body()
        return tree.Function(name.text, parameters, result, body, name.span)

    # result = "(" [ "void" | type [ "[" "]" ] ] ")"
    def _result(self) -> Type:
        self.expect("(", help="the result's type follows in parentheses; write `()` for none")
        type = VOID if self.accept("void") or self.at(")") else self._type()
        if type != VOID and self.accept("["):
            self.expect("]", help="a result takes its length from what is returned")
            type = type if type == STRING else type.array()
        self.expect(")")
        return type

    # type = "int" | "float" | "bool" | "char" | "string"
    def _type(self) -> Type:
        if self.at(*DECLARERS):
            self.expected("a type", f"here it is just `{DECLARERS[self.token.kind]}`")
        if not self.at(*TYPES):
            self.expected("a type", self.word_help(self.token))
        return TYPES[self.advance().kind]

    # parameter = type name dimension
    def _parameter(self) -> tree.Variable:
        type = self._type()
        if self.at("["):
            self.expected("a name", f"the brackets follow the name, as in `{type} v[]`")
        name = self.name()
        return tree.Variable(type, name.text, self.dimension(), None, name.span)

    # declaration = ( "defint" | "deffloat" | "defbool" | "defchar" | "defstring" )
    #               variable { "," variable }
    def _declaration(self) -> tree.Declaration:
        keyword = self.advance()
        variables = [self._variable(DECLARERS[keyword.kind])]
        while self.accept(","):
            variables.append(self._variable(DECLARERS[keyword.kind]))
        return tree.Declaration(tuple(variables), self.span_from(keyword))

    # variable = name dimension [ [ "=" ] ( expression | "{" [ expressions ] "}" ) ]
    def _variable(self, type: Type) -> tree.Variable:
        name, dimension = self.name(), self.dimension()
        initialiser: tree.Expression | tree.Elements | None = None
        has_sign = self.accept("=") is not None
        if self.at("{") and (has_sign or dimension or not self.starts_line()):
            initialiser = self._elements()
        elif has_sign or self.at(*PRIMARY_STARTS, *self.prefixes, "start", INVALID):
            initialiser = self.expression()
        return tree.Variable(type, name.text, dimension, initialiser, name.span)

    def _elements(self) -> tree.Elements:
        brace = self.advance()
        try:
            return tree.Elements(self.separated(self.expression, "}"), self.span_from(brace))
        except Mismatch:
            # Its `}` must not be taken for the end of the block.
            self.skip_until(("}", ";"), self.index)
            if not self.accept("}"):
                self.forget_opener()
            raise

    # statement = for | ( declaration | set | read | echo | "break" | "continue" | call ) ";"
    def other_statement(self) -> tree.Statement:
        first = self.token
        statement: tree.Statement
        if self.at("for"):
            return self._for()
        if self.at(*DECLARERS):
            statement = self._declaration()
        elif self.accept("set"):
            statement = self._set()
        elif self.accept("read"):
            statement = self._read()
        elif self.accept("echo"):
            statement = self._echo()
        elif self.accept("break", "continue"):
            statement = tree.Leave(first.kind, first.span)
        else:
            statement = self._call()
        self.semicolon(first)
        return statement

    # set = "set" target expression
    def _set(self) -> tree.Set:
        keyword, target = self.previous, self._target()
        if self.at("="):
            self.error(self.advance().span, "`set` takes no `=`", "remove it")
        return tree.Set(target, self.expression(), self.span_from(keyword))

    # target = name [ "[" expression "]" ]
    def _target(self) -> tree.Expression:
        token = self.name()
        name = tree.Name(token.text, token.span)
        return self.suffix(name) or name

    # read = "read" ( target | "(" target { "," target } ")" )
    def _read(self) -> tree.Read:
        keyword = self.previous
        if not self.accept("("):
            target = self._target()
            if self.at(","):
                self.expected("`;`", "put several variables in parentheses: `read (a, b);`")
            return tree.Read((target,), self.span_from(keyword))
        if self.at(")"):
            self.expected("a name")
        return tree.Read(self.separated(self._target, ")"), self.span_from(keyword))

    # echo = "echo" expression [ arguments ]
    def _echo(self) -> tree.Print:
        keyword, text = self.previous, self.expression()
        if self.at(",", NAME) and not self.starts_line():
            self.expected("`;`", FOREIGN_WORDS.get(self.token.text, _ECHO_HELP))
        values = self.arguments() if self.at("(") else None
        return tree.Print(text, values, self.span_from(keyword))

    # call = name arguments
    def _call(self) -> tree.Evaluate:
        first = self.token
        if not self.at(*self.function_names) or self.peek().kind != "(":
            help = self._type_help()
            if self.at(NAME):
                help = f"assignment is written `set {first.text} value;`"
                if self.peek().kind not in ("=", "[", "+", "*", "/"):
                    help = self.word_help(first) or help
            self.fail(first.span, f"expected a statement, found {first.describe()}", help)
        name = tree.Name(self.advance().text, first.span)
        call = tree.Call(name, self.arguments(), self.span_from(first))
        return tree.Evaluate(call, call.span)

    # for = "for" "(" name "," range
    def _for(self) -> tree.For:
        keyword = self.advance()
        self.expect("(", help=_FOR_HELP)
        name = self.expect(NAME, help=_FOR_HELP)
        self.expect(",", help=_FOR_HELP)
        return self.range(keyword, tree.Name(name.text, name.span))
