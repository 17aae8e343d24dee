"""Lowers a `.vm` program to IR.

Each label that a `pusha` names becomes a function, and `call` a real call, so that backtraces and
profiles show subroutines. Code that several of them run into is compiled once for each.
"""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

from diybench.compiler import ir
from diybench.compiler.ir import Address, Block, Const, Op, Value, integer
from diybench.compiler.languages.common.lowering.runtime_checks import Checks
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.progz import machine
from diybench.compiler.languages.vm.flow import Flow
from diybench.compiler.languages.vm.instructions import Instruction, Program
from diybench.compiler.languages.vm.stack import (
    HEIGHT,
    KINDS,
    VALUES,
    Item,
    Kind,
    KindsNeeded,
    Layout,
    Misuse,
    Stack,
)
from diybench.compiler.source import Source, Span
from diybench.runtime.image import Location

_OPERATIONS = {
    "add": Op.ADD,
    "sub": Op.SUB,
    "mul": Op.MUL,
    "div": Op.DIV,
    "mod": Op.REM,
    "inf": Op.LT,
    "infeq": Op.LE,
    "sup": Op.GT,
    "supeq": Op.GE,
    "equal": Op.EQ,
}
_MAX_REPEATED_INSTRUCTIONS = 100_000


class _Routine(NamedTuple):
    address: Address
    entry: int
    blocks: list[int]


def lower(program: Program, reporter: Reporter) -> ir.Module:
    """The module is of no use if any error was reported."""
    flow = Flow(program)
    routines = _find_routines(program, flow, reporter)
    varies = None in (flow.heights.get(start) for routine in routines for start in routine.blocks)
    layout = Layout(flow.capacity, keeps_height=varies, keeps_kinds=False)
    try:
        lowering = _Lowering(flow, layout, reporter.source, routines)
    except KindsNeeded:
        lowering = _Lowering(flow, layout._replace(keeps_kinds=True), reporter.source, routines)
    for span, message in lowering.misuses.items():
        reporter.error(span, message)
    return lowering.module


def _find_routines(program: Program, flow: Flow, reporter: Reporter) -> list[_Routine]:
    routines = [_Routine(machine.ENTRY, 0, flow.routine(0))]
    seen: set[str] = set()
    budget = len(program.instructions) + _MAX_REPEATED_INSTRUCTIONS
    for routine in routines:
        for instruction in chain.from_iterable(flow.blocks[start] for start in routine.blocks):
            budget -= 1
            if instruction.name == "pusha" and instruction.label not in seen:
                seen.add(instruction.label)
                address = machine.function_address(instruction.label)
                entry = flow.target(instruction)
                routines.append(_Routine(address, entry, flow.routine(entry)))
        if budget < 0:
            message = f"subroutines share over {_MAX_REPEATED_INSTRUCTIONS:,} instructions"
            help = "call the code that they have in common, rather than run or jump into it"
            reporter.fatal(flow.blocks[routine.entry][0].span, message, help)
    return routines


