"""The base of lowering: static data, variables' storage, and calls of the library."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from diybench.compiler import ir
from diybench.compiler.ir import Address, Block, Op, Value, integer
from diybench.compiler.languages.common.lowering.control import ControlLowering
from diybench.compiler.languages.common.lowering.runtime_checks import Checks
from diybench.compiler.languages.procedural import checked
from diybench.compiler.languages.procedural.types import Kind, Type
from diybench.compiler.source import Source
from diybench.runtime.image import Location

I32, I64, F32, F64 = ir.Type

# Where strings.asm keeps these in a string, and where checks.asm looks for a place.
LENGTH, BYTES, _LITERAL_HEADER = 4, 8, 12
SITE_FILE, _SITE_LINE = Address("checks.site"), Address("checks.site", 4)


def ir_type(type: Type) -> ir.Type:
    """A string is its address, and so is an array that a function returns."""
    if type.kind is Kind.FLOAT:
        return F64 if type.size == 8 else F32
    return I64 if type.size == 8 else I32


class Array(NamedTuple):
    address: Value
    length: Value


class Unit:
    """The module that is being built, and what its functions share."""

    def __init__(self, source: Source) -> None:
        self.module = ir.Module(source)
        self.checks = Checks(self.module)
        self.storage: dict[checked.Variable, Value] = {}
        self.arrays: dict[checked.Variable, Array] = {}
        self.library_can_fail = False
        self._literals: dict[bytes, Address] = {}

    def literal(self, text: bytes, location: Location) -> Address:
        if text not in self._literals:
            name = f"literal.{len(self._literals) + 1}"
            items = (integer(0), integer(len(text)), Address(name, _LITERAL_HEADER), text)
            self.module.data.append(ir.Data(name, ir.Placement.READ_ONLY, items, location))
            self._literals[text] = Address(name)
        return self._literals[text]


class Emitter(ControlLowering[checked.Expression, checked.Statement]):
    def __init__(self, unit: Unit, function: ir.Function) -> None:
        self.unit = unit
        self.checks = unit.checks
        self.builder = ir.Builder(function, unit.module)

    def literal(self, text: bytes) -> Address:
        return self.unit.literal(text, self.builder.location)

    def library(self, routine: str, *arguments: Value, result: ir.Type = I32) -> Value:
        """Call a routine that can end the program, and so must know the line."""
        self.unit.library_can_fail = True
        self.builder.store(_SITE_LINE, integer(self.builder.location.line))
        return self.builder.call(result, Address(routine), *arguments)

    def retain(self, string: Value) -> Value:
        if not isinstance(string, Address):  # A literal's references are not counted.
            self.builder.call_void(Address("string.retain"), string)
        return string

    def release(self, string: Value) -> None:
        if not isinstance(string, Address):
            self.builder.call_void(Address("string.release"), string)

    def field(self, string: Value, offset: int) -> Value:
        return self.builder.load(I32, self.builder.binary(Op.ADD, string, integer(offset)))

    def load(self, type: Type, address: Value, packed: bool = False) -> Value:
        """A `char` or `bool` takes one byte where it is `packed` in an array, and else four."""
        op = Op.LOAD_U8 if packed and type.size == 1 else Op.LOAD
        return self.builder.emit(op, ir_type(type), address)

    def store(self, type: Type, address: Value, value: Value, packed: bool = False) -> None:
        self.builder.store(address, value, Op.STORE_8 if packed and type.size == 1 else Op.STORE)

    def scaled(self, count: Value, element: Type) -> Value:
        if isinstance(count, ir.Const):
            return integer(int(count.value) * element.size)
        if element.size == 1:
            return count
        return self.builder.binary(Op.MUL, count, integer(element.size))

    def choose(
        self, condition: Value, if_true: Callable[[], Value], if_false: Callable[[], Value]
    ) -> Value:
        """One of two values, of which only the chosen is computed."""
        build = self.builder
        first, second, end = Block("either"), Block("or"), Block("chosen")
        build.branch(condition, first, second)
        build.start(first)
        value = if_true()
        slot = self.temporary("choice", value)
        build.jump(end)
        build.start(second)
        build.store(slot, if_false())
        build.start(end)
        return build.load(value.type, slot)
