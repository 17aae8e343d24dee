"""Resolves the names in expressions, works out their types, and makes conversions explicit.

An expression with an error becomes INVALID, whose type passes every later check in silence. The
type that the context wants is handed down, because a literal may take it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from diybench.compiler.diagnostics.suggest import plural
from diybench.compiler.languages.common.depth import Chains
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.scopes import Scopes
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.procedural import checked, literals, tree
from diybench.compiler.languages.procedural.formats import (
    LETTERS,
    Conversion,
    FormatError,
    parse_format,
)
from diybench.compiler.languages.procedural.types import BOOL, CHAR, UNKNOWN, VOID, Kind, Type
from diybench.compiler.source import Span

INVALID = checked.Constant(0, UNKNOWN)
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


class ExpressionChecker(ABC):
    string_type: ClassVar[Type]
    keywords: ClassVar[frozenset[str]]
    foreign_words: ClassVar[Mapping[str, str]]
    strings_are_terminated: ClassVar[bool]
    later_function_help: ClassVar[str]

    def __init__(self, reporter: Reporter, file: tree.File) -> None:
        self.reporter = reporter
        self.file = file
        self.scopes: Scopes[checked.Variable | checked.Function] = Scopes(reporter, self.keywords)
        self.first_calls: dict[checked.Function, Span] = {}
        self._chains = Chains[tree.Expression, checked.Expression](self.chained_operand)

    @abstractmethod
    def own_expression(self, node: tree.Expression, wanted: Type) -> checked.Expression:
        """Numbers, binary operators, and whatever else each language types in its own way."""

    @abstractmethod
    def coerce(self, value: checked.Expression, type: Type) -> checked.Expression | None:
        """The value as another type, if the language converts it without being asked."""

    @abstractmethod
    def conversion_help(self, node: tree.Expression, found: Type, wanted: Type) -> str: ...

    def line(self, span: Span) -> int:
        return self.reporter.source.line_number(span.start)

    def invalid(self, span: Span, message: str, help: str = "") -> checked.Constant:
        self.reporter.error(span, message, help)
        return INVALID

    def chained_operand(self, node: tree.Expression) -> tree.Expression | None:
        """It is checked with the type that is wanted of the whole chain."""
        match node:
            case tree.Binary(Token("="), _, tree.Binary(Token("=")) as inner):
                return inner
            case tree.Binary(operator, inner) if operator.kind != "=":
                return inner if isinstance(inner, tree.Binary) else None
            case tree.Index(inner) | tree.Length(inner) | tree.Cast(inner):
                return inner if isinstance(inner, tree.Index | tree.Length | tree.Cast) else None
        return None

    def expression(self, node: tree.Expression, wanted: Type = VOID) -> checked.Expression:
        return self._chains.walk(node, self._expression, wanted)

    def _expression(self, node: tree.Expression, wanted: Type) -> checked.Expression:
        match node:
            case tree.String():
                return self.text(node, wanted)
            case tree.Character():
                return checked.Constant(node.value, CHAR)
            case tree.Boolean():
                return checked.Constant(int(node.text == "true"), BOOL)
            case tree.Name():
                return self._variable(node)
            case tree.Parenthesised():
                return self.expression(node.inner, wanted)
            case tree.Prefix():
                return self._prefix(node, wanted)
            case tree.Index():
                return self._index(node)
            case tree.Call():
                return self._call(node)
        return self.own_expression(node, wanted)

    def value(self, node: tree.Expression, wanted: Type = VOID) -> checked.Expression:
        """Any expression but a call that gives nothing."""
        value = self.expression(node, wanted)
        if isinstance(value, checked.Call) and value.type == VOID:
            return self.invalid(node.span, f"`{value.function.name}` does not return a value")
        return value

    def converted(self, node: tree.Expression, type: Type, what: str) -> checked.Expression:
        value = self.value(node, type)
        if value.type == type or UNKNOWN in (value.type, type):
            return value
        return self.coerce(value, type) or self.invalid(
            node.span,
            f"{what} must be `{type}`, not `{value.type}`",
            self.conversion_help(node, value.type, type),
        )

    def check_only(self, nodes: Sequence[tree.Expression]) -> checked.Constant:
        """Find the errors in parts of something that has one of its own."""
        for node in nodes:
            self.expression(node, UNKNOWN)
        return INVALID

    def number(self, node: tree.Number, type: Type, help: str = "") -> checked.Constant:
        value = literals.value_in(type, node.text)
        if value is None:
            help = literals.range_of(type) + help
            return self.invalid(node.span, f"this literal does not fit in `{type}`", help)
        return checked.Constant(value, type)

    def text(self, node: tree.String, wanted: Type) -> checked.Expression:
        return checked.Text(node.value, self.string_type)

    def resolve(self, node: tree.Name) -> checked.Variable | checked.Function | None:
        if symbol := self.scopes.find(node.name):
            return symbol
        help = self.foreign_words.get(node.name, "")
        if any(
            isinstance(item, tree.Function) and item.name == node.name for item in self.file.items
        ):
            help = f"it is defined further down: {self.later_function_help}"
        return self.scopes.resolve(node.name, node.span, help)

    def _variable(self, node: tree.Name) -> checked.Expression:
        symbol = self.resolve(node)
        if isinstance(symbol, checked.Function):
            help = f"call it: `{node.name}({'...' if symbol.parameters else ''})`"
            return self.invalid(node.span, f"`{node.name}` is a function, not a variable", help)
        return checked.Load(symbol, symbol.type) if symbol else INVALID

    def _prefix(self, node: tree.Prefix, wanted: Type) -> checked.Expression:
        operator = node.operator.kind
        operand = self.value(node.operand, VOID if operator == "!" else wanted)
        if not (operand.type == BOOL if operator == "!" else operand.type.is_number):
            return self.refuse(node.operator, operand.type)
        return operand if operator == "+" else checked.Unary(operator, operand, operand.type)

    def refuse(self, operator: Token, *types: Type, help: str = "") -> checked.Constant:
        if UNKNOWN in types:
            return INVALID
        operands = " and ".join(f"`{type}`" for type in types)
        return self.invalid(
            operator.span, f"`{operator.text}` cannot be applied to {operands}", help
        )

    def logical(self, node: tree.Binary) -> checked.Expression:
        left, right = self.value(node.left), self.value(node.right)
        if not left.type == right.type == BOOL:
            help = "it takes `bool` only; test a number with `!= 0`"
            return self.refuse(node.operator, left.type, right.type, help=help)
        return checked.Logical(node.operator.kind[0], left, right, BOOL)

    def comparison(
        self, node: tree.Binary, left: checked.Expression, right: checked.Expression, help: str
    ) -> checked.Expression:
        """`help` is for operands of two types."""
        operator = node.operator.kind
        if left.type != right.type:
            if isinstance(node.left, tree.Binary) and node.left.operator.kind in COMPARISONS:
                help = "comparisons do not chain: join them with `&&`"
        elif left.type.kind is Kind.ARRAY:
            help = "compare their elements in a loop"
        elif left.type == BOOL and operator not in ("==", "!="):
            help = "only `==` and `!=` compare `bool`"
        else:
            return checked.Binary(operator, left, right, self.line(node.operator.span), BOOL)
        return self.refuse(node.operator, left.type, right.type, help=help)

    def _index(self, node: tree.Index) -> checked.Expression:
        subject, offset = self.value(node.subject), self.value(node.offset)
        line = self.line(node.offset.span)
        if not offset.type.is_integer and offset.type != UNKNOWN:
            self.reporter.error(
                node.offset.span, f"an index must be an integer, not `{offset.type}`"
            )
        match subject.type.kind:
            case Kind.ARRAY:
                length = checked.known_length(subject)
                if (
                    length
                    and isinstance(offset, checked.Constant)
                    and not 0 <= offset.value < length
                ):
                    message = f"index {offset.value} is out of range"
                    help = f"this array's indexes go from 0 to {length - 1}"
                    self.reporter.warning(node.offset.span, message, help)
                return checked.Element(subject, offset, line, subject.type.element)
            case Kind.STRING:
                return checked.Character(subject, offset, self.strings_are_terminated, line, CHAR)
            case Kind.UNKNOWN:
                return INVALID
        help = "only arrays and strings can"
        return self.invalid(node.subject.span, f"`{subject.type}` cannot be indexed", help)

    def _call(self, node: tree.Call) -> checked.Expression:
        name, function = node.callee.name, self.resolve(node.callee)
        if not isinstance(function, checked.Function):
            if function and function.type != UNKNOWN:
                message = f"`{name}` is a variable, not a function"
                self.scopes.misuse(node.callee.span, message, function)
            return self.check_only(node.arguments)
        self.first_calls.setdefault(function, node.callee.span)
        if len(node.arguments) != len(function.parameters):
            takes = plural(len(function.parameters), "argument", grouped=False)
            message = f"`{name}` takes {takes}, but is given {len(node.arguments)}"
            self.scopes.misuse(node.span, message, function)
            return self.check_only(node.arguments)
        pairs = zip(node.arguments, function.parameters, strict=True)
        arguments = [
            self.converted(argument, type, f"argument {number} of `{name}`")
            for number, (argument, type) in enumerate(pairs, 1)
        ]
        return checked.Call(function, tuple(arguments), self.line(node.span), function.result)

    def formatted(
        self, format: bytes, span: Span, nodes: Sequence[tree.Expression]
    ) -> checked.Expression:
        """The text that a literal format makes of the values."""
        try:
            pieces = parse_format(format)
        except FormatError as error:
            self.reporter.error(span, *error.args)
            return self.check_only(nodes)
        needed = sum(isinstance(piece, Conversion) for piece in pieces)
        if needed != len(nodes):
            takes = plural(needed, "value", grouped=False)
            message = f"the format takes {takes}, but is given {len(nodes)}"
            self.reporter.error(nodes[needed].span if needed < len(nodes) else span, message)
            return self.check_only(nodes)
        values = iter(nodes)
        parts = [
            checked.Text(piece, self.string_type)
            if isinstance(piece, bytes)
            else self._field(next(values), piece)
            for piece in pieces or [b""]
        ]
        text = parts[0]
        for part in parts[1:]:
            text = checked.Concatenate(text, part, self.string_type)
        return text

    def _field(self, node: tree.Expression, conversion: Conversion) -> checked.Expression:
        value = self.value(node, CHAR if conversion.letter == "c" else VOID)
        letter = LETTERS.get(value.type.kind)
        if letter != conversion.letter and value.type != UNKNOWN:
            help = f"use `%{letter}`" if letter else "print its elements in a loop"
            return self.invalid(
                node.span, f"`%{conversion.letter}` cannot print `{value.type}`", help
            )
        return checked.Field(value, conversion, self.string_type)
