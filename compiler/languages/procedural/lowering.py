"""Lowers a checked program to IR. Every variable gets a slot, and every statement its blocks.

A variable that holds strings or heap memory releases them at each exit from its block.
"""

from __future__ import annotations

from typing import NamedTuple

from diybench.compiler import ir
from diybench.compiler.ir import Address, Block, Const, Op, Value, integer
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.procedural import checked
from diybench.compiler.languages.procedural.emitter import (
    I32,
    LENGTH,
    SITE_FILE,
    Array,
    Unit,
    ir_type,
)
from diybench.compiler.languages.procedural.expression_lowering import ExpressionLowering
from diybench.compiler.languages.procedural.types import VOID, Kind, Type
from diybench.compiler.source import Source
from diybench.runtime.image import Location

_MOST_BYTES_IN_FRAME = 4096
"""A larger array goes on the heap, which has far more room than the stack."""


def lower(program: checked.Program, source: Source) -> ir.Module:
    unit = Unit(source)
    main = next(node for node in program.definitions if node.function.name == program.main)
    entry = ir.Function("_entry", [], I32, Location(source.name, main.line), exported=True)
    start_up = _FunctionLowering(unit, entry)
    start_up.initialise(program.globals)
    for definition in program.definitions:
        function = _signature(definition, source)
        unit.module.functions.append(_FunctionLowering(unit, function).define(definition))
    unit.module.functions.append(start_up.call_main(main))
    return unit.module


def _signature(definition: checked.Definition, source: Source) -> ir.Function:
    """Symbols have no underscore in front, so that none can be `_start` or `_entry`."""
    parameters = []
    for variable in definition.parameters:
        parameters.append(ir.Temp(ir_type(variable.type), variable.name))
        if variable.type.kind is Kind.ARRAY:
            parameters.append(ir.Temp(I32, f"{variable.name}_length"))
    name, result = definition.function.name, definition.function.result
    location = Location(source.name, definition.line)
    return ir.Function(name, parameters, None if result == VOID else ir_type(result), location)


class _Loop(NamedTuple):
    next_iteration: Block
    exit: Block
    holders: int
    """How many of the variables that hold memory were declared outside it."""


