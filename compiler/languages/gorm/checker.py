"""neo-gorm's typing rules. Operands have one type, which a literal takes from its context."""

from collections.abc import Sequence

from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.gorm.lexer import F64, FOREIGN_WORDS, I32, I64, KEYWORDS, STR, U64
from diybench.compiler.languages.procedural import checked, tree
from diybench.compiler.languages.procedural.checker import Checker
from diybench.compiler.languages.procedural.expression_checker import COMPARISONS, INVALID
from diybench.compiler.languages.procedural.literals import value_in
from diybench.compiler.languages.procedural.types import BOOL, CHAR, UNKNOWN, VOID, Kind, Type

_ARITHMETIC = ("+", "-", "*", "/", "%")


def _can_cast(source: Type, target: Type) -> bool:
    if target.is_integer:
        return source.is_number or source in (CHAR, BOOL)
    if target == CHAR and source.is_integer:
        return True
    return source == target or (source.is_number and target.is_number)


class GormChecker(Checker):
    string_type = STR
    status_type = I32
    keywords = KEYWORDS
    foreign_words = FOREIGN_WORDS
    strings_are_terminated = False
    later_function_help = "move it above its first use"
    main = "main"
    main_header = "fn i32 main()"
    main_needs_return = True

    def __init__(self, reporter: Reporter, file: tree.File) -> None:
        super().__init__(reporter, file)
        self._untyped: dict[int, bool] = {}

    def coerce(self, value: checked.Expression, type: Type) -> None:
        return None

    def conversion_help(self, node: tree.Expression, found: Type, wanted: Type) -> str:
        if isinstance(node, tree.Binary) and node.operator.kind == "=" and wanted == BOOL:
            return "`=` assigns; compare with `==`"
        if wanted == BOOL and found.is_number:
            return f"compare it: `!= {'0' if found.is_integer else '0.0'}`"
        if {found, wanted} == {CHAR, STR}:
            return "a `char` is written 'a' and a `str` \"a\"; neither converts to the other"
        if not _can_cast(found, wanted):
            return ""
        text = self.reporter.source.excerpt(node.span)
        if len(text) > 30 or "\n" in text:
            text = "(...)"
        elif isinstance(node, tree.Binary | tree.Prefix):
            text = f"({text})"
        return f"nothing converts by itself: write `{text} as {wanted}`"

    def own_expression(self, node: tree.Expression, wanted: Type) -> checked.Expression:
        match node:
            case tree.Number():
                return self._number(node, wanted)
            case tree.Length():
                return self._length(node)
            case tree.Cast():
                return self._cast(node)
        assert isinstance(node, tree.Binary)
        match node.operator.kind:
            case "=":
                return self._assign(node)
            case "..":
                return self._concatenate(node)
            case "&" | "&&" | "|" | "||":
                return self.logical(node)
        return self._operation(node, wanted)

    def _number(self, node: tree.Number, wanted: Type) -> checked.Expression:
        if wanted == UNKNOWN:
            return INVALID
        if node.real:
            return self.number(node, wanted if wanted.kind is Kind.FLOAT else F64)
        if wanted.kind is Kind.FLOAT:
            message = f"an integer literal cannot stand for `{wanted}`"
            return self.invalid(node.span, message, f"write `{node.text[:30]}.0`")
        if wanted.is_integer:
            return self.number(node, wanted)
        wider = I64 if value_in(I64, node.text) is not None else U64
        fits = value_in(wider, node.text) is not None
        return self.number(node, I32, f"; add `as {wider}`" if fits else "")

    @with_deep_stack
    def _is_untyped(self, node: tree.Expression) -> bool:
        """Whether it is arithmetic on literals alone. Remembered, or a long sum would be slow."""
        chain = []
        while id(node) not in self._untyped:
            chain.append(id(node))
            match node:
                case tree.Parenthesised(inner) | tree.Prefix(_, inner):
                    node = inner
                case tree.Binary(operator, left, right) if operator.kind in _ARITHMETIC:
                    node = left if self._is_untyped(right) else right
                case _:
                    self._untyped[id(node)] = isinstance(node, tree.Number)
        self._untyped.update(dict.fromkeys(chain, self._untyped[id(node)]))
        return self._untyped[id(node)]

    def chained_operand(self, node: tree.Expression) -> tree.Expression | None:
        """Literals alone take their type from what they stand beside, so they start a new chain."""
        inner = super().chained_operand(node)
        return inner if inner and self._is_untyped(inner) == self._is_untyped(node) else None

    def _operation(self, node: tree.Binary, wanted: Type) -> checked.Expression:
        operator = node.operator.kind
        if operator in COMPARISONS:
            wanted = VOID
        if not self._is_untyped(node.right) and self._is_untyped(node.left):
            right = self.value(node.right, wanted)
            left = self.value(node.left, right.type)
        else:
            left = self.value(node.left, wanted)
            right = self.value(node.right, left.type)
        help = (
            self.conversion_help(node.right, right.type, left.type)
            if left.type != right.type
            else ""
        )
        if operator in COMPARISONS:
            return self.comparison(node, left, right, help)
        if left.type == right.type and left.type.is_number:
            return checked.Binary(operator, left, right, self.line(node.operator.span), left.type)
        if operator == "+" and STR in (left.type, right.type):
            help = "strings are joined with `..`"
        elif CHAR in (left.type, right.type):
            help = "convert the `char` with `as i32`"
        elif not left.type.is_number:
            help = ""
        return self.refuse(node.operator, left.type, right.type, help=help)

    def _concatenate(self, node: tree.Binary) -> checked.Expression:
        left, right = self.value(node.left), self.value(node.right)
        if left.type == right.type == STR:
            return checked.Concatenate(left, right, STR)
        help = "it joins strings only; `printf` prints other values"
        for side in (node.left, node.right):
            if isinstance(side, tree.Binary) and side.operator.kind in COMPARISONS:
                help = f"`{side.operator.kind}` binds tighter than `..`: add parentheses"
        return self.refuse(node.operator, left.type, right.type, help=help)

    def _length(self, node: tree.Length) -> checked.Expression:
        subject = self.value(node.subject)
        if subject.type.kind not in (Kind.ARRAY, Kind.STRING, Kind.UNKNOWN):
            message = f"`{subject.type}` has no length"
            return self.invalid(node.span, message, "`^` takes an array or a string")
        return checked.Length(subject, U64)

    def _cast(self, node: tree.Cast) -> checked.Expression:
        literal, target = tree.unwrapped(node.operand), node.type
        if isinstance(literal, tree.Number) and (
            target.kind is Kind.FLOAT or (target.is_integer and not literal.real)
        ):
            constant = value_in(target, literal.text)
            if constant is not None:
                return checked.Constant(constant, target)
        value = self.value(node.operand)
        if value.type == target:
            return value
        if value.type != UNKNOWN and not _can_cast(value.type, target):
            help = self.conversion_help(node, value.type, target)
            if _can_cast(value.type, I32) and _can_cast(I32, target):
                help = f"go by way of an integer: `as i32 as {target}`"
            self.reporter.error(
                node.span, f"`{value.type}` cannot be converted to `{target}`", help
            )
        return checked.Convert(value, target)

    def _target(self, node: tree.Expression, action: str) -> checked.Place | None:
        place = self.place(node, action)
        if isinstance(place, checked.Character):
            help = "build a new string with `..`, or keep the characters in an array of `char`"
            self.reporter.error(node.span, "a string's characters cannot be changed", help)
        elif place.type.kind is Kind.ARRAY:
            self.reporter.error(
                node.span, f"cannot {action} a whole array", "loop over its elements"
            )
        elif isinstance(place, checked.Load | checked.Element):
            return place
        return None

    def _assign(self, node: tree.Binary) -> checked.Expression:
        if isinstance(tree.unwrapped(node.left), tree.Binary):
            self.reporter.error(node.left.span, "cannot assign to this", "to compare, write `==`")
            return self.check_only([node.left, node.right])
        place = self._target(node.left, "assign to")
        if place is None:
            return self.check_only([node.right])
        value = self.converted(node.right, place.type, "the assigned value")
        return checked.Assign(place, value, place.type)

    def definition(self, node: tree.Function) -> checked.Definition | None:
        main = self.scopes.find(self.main)
        if main and node.name not in ("", self.main):
            note = self.reporter.note(main.span, "`main` is here")
            message = f"`{node.name}` is defined after `main`"
            self.reporter.error(node.span, message, "`main` comes last: move this above it", note)
        return super().definition(node)

    def parameter(self, node: tree.Variable) -> tuple[checked.Variable, list[checked.Statement]]:
        if node.dimension and node.dimension.length:
            self.array_length(node.dimension.length, node.type)
        type = node.type.array() if node.dimension else node.type
        return checked.Variable(node.name, type, node.span), []

    def variable(self, node: tree.Variable) -> list[checked.Statement]:
        symbol = checked.Variable(node.name, node.type, node.span)
        if node.dimension:
            symbol.type = node.type.array()
            if node.dimension.length:
                symbol.length = self.array_length(node.dimension.length, node.type)
            else:
                help = f"only a parameter goes without: write `{node.name}[10]`"
                self.reporter.error(node.dimension.span, "this array needs a length", help)
        assert not isinstance(node.initialiser, tree.Elements)
        what = f"the value of `{node.name}`"
        value = self.converted(node.initialiser, node.type, what) if node.initialiser else None
        self.scopes.declare(symbol)
        return [checked.Declare(symbol, value, self.line(node.span))]

    def statements(self, nodes: Sequence[tree.Statement]) -> list[checked.Statement]:
        """Of several late declarations in a row, which move together, the first is reported."""
        statements: list[checked.Statement] = []
        follows_statement = False
        for node in nodes:
            if isinstance(node, tree.Declaration) and follows_statement:
                help = "move it to the start of the block, or open a new block with `{`"
                self.reporter.error(node.span, "a declaration cannot follow a statement", help)
            if not self._may_be_a_broken_declaration(node):
                follows_statement = not isinstance(node, tree.Declaration)
            statements += self.statement(node)
        return statements

    def _may_be_a_broken_declaration(self, node: tree.Statement) -> bool:
        match node:
            case tree.Evaluate(tree.Name(name) | tree.Binary(_, tree.Name(name))):
                return self.scopes.find(name) is None
        return isinstance(node, tree.Damaged)

    def own_statement(self, node: tree.Statement) -> list[checked.Statement]:
        line = self.line(node.span)
        if isinstance(node, tree.Read):
            places = [self._target(target, "read into") for target in node.targets]
            return [
                checked.Evaluate(checked.Assign(place, checked.Input(place.type), place.type), line)
                for place in places
                if place
            ]
        assert isinstance(node, tree.Print) and node.values is not None
        format = tree.unwrapped(node.text)
        if isinstance(format, tree.String):
            return [checked.Print(self.formatted(format.value, format.span, node.values), line)]
        help = 'print a string with `printf("%s", s)`, and a number with `%d` or `%f`'
        self.reporter.error(format.span, "the format must be a string literal", help)
        self.check_only([format, *node.values])
        return []
