"""Resolves the names in expressions, works out their types, and makes conversions explicit.

An expression with an error becomes INVALID, whose type passes every later check in silence.
"""

from diybench.compiler.diagnostics.suggest import plural
from diybench.compiler.languages.common.depth import Chains
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.scopes import Scopes
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.diy import checked, hints, tree
from diybench.compiler.languages.diy.dialect import Dialect
from diybench.compiler.languages.diy.types import (
    FUNCTION_POINTER,
    INTEGER,
    NUMBER,
    STRING,
    UNKNOWN,
    VOID,
    Type,
)
from diybench.compiler.source import Span

INVALID = checked.Constant(0, UNKNOWN)
ZERO = checked.Constant(0, INTEGER)

_ARITHMETIC = ("+", "-", "*", "/", "%")
_MAY_BE_PLACES = (tree.Name, tree.Index, tree.Prefix)


def convert(value: checked.Expression, type: Type) -> checked.Expression:
    if value.type == type:
        return value
    if isinstance(value, checked.Constant) and value.type == INTEGER:
        return checked.Constant(float(value.value) if type == NUMBER else value.value, type)
    return checked.Convert(value, type)


def numeric_operation(
    operator: str, left: checked.Expression, right: checked.Expression, line: int
) -> checked.Binary:
    """Arithmetic or comparison, in which an integer beside a number becomes a number."""
    common = NUMBER if NUMBER in (left.type, right.type) else INTEGER
    result = common if operator in _ARITHMETIC else INTEGER
    return checked.Binary(operator, convert(left, common), convert(right, common), line, result)


def _is_null(value: checked.Expression) -> bool:
    return isinstance(value, checked.Constant) and value == ZERO


def _chained_operand(node: tree.Expression) -> tree.Expression | None:
    match node:
        case tree.Binary(Token(":="), _, tree.Binary(Token(":=")) as inner):
            return inner
        case tree.Binary(operator, inner) if operator.kind != ":=":
            return inner if isinstance(inner, tree.Binary) else None
        case tree.Index(inner) | tree.Postfix(_, inner):
            return inner if isinstance(inner, tree.Index | tree.Postfix) else None
    return None


