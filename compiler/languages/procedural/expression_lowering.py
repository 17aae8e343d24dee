"""Lowers checked expressions to IR, from left to right.

Strings are counted references. `value` gives one that its caller must store, pass on or release.
`borrowed` lends one that a variable holds, which saves counting where a string is only looked at.
A concatenation or a format is lowered as appends to one string, with none made for its parts.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import reduce

from diybench.compiler.ir import Address, Block, Const, Function, Op, Value, integer
from diybench.compiler.languages.common.depth import Chains, with_deep_stack
from diybench.compiler.languages.procedural import checked
from diybench.compiler.languages.procedural.emitter import (
    BYTES,
    F64,
    I32,
    I64,
    LENGTH,
    Array,
    Unit,
    ir_type,
)
from diybench.compiler.languages.procedural.formats import LETTERS, Conversion
from diybench.compiler.languages.procedural.number_lowering import NumberLowering
from diybench.compiler.languages.procedural.types import VOID, Kind, Type

_READERS = {Kind.CHARACTER: "character", Kind.BOOLEAN: "boolean", Kind.STRING: "word"}


def _chained_operand(node: checked.Expression) -> checked.Expression | None:
    match node:
        case checked.Convert() if node.type.kind is Kind.STRING:
            pass
        case checked.Binary(_, inner) | checked.Concatenate(inner) | checked.Convert(inner):
            return None if isinstance(inner, checked.Place) else inner  # A place may be borrowed.
    return None


class ExpressionLowering(NumberLowering):
    def __init__(self, unit: Unit, function: Function) -> None:
        super().__init__(unit, function)
        self._chains = Chains[checked.Expression, Value](_chained_operand)

    def discard(self, node: checked.Expression) -> None:
        """Evaluate for the effects alone."""
        if isinstance(node, checked.Assign):
            self._assign(node)
        elif node.type.kind is Kind.ARRAY:
            with self.array(node):
                pass
        elif node.type.kind is Kind.STRING:
            self.release(self.value(node))
        else:
            self.value(node)

    def value(self, node: checked.Expression) -> Value:
        return self._chains.walk(node, self._value)

    def _value(self, node: checked.Expression) -> Value:
        build = self.builder
        is_string = node.type.kind is Kind.STRING
        match node:
            case checked.Constant():
                return Const(ir_type(node.type), node.value)
            case checked.Text():
                return self.literal(node.value)
            case checked.Load() | checked.Element() | checked.Assign():
                value = self._assign(node) if isinstance(node, checked.Assign) else self._load(node)
                return self.retain(value) if is_string else value
            case checked.Character():
                return self._character(node)
            case checked.Length():
                return self.resize(self._length(node.subject), ir_type(node.type), signed=False)
            case checked.Convert() if not is_string:
                return self.convert(self.value(node.operand), node.operand.type, node.type)
            case checked.Unary("-"):
                return build.emit(Op.NEG, ir_type(node.type), self.value(node.operand))
            case checked.Unary():
                return build.binary(Op.XOR, self.value(node.operand), integer(1))
            case checked.Binary():
                return self._binary(node)
            case checked.Logical():
                return self.truth_value(node)
            case checked.Concatenate():
                return self._append(self.value(node.left), node.right)
            case checked.Convert() | checked.Field() | checked.Formatted():
                return self._append(self.literal(b""), node)
            case checked.Input():
                return self._input(node.type)
            case checked.Call():
                return self._call(node)

    def test(self, node: checked.Expression, if_true: Block, if_false: Block) -> None:
        match node:
            case checked.Unary("!"):
                self.branch(node.operand, if_false, if_true)
            case checked.Constant():
                self.builder.jump(if_true if node.value else if_false)
            case _:
                self.builder.branch(self.value(node), if_true, if_false)

    @contextmanager
    def borrowed(
        self, node: checked.Expression, meanwhile: checked.Expression | None = None
    ) -> Iterator[Value]:
        """What is evaluated `meanwhile` might replace the variable's string, and so free it."""
        is_safe = meanwhile is None or not checked.has_effects(meanwhile)
        if isinstance(node, checked.Load | checked.Element) and is_safe:
            yield self._load(node)
        else:
            string = self.value(node)
            yield string
            self.release(string)

    @contextmanager
    def array(self, node: checked.Expression) -> Iterator[Array]:
        """A variable, or the result of a call, which comes as a string of its bytes."""
        if isinstance(node, checked.Load):
            yield self.unit.arrays[node.variable]
            return
        with self.borrowed(node) as result:
            size = integer(node.type.element.size)
            length = self.builder.binary(Op.UDIV, self.field(result, LENGTH), size)
            yield Array(self.field(result, BYTES), length)

    def _load(self, place: checked.Place) -> Value:
        if isinstance(place, checked.Load):
            return self.load(place.type, self.unit.storage[place.variable])
        with self.array(place.array) as array:
            return self.load(place.type, self._element_address(array, place), packed=True)

    def _element_address(self, array: Array, node: checked.Element) -> Value:
        offset = self.value(node.offset)
        self.builder.at_line(node.line)
        offset = self.checked_index(offset, node.offset.type, array.length, "array")
        return self.builder.binary(Op.ADD, array.address, self.scaled(offset, node.type))

    def checked_index(self, offset: Value, type: Type, length: Value, holder: str) -> Value:
        if not (
            isinstance(offset, Const)
            and isinstance(length, Const)
            and 0 <= offset.value < length.value
        ):
            unit = "element" if holder == "array" else "character"
            self.checks.index(self.builder, offset, length, unit, holder, type.kind is Kind.SIGNED)
        return self.resize(offset, I32, signed=False)

    def _assign(self, node: checked.Expression) -> Value:
        """Gives what the place now holds. In `a = b = c`, places are found from the left."""
        targets: list[tuple[checked.Place, Value]] = []
        while isinstance(node, checked.Assign):
            if isinstance(place := node.place, checked.Load):
                targets.append((place, self.unit.storage[place.variable]))
            else:
                with self.array(place.array) as array:
                    targets.append((place, self._element_address(array, place)))
            node = node.value
        value = self.value(node)
        while targets:
            place, address = targets.pop()
            if place.type.kind is Kind.STRING:
                self.release(self.builder.load(I32, address))
            self.store(place.type, address, value, packed=isinstance(place, checked.Element))
            if targets and place.type.kind is Kind.STRING:
                value = self.retain(value)
        return value

    def _character(self, node: checked.Character) -> Value:
        build = self.builder
        with self.borrowed(node.string, meanwhile=node.offset) as string:
            offset, length = self.value(node.offset), self.field(string, LENGTH)
            build.at_line(node.line)

            def within() -> Value:
                position = self.checked_index(offset, node.offset.type, length, "string")
                address = build.binary(Op.ADD, self.field(string, BYTES), position)
                return build.emit(Op.LOAD_U8, I32, address)

            if not node.terminated:
                return within()
            return self.choose(build.binary(Op.NE, offset, length), within, lambda: integer(0))

    def _length(self, node: checked.Expression) -> Value:
        if node.type.kind is Kind.ARRAY:
            with self.array(node) as array:
                return array.length
        with self.borrowed(node) as string:
            return self.field(string, LENGTH)

    def _binary(self, node: checked.Binary) -> Value:
        if node.left.type.kind is Kind.STRING:
            routine = Address(
                "string.differ" if node.operator in ("==", "!=") else "string.compare"
            )
            with self.borrowed(node.left, node.right) as first, self.borrowed(node.right) as second:
                order = self.builder.call(I32, routine, first, second)
            return self.operate(node.operator, Kind.SIGNED, order, integer(0))
        left, right = self.value(node.left), self.value(node.right)
        self.builder.at_line(node.line)
        return self.operate(node.operator, node.left.type.kind, left, right)

    def _call(self, node: checked.Call) -> Value:
        """The callee releases its strings. An array goes as its address and its length."""
        with ExitStack() as lent:
            arguments: list[Value] = []
            for argument in node.arguments:
                if argument.type.kind is Kind.ARRAY:
                    arguments += lent.enter_context(self.array(argument))
                else:
                    arguments.append(self.value(argument))
            self.builder.at_line(node.line)
            callee = Address(node.function.name)
            if node.type != VOID:
                return self.builder.call(ir_type(node.type), callee, *arguments)
            self.builder.call_void(callee, *arguments)
        return integer(0)

    def _input(self, type: Type) -> Value:
        if type.is_integer:
            limits = Const(I64, type.highest), Const(I64, -type.lowest)
            expected = self.checks.text(b"an integer from %d to %d" % (type.lowest, type.highest))
            value = self.library("input.integer", *limits, expected, result=I64)
            return self.resize(value, ir_type(type), signed=True)
        reader = _READERS.get(type.kind) or ("double" if type.size == 8 else "float")
        return self.library(f"input.{reader}", result=ir_type(type))

    @with_deep_stack
    def _append(self, string: Value, node: checked.Expression) -> Value:
        """Takes over the reference to `string`, and gives one to the longer string."""
        match node:
            case checked.Concatenate():
                parts = []
                while isinstance(node, checked.Concatenate):
                    parts.append(node.right)
                    node = node.left
                return reduce(self._append, [node, *reversed(parts)], string)
            case checked.Convert():
                return self._append_converted(string, node.operand)
            case checked.Field(operand, conversion) if conversion.width:
                field = self._append_field(self.literal(b""), operand, conversion)
                flags = integer(conversion.left | conversion.zeros << 1)
                string = self.library("format.pad", string, field, integer(conversion.width), flags)
                self.release(field)
                return string
            case checked.Field():
                return self._append_field(string, node.operand, node.conversion)
            case checked.Formatted():
                return self._append_formatted(string, node)
        with self.borrowed(node) as other:
            return self.library("string.append", string, other)

    def _append_converted(self, string: Value, node: checked.Expression) -> Value:
        if node.type.is_number:
            return self._append_field(string, node, Conversion(LETTERS[node.type.kind]))
        value = self.value(node)
        if node.type.kind is Kind.CHARACTER:
            count = self.builder.binary(Op.NE, value, integer(0))  # Character 0 ends a string.
            return self.library("string.append_byte", string, value, count)
        word = self.choose(value, lambda: self.literal(b"true"), lambda: self.literal(b"false"))
        return self.library("string.append", string, word)

    def _append_field(self, string: Value, node: checked.Expression, how: Conversion) -> Value:
        if how.letter == "s":
            return self._append(string, node)
        value = self.value(node)
        if how.letter == "c":
            return self.library("string.append_byte", string, value, integer(1))
        if how.letter == "d":
            signed = node.type.kind is Kind.SIGNED
            wide = self.resize(value, I64, signed)
            return self.library("format.integer", string, wide, integer(signed))
        if how.places is not None:
            return self.library("format.fixed", string, self.as_double(value), integer(how.places))
        return self.library("format.double" if value.type is F64 else "format.float", string, value)

    def _append_formatted(self, string: Value, node: checked.Formatted) -> Value:
        strings = [self.value(node.format)]
        arguments = [string, strings[0], integer(len(node.values))]
        for letters, operand in node.values:
            value = self.value(operand)
            arguments += integer(int.from_bytes(letters.encode(), "little")), value
            if operand.type.kind is Kind.STRING:
                strings.append(value)
        self.builder.at_line(node.line)
        string = self.library("format.apply", *arguments)
        for part in strings:
            self.release(part)
        return string