class _Lowering:
    _build: ir.Builder
    _blocks: dict[int, Block]
    _stack: Stack
    _instruction: Instruction

    def __init__(
        self, flow: Flow, layout: Layout, source: Source, routines: list[_Routine]
    ) -> None:
        self.module = ir.Module(source)
        self.misuses: dict[Span, str] = {}
        self._flow = flow
        self._layout = layout
        self._source = source
        self._checks = Checks(self.module)
        self._arrays = flow.arrays()
        self._names = {position: name for name, position in flow.labels.items()}
        self._reserve(VALUES, layout.capacity)
        if layout.keeps_kinds:
            self._reserve(KINDS, layout.capacity)
        if layout.keeps_height:
            self._reserve(HEIGHT, 1)
        self.module.functions += map(self._function, routines)

    def _reserve(self, address: Address, cells: int) -> None:
        size, location = cells * machine.CELL_BYTES, Location(self._source.name, 1)
        self.module.data.append(ir.Data(address.symbol, ir.Placement.ZEROED, (size,), location))

    def _function(self, routine: _Routine) -> ir.Function:
        is_main = routine.address == machine.ENTRY
        line = self._source.line_number(self._flow.blocks[routine.entry][0].span.start)
        location, result = Location(self._source.name, line), ir.Type.I32 if is_main else None
        function = ir.Function(routine.address.symbol, (), result, location, is_main)
        self._build = ir.Builder(function, self.module)
        self._blocks = {start: Block(self._names.get(start, "next")) for start in routine.blocks}
        self._build.jump(self._blocks[routine.entry])
        for start in routine.blocks:
            self._build.start(self._blocks[start])
            try:
                self._block(start)
            except Misuse as misuse:
                self.misuses[self._instruction.span] = str(misuse)
                self._build.unreachable()
        return self._build.finish()

    def _block(self, start: int) -> None:
        block = self._flow.blocks[start]
        self._move_to(block[0])
        self._stack = Stack(self._build, self._checks, self._layout, self._flow.heights.get(start))
        for instruction, following in zip(block, (*block[1:], None), strict=True):
            self._move_to(instruction)
            if instruction.name == "read":
                self._read(is_used_at_once=bool(following and following.name == "atoi"))
            elif instruction.name == "pushn":
                self._stack.push_zeros(instruction.number, start < len(self._flow.prologue))
            else:
                self._compute(instruction)
        self._leave(block[-1], self._flow.after(start))

    def _move_to(self, instruction: Instruction) -> None:
        self._instruction = instruction
        self._build.at_line(self._source.line_number(instruction.span.start))

    def _push(self, value: Value, kind: Kind = Kind.INTEGER) -> None:
        self._stack.push(Item(value, integer(kind)))

    def _pop(self, kind: Kind = Kind.INTEGER) -> Value:
        return self._stack.pop(self._instruction.name, kind).value

    def _compute(self, instruction: Instruction) -> None:
        build, stack = self._build, self._stack
        match instruction.name:
            case name if name in _OPERATIONS:
                right, left = self._pop(), self._pop()
                self._push(build.binary(_OPERATIONS[name], left, right))
            case "pushi":
                self._push(integer(instruction.number))
            case "pushs":
                self._push(self._checks.text(instruction.text), Kind.STRING)
            case "pusha":
                self._push(machine.function_address(instruction.label), Kind.SUBROUTINE)
            case "pushgp":
                self._push(integer(0), Kind.ADDRESS)
            case "padd":
                offset, base = self._pop(), self._pop(Kind.ADDRESS)
                cell = stack.sum(base, offset)
                length = self._arrays.get(int(cell.value), 0) if isinstance(cell, Const) else 0
                stack.push(Item(cell, integer(Kind.ADDRESS), length))
            case "pushg":
                stack.push(stack.load(integer(instruction.number), instruction.number + 1))
            case "storeg":
                stack.store(
                    integer(instruction.number), instruction.number + 1, stack.pop("storeg")
                )
            case "loadn":
                stack.push(stack.load(*self._element()))
            case "storen":
                item = stack.pop("storen")
                stack.store(*self._element(), item)
            case "atoi":
                self._push(machine.to_integer(build, self._checks, self._pop(Kind.STRING)))
            case "writei":
                build.call_void(machine.WRITE_INTEGER, self._pop())
            case "writes":
                build.call_void(machine.WRITE_TEXT, self._pop(Kind.STRING))

    def _element(self) -> tuple[Value, int | None]:
        """The cell that an address and an index name, and the end of its array if it is in one."""
        index, base = self._pop(), self._stack.pop(self._instruction.name, Kind.ADDRESS)
        if not (base.array_length and isinstance(base.value, Const)):
            return self._stack.sum(base.value, index), None
        self._checks.index(self._build, index, integer(base.array_length))
        # Not folded: as in progz, a bad constant index is an error only if it is ever used.
        cell = self._build.binary(Op.ADD, index, base.value)
        return cell, int(base.value.value) + base.array_length

    def _read(self, is_used_at_once: bool) -> None:
        text = machine.read_line(self._build, self._checks)
        if not is_used_at_once:
            text = self._build.call(ir.Type.I32, machine.COPY_TEXT, text)
            self._checks.require(self._build, text, "out of memory for the lines read")
        self._push(text, Kind.STRING)

    def _leave(self, last: Instruction, following: int) -> None:
        build, is_main = self._build, self._build.function.exported
        match last.name:
            case "stop" if is_main:
                build.ret(integer(0))
            case "stop":
                build.call_void(machine.EXIT, integer(0))
                build.unreachable()
            case "return" if is_main:
                self._checks.fail(build, "`return` has no `call` to go back to")
            case "return":
                self._stack.leave_block()
                build.ret()
            case "jz":
                condition = self._pop()
                self._stack.leave_block()
                build.branch(condition, self._blocks[following], self._target(last))
            case "call":
                subroutine = self._pop(Kind.SUBROUTINE)
                self._stack.leave_block()
                build.call_void(subroutine)
                build.jump(self._blocks[following])
            case _:
                self._stack.leave_block()
                build.jump(self._target(last) if last.name == "jump" else self._blocks[following])

    def _target(self, jump: Instruction) -> Block:
        return self._blocks[self._flow.target(jump)]