class ExpressionChecker:
    def __init__(
        self, reporter: Reporter, scopes: Scopes[checked.Symbol], file: tree.File, dialect: Dialect
    ) -> None:
        self.reporter = reporter
        self.scopes = scopes
        self.function: checked.Function | None = None
        self.result: checked.Local | None = None
        self._dialect = dialect
        self._chains = Chains[tree.Expression, checked.Expression](_chained_operand)
        self._file_names = {declaration.name for declaration in file.declarations}

    def line(self, span: Span) -> int:
        return self.reporter.source.line_number(span.start)

    def invalid(self, span: Span, message: str, help: str = "") -> checked.Constant:
        self.reporter.error(span, message, help)
        return INVALID

    def resolve(self, node: tree.Name, called: bool = False) -> checked.Symbol | None:
        return self.scopes.find(node.name) or self.scopes.resolve(
            node.name,
            node.span,
            hints.for_undeclared(node.name, called, node.name in self._file_names),
        )

    def expression(self, node: tree.Expression, wanted: Type | None = None) -> checked.Expression:
        """`wanted` only decides what a function's name means in its own body."""
        return self._chains.walk(node, self._expression, wanted)

    def _expression(self, node: tree.Expression, wanted: Type | None) -> checked.Expression:
        match node:
            case tree.Name():
                return self._name(node, wanted)
            case tree.Binary():
                return self._binary(node)
            case tree.Literal(bytes() as text):
                return checked.Text(text, False, node.span, STRING)
            case tree.Literal(int() | float() as value):
                return checked.Constant(value, INTEGER if isinstance(value, int) else NUMBER)
            case tree.Parenthesised():
                return self.expression(node.inner, wanted)
            case tree.Index():
                offset = self.integer(node.offset, "an index")
                return self._element(node.base, offset, node.span)
            case tree.Call():
                return self._call(node)
            case tree.Prefix() | tree.Postfix():
                return self._unary(node)
        raise AssertionError(node)

    def value(self, node: tree.Expression, wanted: Type | None = None) -> checked.Expression:
        value = self.expression(node, wanted)
        if value.type == VOID:
            return self.invalid(node.span, "this call has no value: the function is `void`")
        return value

    def integer(self, node: tree.Expression, role: str) -> checked.Expression:
        value = self.value(node)
        return value if value.type == INTEGER else self._misfit(node, value, role, "an integer")

    def numeric(self, node: tree.Expression, role: str) -> checked.Expression:
        value = self.value(node)
        if value.type.is_numeric:
            return value
        return self._misfit(node, value, role, "an integer or a number")

    def _misfit(
        self,
        node: tree.Expression,
        value: checked.Expression,
        role: str,
        needed: str,
        help: str = "",
    ) -> checked.Constant:
        if value.type == UNKNOWN:
            return INVALID
        help = self._and_help(node) or _conversion_help(value) or help
        return self.invalid(node.span, f"{role} must be {needed}, not `{value.type}`", help)

    def _and_help(self, node: tree.Expression) -> str:
        """For an expression that starts with the second half of C's `&&`."""
        doubled = self.reporter.source.text.startswith("&&", node.span.start - 1)
        return hints.SINGLE_AND if doubled else ""

    def place(
        self, node: tree.Expression, action: str, writes: bool = True
    ) -> checked.Place | None:
        """A left-value. `action` completes "cannot ...", as in "assign to"."""
        if isinstance(node, tree.Parenthesised):
            message = f"cannot {action} this: an expression in parentheses is not a left-value"
            self.reporter.error(node.span, message, "remove the parentheses")
            return None
        place = self.expression(node)
        match place:
            case _ if place.type == UNKNOWN:
                pass
            case checked.Variable(checked.Global(constant=True) as symbol) if writes:
                note = self.reporter.note(symbol.span, "it is declared `const` here")
                self.reporter.error(
                    node.span, f"cannot {action} constant `{symbol.name}`", "", note
                )
            case checked.Variable() | checked.Element():
                return place
            case checked.FunctionAddress(function):
                help = "a function's name holds its result only inside its own body"
                if function is self.function:
                    help = "a `void` function has no result"
                self.reporter.error(node.span, f"cannot {action} function `{function.name}`", help)
            case _:
                help = "a left-value is a variable, `p[i]` or `*p`"
                self.reporter.error(
                    node.span, f"cannot {action} this: it is not a left-value", help
                )
        return None

    def _name(self, node: tree.Name, wanted: Type | None) -> checked.Expression:
        symbol = self.resolve(node)
        if symbol is None:
            return INVALID
        if not isinstance(symbol, checked.Function):
            return checked.Variable(symbol, symbol.type)
        if symbol is self.function and self.result and wanted != FUNCTION_POINTER:
            return checked.Variable(self.result, self.result.type)
        return checked.FunctionAddress(symbol, FUNCTION_POINTER)

    def _element(
        self, node: tree.Expression, offset: checked.Expression, span: Span
    ) -> checked.Expression:
        pointer = self.value(node)
        if pointer.type == FUNCTION_POINTER:
            return self.invalid(node.span, "a `void *` points at no value", "it can only be called")
        if not pointer.type.is_pointer:
            role = "the operand of `*`" if offset is ZERO else "what is indexed"
            return self._misfit(node, pointer, role, "a pointer or a string")
        return checked.Element(pointer, offset, self.line(span), pointer.type.element)

    def _unary(self, node: tree.Prefix | tree.Postfix) -> checked.Expression:
        operator, line = node.operator.kind, self.line(node.operator.span)
        role = f"the operand of `{operator}`"
        match operator:
            case "*":
                return self._element(node.operand, ZERO, node.span)
            case "&":
                if self._and_help(node) and not isinstance(node.operand, _MAY_BE_PLACES):
                    return self.invalid(node.operator.span, "there is no `&&`", hints.SINGLE_AND)
                return self._address(node.operand)
            case "++" | "--":
                return self._increment(node, line)
            case "-":
                operand = self.numeric(node.operand, role)
                return checked.Unary(operator, operand, line, operand.type)
        operand = self.integer(node.operand, role)
        if operand.type == UNKNOWN:
            return INVALID
        return checked.Unary(operator, operand, line, NUMBER if operator == "!" else INTEGER)

    def _address(self, node: tree.Expression) -> checked.Expression:
        if isinstance(node, tree.Name):
            named = self._name(node, None)
            if isinstance(named, checked.FunctionAddress):
                return named
        place = self.place(node, "take the address of", writes=False)
        if place is None:
            return INVALID
        type = place.pointer.type if isinstance(place, checked.Element) else place.type.pointer()
        return checked.AddressOf(place, type)

    def _increment(self, node: tree.Prefix | tree.Postfix, line: int) -> checked.Expression:
        operator = node.operator.kind
        place = self.place(node.operand, "increment" if operator == "++" else "decrement")
        if place is None:
            return INVALID
        if place.type != INTEGER:
            return self._misfit(node.operand, place, f"the operand of `{operator}`", "an integer")
        amount = 1 if operator == "++" else -1
        return checked.Increment(place, amount, isinstance(node, tree.Postfix), line, INTEGER)

    def _binary(self, node: tree.Binary) -> checked.Expression:
        operator = node.operator.kind
        if operator == ":=":
            return self._assignment(node)
        if operator not in (*_ARITHMETIC, "&", "|"):
            return self._comparison(node)
        left, right = self.value(node.left), self.value(node.right)
        integers_only = operator in ("%", "&", "|")
        # Two operands of a wrong type are one mistake.
        for side, operand in ((node.left, left), (node.right, right)):
            if not (operand.type == INTEGER if integers_only else operand.type.is_numeric):
                needed = "an integer" if integers_only else "an integer or a number"
                help = hints.for_sum(left.type, right.type) if operator == "+" else ""
                return self._misfit(side, operand, f"an operand of `{operator}`", needed, help)
        if operator in ("&", "|"):
            return checked.Logical(operator, left, right, INTEGER)
        return numeric_operation(operator, left, right, self.line(node.operator.span))

    def _comparison(self, node: tree.Binary) -> checked.Expression:
        left = self.value(node.left)
        right = self.value(node.right, left.type)
        if right.type == FUNCTION_POINTER and isinstance(node.left, tree.Name):
            left = self._name(node.left, right.type)
        operator, line = node.operator.kind, self.line(node.operator.span)
        types = (left.type, right.type)
        if UNKNOWN in types:
            return INVALID
        if left.type == right.type == STRING:
            return checked.Binary(operator, left, right, line, INTEGER)
        if NUMBER in types and (left.type.is_pointer or right.type.is_pointer):
            message = f"cannot compare `{left.type}` with `{right.type}`"
            return self.invalid(node.operator.span, message, self._and_help(node))
        if left.type.is_pointer or right.type.is_pointer:
            if left.type != right.type and not _is_null(left) and not _is_null(right):
                message = f"comparing `{left.type}` with `{right.type}`"
                help = self._and_help(node) or "they are compared as addresses"
                self.reporter.warning(node.operator.span, message, help)
            elif help := self._and_help(node):
                self.reporter.warning(node.left.span, "this compares an address", help)
            left, right = convert(left, INTEGER), convert(right, INTEGER)
        return numeric_operation(operator, left, right, line)

    def _assignment(self, node: tree.Binary) -> checked.Expression:
        place = self.place(node.left, "assign to")
        value = self.value(node.right, place.type if place else None)
        if place is None or value.type == UNKNOWN:
            return INVALID
        if place.type != value.type and (place.type.is_pointer or value.type.is_pointer):
            if NUMBER in (place.type, value.type):
                message = f"cannot assign `{value.type}` to `{place.type}`"
                return self.invalid(node.right.span, message, _conversion_help(value))
            if not _is_null(value):
                self._warn_of_pointer_mix(node.operator, place.type, value)
        line = self.line(node.operator.span)
        return checked.Assign(place, convert(value, place.type), line, place.type)

    def _warn_of_pointer_mix(self, operator: Token, type: Type, value: checked.Expression) -> None:
        help = _conversion_help(value) or "the address is copied as it is"
        self.reporter.warning(operator.span, f"assigning `{value.type}` to `{type}`", help)

    def _call(self, node: tree.Call) -> checked.Expression:
        symbol = self.resolve(node.callee, called=True)
        if isinstance(symbol, checked.Function) and symbol.parameters is not None:
            return self._direct_call(node, symbol, symbol.parameters)
        arguments = tuple([self.value(argument) for argument in node.arguments])
        if symbol is None or isinstance(symbol, checked.Function) or symbol.type == UNKNOWN:
            return INVALID
        if symbol.type != FUNCTION_POINTER:
            message = f"cannot call `{symbol.name}`: it is `{symbol.type}`, not a function"
            return self.invalid(node.callee.span, message)
        callee = checked.Variable(symbol, symbol.type)
        return checked.Call(callee, arguments, self.line(node.span), INTEGER)

    def _direct_call(
        self, node: tree.Call, function: checked.Function, parameters: tuple[Type, ...]
    ) -> checked.Expression:
        if len(node.arguments) != len(parameters):
            for argument in node.arguments:
                self.value(argument)
            takes = plural(len(parameters), "argument", grouped=False)
            message = f"`{function.name}` takes {takes}, but is given {len(node.arguments)}"
            self.scopes.misuse(node.span, message, function)
            return INVALID
        arguments = []
        for number, (argument, type) in enumerate(zip(node.arguments, parameters, strict=True), 1):
            value = self.value(argument, type)
            arguments.append(convert(value, type))
            if value.type in (type, UNKNOWN) or type == UNKNOWN:
                continue
            message = f"argument {number} of `{function.name}` must be `{type}`, not `{value.type}`"
            if self._dialect is Dialect.FACTORIAL and type == INTEGER and value.type.is_pointer:
                self.reporter.warning(argument.span, message, "its address is passed")
            elif not (type.is_pointer and _is_null(value)):
                self.scopes.misuse(argument.span, message, function, _conversion_help(value, type))
        callee = checked.FunctionAddress(function, FUNCTION_POINTER)
        return checked.Call(callee, tuple(arguments), self.line(node.span), function.result)


def _conversion_help(value: checked.Expression, wanted: Type | None = None) -> str:
    if isinstance(value, checked.FunctionAddress):
        return f"to call the function, write `{value.function.name}(...)`"
    if wanted == NUMBER and isinstance(value, checked.Constant) and value.type == INTEGER:
        return f"arguments are not converted: write `{value.value}.0`"
    if wanted and wanted.is_numeric and value.type.is_numeric:
        return f"arguments are not converted: assign it to a variable of type `{wanted}` first"
    return ""