class _FunctionLowering(ExpressionLowering):
    def __init__(self, unit: Unit, function: ir.Function) -> None:
        super().__init__(unit, function)
        self._loops: list[_Loop] = []
        self._holders: list[checked.Variable] = []

    def initialise(self, globals: tuple[checked.Statement, ...]) -> None:
        for statement in globals:
            if isinstance(statement, checked.Declare):
                self._global(statement)
            else:
                self.statement(statement)

    def call_main(self, main: checked.Definition) -> ir.Function:
        build = self.builder
        build.at_line(main.line)
        build.ret(build.call(I32, Address(main.function.name)))
        if self.unit.library_can_fail:
            file, _ = self.checks.place(build)
            store = ir.Instruction(Op.STORE, None, (SITE_FILE, file), build.location)
            build.function.blocks[0].instructions.insert(0, store)
        return build.finish()

    def define(self, definition: checked.Definition) -> ir.Function:
        arguments = iter(self.builder.function.parameters)
        for variable in definition.parameters:
            if variable.type.kind is Kind.ARRAY:
                self.unit.arrays[variable] = Array(next(arguments), next(arguments))
            else:
                self._scalar(variable, next(arguments))
        self.statement(definition.body)
        return self.builder.finish()

    @with_deep_stack
    def statement(self, node: checked.Statement) -> None:
        build = self.builder
        if not isinstance(node, checked.Block | checked.If):
            build.at_line(node.line)
        match node:
            case checked.Declare(variable) if variable.type.kind is Kind.ARRAY:
                self._array(variable, node.value)
            case checked.Declare(variable):
                value = self.value(node.value) if node.value else self._zero(variable.type)
                self._scalar(variable, value)
            case checked.Evaluate():
                self.discard(node.expression)
            case checked.CopyArray():
                self._copy_array(node)
            case checked.SetCharacter():
                self._set_character(node)
            case checked.CheckLimit():
                self._check_limit(node)
            case checked.Print():
                with self.borrowed(node.text) as text:
                    build.call_void(Address("string.print"), text)
            case checked.Block():
                outer = len(self._holders)
                for statement in node.statements:
                    self.statement(statement)
                if len(self._holders) > outer:
                    build.at_line(node.line)
                    self._release_variables(outer)
                    del self._holders[outer:]
            case checked.If():
                self.if_statement(node)
            case checked.While():
                self._while(node)
            case checked.For():
                self._for(node)
            case checked.Break() | checked.Continue():
                loop = self._loops[-1]
                self._release_variables(loop.holders)
                build.jump(loop.exit if isinstance(node, checked.Break) else loop.next_iteration)
            case checked.Return():
                result = self._result(node.value) if node.value else None
                self._release_variables(0)
                build.ret(result)

    def _zero(self, type: Type) -> Value:
        return self.literal(b"") if type.kind is Kind.STRING else Const(ir_type(type), 0)

    def _global(self, node: checked.Declare) -> None:
        variable, address = node.variable, Address(node.variable.name)
        self.builder.at_line(node.line)
        item: Value | int
        if variable.type.kind is Kind.ARRAY:
            self.unit.arrays[variable] = Array(address, integer(variable.length))
            item = _bytes_of(variable)
        else:
            self.unit.storage[variable] = address
            item = self.value(node.value) if node.value else self._zero(variable.type)
            if not isinstance(item, Const | Address):
                self.builder.store(address, item)
                item = item.type.size
        placement = ir.Placement.ZEROED if isinstance(item, int) else ir.Placement.WRITABLE
        self.unit.module.data.append(
            ir.Data(variable.name, placement, (item,), self.builder.location)
        )

    def _scalar(self, variable: checked.Variable, value: Value) -> None:
        self.unit.storage[variable] = self.temporary(variable.name, value)
        if variable.type.kind is Kind.STRING:
            self._holders.append(variable)

    def _array(self, variable: checked.Variable, initial: checked.Expression | None) -> None:
        element, size = variable.type.element, _bytes_of(variable)
        value = self.value(initial) if initial else self._zero(element)
        on_heap = size > _MOST_BYTES_IN_FRAME
        if on_heap:
            address = self.library("heap.new_array", integer(size))
        else:
            address = self.builder.slot(size + -size % 4, variable.name)
        array = self.unit.arrays[variable] = Array(address, integer(variable.length))
        if not on_heap or value != Const(value.type, 0):
            self._fill(array, element, value)
        if on_heap or element.kind is Kind.STRING:
            self._holders.append(variable)

    def _fill(self, array: Array, element: Type, value: Value) -> None:
        build, fill, end = self.builder, Block("fill"), Block("fill_end")
        counter = self.temporary("filled", integer(0))
        build.start(fill)
        filled = build.load(I32, counter)
        address = build.binary(Op.ADD, array.address, self.scaled(filled, element))
        self.store(element, address, value, packed=True)
        if element.kind is Kind.STRING:
            self.retain(value)
        filled = build.binary(Op.ADD, filled, integer(1))
        build.store(counter, filled)
        build.branch(build.binary(Op.LT, filled, array.length), fill, end)
        build.start(end)
        if element.kind is Kind.STRING:
            self.release(value)

    def _release_variables(self, outer: int) -> None:
        """Free what the variables hold, but for the first `outer` of them."""
        build = self.builder
        for variable in reversed(self._holders[outer:]):
            if variable.type.kind is Kind.STRING:
                self.release(build.load(I32, self.unit.storage[variable]))
                continue
            array, size = self.unit.arrays[variable], _bytes_of(variable)
            if variable.type.element.kind is Kind.STRING:
                build.call_void(Address("string.release_all"), *array)
            if size > _MOST_BYTES_IN_FRAME:
                build.call_void(Address("heap.free_array"), array.address, integer(size))

    def _result(self, node: checked.Expression) -> Value:
        if node.type.kind is not Kind.ARRAY or isinstance(node, checked.Call):
            return self.value(node)
        with self.array(node) as array:
            size = self.scaled(array.length, node.type.element)
            return self.library("string.append_bytes", self.literal(b""), array.address, size)

    def _copy_array(self, node: checked.CopyArray) -> None:
        build = self.builder
        with self.array(node.target) as target, self.array(node.source) as source:
            build.at_line(node.line)
            same = build.binary(Op.EQ, source.length, target.length)
            message = "cannot copy an array of length %d into one of length %d"
            self.checks.require(build, same, message, source.length, target.length)
            size = self.scaled(target.length, node.target.type.element)
            build.call_void(Address("heap.copy_array"), target.address, source.address, size)

    def _set_character(self, node: checked.SetCharacter) -> None:
        """The index is checked last, because finding the value may change the string."""
        build, storage = self.builder, self.unit.storage[node.variable]
        offset, value = self.value(node.offset), self.value(node.value)
        build.at_line(node.line)
        string = build.load(I32, storage)
        length = self.field(string, LENGTH)
        within, allowed = Block("within"), Block("allowed")
        build.branch(build.binary(Op.NE, offset, length), within, allowed)
        build.start(within)
        self.checked_index(offset, node.offset.type, length, "string")
        build.start(allowed)
        build.store(storage, self.library("string.set_byte", string, offset, value))

    def _check_limit(self, node: checked.CheckLimit) -> None:
        build = self.builder
        length = self.field(build.load(I32, self.unit.storage[node.variable]), LENGTH)
        limit = self.value(node.limit)
        message = (
            f"a string of length %d does not fit in `{node.variable.name}`, which holds up to %d"
        )
        self.checks.require(build, build.binary(Op.LE, length, limit), message, length, limit)

    def _while(self, node: checked.While) -> None:
        build, test, body, end = self.builder, Block("while"), Block("body"), Block("while_end")
        build.start(test)
        self.branch(node.condition, body, end)
        self._loop_body(node.body, body, _Loop(test, end, len(self._holders)))
        build.jump(test)
        build.start(end)

    def _for(self, node: checked.For) -> None:
        build, type, counter = self.builder, node.counter.type, self.unit.storage[node.counter]
        first, limit, step = (self.value(part) for part in (node.first, node.limit, node.step))
        build.at_line(node.line)
        if not isinstance(step, Const) or not step.value:
            moves = build.binary(Op.NE, step, Const(step.type, 0))
            self.checks.require(build, moves, "the step of this loop is 0")
        build.store(counter, first)
        test, body, advance, end = Block("for"), Block("body"), Block("step"), Block("for_end")
        build.start(test)
        self._branch_if_before(self.load(type, counter), limit, step, type, (body, end))
        self._loop_body(node.body, body, _Loop(advance, end, len(self._holders)))
        build.start(advance)
        build.at_line(node.line)
        current = self.load(type, counter)
        following = build.binary(Op.ADD, current, step)
        build.store(counter, following)
        if (
            type.is_integer
            and isinstance(node.step, checked.Constant)
            and abs(node.step.value) == 1
        ):
            build.jump(test)
        else:  # A longer step can wrap around past the limit, and a float can stop growing.
            self._branch_if_before(current, following, step, type, (test, end))
        build.start(end)

    def _branch_if_before(
        self, value: Value, other: Value, step: Value, type: Type, targets: tuple[Block, Block]
    ) -> None:
        """On whether `value` comes before `other`, in the direction of `step`."""
        build = self.builder
        if type.kind is Kind.UNSIGNED or isinstance(step, Const):
            down = type.kind is not Kind.UNSIGNED and isinstance(step, Const) and step.value < 0
            build.branch(self.operate(">" if down else "<", type.kind, value, other), *targets)
            return
        upwards, downwards = Block("upwards"), Block("downwards")
        build.branch(build.binary(Op.GT, step, Const(step.type, 0)), upwards, downwards)
        for block, op in ((upwards, Op.LT), (downwards, Op.GT)):
            build.start(block)
            build.branch(build.binary(op, value, other), *targets)

    def _loop_body(self, node: checked.Block, body: Block, loop: _Loop) -> None:
        self.builder.start(body)
        self._loops.append(loop)
        self.statement(node)
        self._loops.pop()


def _bytes_of(array: checked.Variable) -> int:
    return array.length * array.type.element.size
