"""Liveness analysis, by backward data flow over bit vectors, and the live ranges that it gives.

Instructions are numbered in steps of two: one reads at its position and writes at the next. A
block ends with a position for its jump. A live range is a sorted list of half-open segments.
Requires the loop nest's order of blocks. Stale once an instruction is inserted or removed.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from operator import attrgetter

from diybench.compiler.i386.allocation.segments import Segment
from diybench.compiler.i386.loop_nest import Loop, LoopNest
from diybench.compiler.i386.machine import Block, Instruction
from diybench.compiler.i386.opcodes import CALL
from diybench.compiler.i386.operands import Memory, Register

# The kinds of access. A LATE read lasts until the result is written (an early clobber), as with
# the right input of `sub`, which must not share a register with the result.
READ, LATE, WRITE = range(3)

_IMPLICIT = -1

# A range with more holes than this, and two for each reference, is treated as if it had none.
# That keeps the work linear.
_MOST_HOLES = 48
# Registers solved at once. A bit for every register in every block would take quadratic memory.
_BATCH = 2048

_BitVectors = defaultdict[int, int]
"""By block number."""


class _Event:
    __slots__ = ("access", "position")

    def __init__(self, position: int, access: int) -> None:
        self.position, self.access = position, access


class Reference(_Event):
    """A read or write of a register by the instruction's operand of this index."""

    __slots__ = ("index", "instruction")

    def __init__(self, position: int, access: int, instruction: Instruction, index: int) -> None:
        self.position, self.access = position, access
        self.instruction, self.index = instruction, index


class Liveness:
    def __init__(self, nest: LoopNest) -> None:
        self.nest = nest
        self.starts: list[int] = []
        """The position of each block in the nest's order, and then that of the end."""
        self.references: defaultdict[Register, list[Reference]] = defaultdict(list)
        self.calls: list[int] = []
        self._block_numbers: list[int] = []
        self._number_instructions()
        shared = [r for r, refs in self.references.items() if not r.name and self._is_global(refs)]
        boundaries: dict[Register, list[_Event]] = {}
        for first in range(0, len(shared), _BATCH):
            boundaries |= self._find_boundaries(shared[first : first + _BATCH])
        self.segments = {
            register: _segments(references, boundaries.get(register))
            for register, references in self.references.items()
            if not register.name
        }

    def fixed_segments(self, physical: Register) -> list[Segment]:
        return _segments(self.references[physical], None) if physical in self.references else []

    def block_number(self, position: int) -> int:
        return self._block_numbers[position >> 1]

    def block_at(self, position: int) -> Block:
        return self.nest.order[self.block_number(position)]

    def frequency(self, position: int) -> float:
        return self.nest.order[self._block_numbers[position >> 1]].frequency

    def start_of(self, block: Block) -> int:
        return self.starts[self.nest.number[block]]

    def end_of(self, block: Block) -> int:
        return self.starts[self.nest.number[block] + 1]

    def extent(self, loop: Loop) -> Segment:
        return self.starts[loop.first], self.starts[loop.end]

    def _number_instructions(self) -> None:
        references = self.references
        position = 0
        for number, block in enumerate(self.nest.order):
            self.starts.append(position)
            self._block_numbers += [number] * (len(block.instructions) + 1)
            for instruction in block.instructions:
                opcode, operands = instruction.opcode, instruction.operands
                for index in range(len(operands) - 1, -1, -1):
                    operand = operands[index]
                    access = LATE if index == 2 and opcode.tied and not opcode.commutative else READ
                    if isinstance(operand, Register):
                        if index == 0 and opcode.defines:
                            access = WRITE
                        references[operand].append(Reference(position, access, instruction, index))
                    elif isinstance(operand, Memory):
                        for part in filter(None, (operand.base, operand.scaled)):
                            references[part].append(Reference(position, access, instruction, index))
                for register in instruction.reads:
                    references[register].append(Reference(position, READ, instruction, _IMPLICIT))
                if instruction.writes:
                    clobber = Reference(position, WRITE, instruction, _IMPLICIT)
                    for register in instruction.writes:
                        references[register].append(clobber)
                if opcode is CALL:
                    self.calls.append(position)
                position += 2
            position += 2
        self.starts.append(position)

    def _find_boundaries(self, registers: list[Register]) -> dict[Register, list[_Event]]:
        """Where the neighbouring blocks disagree on whether a register is live.

        Entering its range there counts as a write just before the boundary, and leaving as a read.
        """
        live_in, live_out = self._solve(registers)
        numbers = sorted({*live_out, *(number + 1 for number in live_out)})
        boundaries: defaultdict[Register, list[_Event]] = defaultdict(list)
        without_holes = 0
        for number in numbers:
            entering = live_in[number]
            for bit in _bits((live_out[number - 1] ^ entering) & ~without_holes):
                events = boundaries[registers[bit]]
                events.append(
                    _Event(self.starts[number] - 1, WRITE if entering >> bit & 1 else READ)
                )
                if _has_too_many_holes(self.references[registers[bit]], events):
                    without_holes |= 1 << bit
        for number in reversed(numbers):
            for bit in _bits(without_holes & (live_in[number] | live_out[number])):
                boundaries[registers[bit]].append(_Event(self.starts[number + 1] - 1, READ))
                without_holes ^= 1 << bit
        return boundaries

    def _solve(self, registers: list[Register]) -> tuple[_BitVectors, _BitVectors]:
        """The live-in and live-out sets, by a worklist that takes the latest block first."""
        order, number_of = self.nest.order, self.nest.number
        live_in, live_out, written = (defaultdict[int, int](int) for _ in range(3))
        for bit, register in enumerate(registers):
            end = 0
            for ref in self.references[register]:
                if ref.position >= end:
                    number = self.block_number(ref.position)
                    end = self.starts[number + 1]
                    (written if ref.access == WRITE else live_in)[number] |= 1 << bit
        pending = sorted(-number for number in live_in)
        while pending:
            number = -heappop(pending)
            live_out.setdefault(number, 0)
            for source in map(number_of.__getitem__, order[number].predecessors):
                if new := live_in[number] & ~live_out[source]:
                    live_out[source] |= new
                    if new & ~written[source] & ~live_in[source]:
                        live_in[source] |= new & ~written[source]
                        heappush(pending, -source)
        return live_in, live_out

    def _is_global(self, references: list[Reference]) -> bool:
        first, last = references[0], references[-1]
        block_end = self.starts[self.block_number(first.position) + 1]
        return first.access != WRITE or last.position >= block_end


def _bits(mask: int) -> Iterator[int]:
    while mask:
        bit = mask.bit_length() - 1
        yield bit
        mask ^= 1 << bit


def _has_too_many_holes(references: list[Reference], boundaries: list[_Event]) -> bool:
    return len(boundaries) > 2 * (_MOST_HOLES + 2 * len(references))


def _segments(references: list[Reference], boundaries: list[_Event] | None) -> list[Segment]:
    events: Sequence[_Event] = references
    if boundaries:
        events = sorted([*references, *boundaries], key=attrgetter("position"))
        if _has_too_many_holes(references, boundaries):
            first, last = events[0], events[-1]
            start = first.position + (first.access == WRITE)
            return [(start, last.position + 1 + (last.access != READ))]
    segments = []
    start = end = 0
    for event in events:
        if event.access == WRITE:
            if event.position + 1 > end:
                if end:
                    segments.append((start, end))
                start = event.position + 1
            end = event.position + 2
        else:
            end = max(end, event.position + 1 + (event.access == LATE))
    segments.append((start, end))
    return segments
