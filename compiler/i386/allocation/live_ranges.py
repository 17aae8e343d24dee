"""Live ranges, their copy hints and their spill costs. Requires liveness and block frequencies."""

from bisect import bisect_right
from collections.abc import Sequence
from operator import attrgetter

from diybench.compiler.i386.allocation.liveness import READ, WRITE, Liveness, Reference
from diybench.compiler.i386.allocation.segments import Segment
from diybench.compiler.i386.loop_nest import Loop
from diybench.compiler.i386.machine import Instruction
from diybench.compiler.i386.opcodes import MOVES
from diybench.compiler.i386.operands import CONSTANT_PREFIX, Memory, Operand, Register

# In instructions, roughly, with stores weighted for what they cost the emulator.
LOAD_COST = 1.0
STORE_COST = 1.25
_OPERAND_COST = 0.25
_POSITION = attrgetter("position")


class Variable:
    """Virtual registers that were coalesced. They share one spill slot, once they need it."""

    __slots__ = ("segments", "spill_slot")

    def __init__(self, segments: list[Segment], spill_slot: Memory | None) -> None:
        self.segments = segments
        self.spill_slot = spill_slot


class LiveRange:
    """A variable's whole live range, or a part split from it, which gets one register.

    `loop` is the region that it lies in; None for a range local to a block. `overhead` is the
    cost of its spills and reloads.
    """

    __slots__ = ("loop", "overhead", "references", "register", "segments", "variable", "whole")

    def __init__(
        self,
        variable: Variable,
        register: Register,
        references: list[Reference],
        segments: list[Segment],
    ) -> None:
        self.variable = variable
        self.register = register
        self.references = references
        self.segments = segments
        self.loop: Loop | None = None
        self.overhead = 0.0
        self.whole = False

    @property
    def is_minimal(self) -> bool:
        """Whether it serves one instruction only, and so cannot be spilled."""
        return not self.loop and self.references[0].position == self.references[-1].position

    def idle_loop(self, loop: Loop, live: Liveness) -> Loop | None:
        """The outermost loop, from this one out, that makes no use of the value."""
        found = None
        while loop.parent:
            start, end = live.extent(loop)
            if index_after(self.references, start - 1) < index_after(self.references, end - 1):
                break
            found, loop = loop, loop.parent
        return found

    def needs_low_byte(self) -> bool:
        return any(
            ref.instruction.opcode.byte == ref.index
            and not ref.instruction.opcode.tied
            and ref.instruction.operands[ref.index] is self.register
            for ref in self.references
        )


def whole_range(
    register: Register, references: list[Reference], segments: list[Segment], live: Liveness
) -> LiveRange:
    variable = Variable(segments, existing_location(references))
    whole = LiveRange(variable, register, references, segments)
    whole.whole, whole.loop = True, live.nest.root
    if variable.spill_slot:
        # Spilling it would remove its first load, rather than make that dearer.
        load = references[:1]
        frequency = live.frequency(load[0].position)
        whole.overhead = spill_cost(load, register, live) + LOAD_COST * frequency
    return whole


def substitute(references: Sequence[Reference], old: Register, new: Register) -> None:
    for ref in references:
        operands, index = ref.instruction.operands, ref.index
        if not isinstance(operand := operands[index], Memory):
            operands[index] = new
        else:
            base, scaled, scale, offset, symbol, slot = operand
            base, scaled = (new, scaled) if base is old else (base, new)
            operands[index] = Memory(base, scaled, scale, offset, symbol, slot)


def index_after(references: list[Reference], position: int) -> int:
    return bisect_right(references, position, key=_POSITION)


def end_of_use(references: list[Reference], count: int) -> int:
    """Where the last instruction among the first `count` references is done with the register."""
    position = references[count - 1].position
    last = references[index_after(references, position - 1) : count]
    return position + 1 + any(ref.access != READ for ref in last)


def copy_partners(instruction: Instruction, index: int) -> Sequence[Operand]:
    """The operands with which this one should share a register, to save a move."""
    opcode, operands = instruction.opcode, instruction.operands
    if not (opcode.tied or opcode in MOVES) or isinstance(operands[index], Memory):
        return ()
    inputs = 2 if opcode.commutative else 1
    if index == 0:
        return operands[1 : 1 + inputs]
    return operands[:1] if index <= inputs else ()


def updates_in_place(instruction: Instruction, register: Register) -> bool:
    """Whether it changes the register's value in a way that would work on memory as well."""
    opcode, (target, *inputs) = instruction.opcode, instruction.operands
    return (
        opcode.tied
        and 0 in opcode.memory
        and target is register
        and register in copy_partners(instruction, 0)
        and inputs.count(register) == 1
        and not any(isinstance(operand, Memory) for operand in inputs)
    )


def accepts_memory(instruction: Instruction, index: int) -> bool:
    opcode, operands = instruction.opcode, instruction.operands
    if index not in opcode.memory or isinstance(operands[index], Memory):
        return False
    if opcode.tied:
        return index > 0 and not isinstance(operands[0], Memory)
    return not any(isinstance(operand, Memory) for operand in operands)


def spill_cost(references: Sequence[Reference], register: Register, live: Liveness) -> float:
    """The extra cost of these references if the register is spilled."""
    total = 0.0
    for ref in references:
        instruction, index = ref.instruction, ref.index
        if updates_in_place(instruction, register):
            cost = STORE_COST / 2
        elif accepts_memory(instruction, index):
            cost = LOAD_COST * 0.75 if copy_partners(instruction, index) else _OPERAND_COST
        else:
            cost = STORE_COST if ref.access == WRITE else LOAD_COST
        total += cost * live.frequency(ref.position)
    return total


def existing_location(references: list[Reference]) -> Memory | None:
    """A stack parameter or a float constant is in memory already, and needs no new spill slot."""
    first = references[0].instruction
    if first.opcode not in MOVES or not isinstance(source := first.operands[1], Memory):
        return None
    if source.symbol.startswith(CONSTANT_PREFIX):
        return None if any(ref.access == WRITE for ref in references[1:]) else source
    return source if source.slot and source.slot.private else None
