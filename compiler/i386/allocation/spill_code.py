"""Spill-code insertion, and stack-slot colouring.

A split range is reloaded wherever control enters it. If it is written, it is spilled either after
each write or at each exit, whichever is rarer. Variables that are never live together share a
slot. Requires assigned registers. Preserves that a variable outside its ranges is in its slot.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from operator import attrgetter
from typing import NamedTuple

from diybench.compiler.analysis.cfg import reachable
from diybench.compiler.i386.allocation.live_ranges import LiveRange, Variable, index_after
from diybench.compiler.i386.allocation.liveness import WRITE, Liveness
from diybench.compiler.i386.allocation.segments import END, START, covers
from diybench.compiler.i386.machine import Block, Instruction, Routine
from diybench.compiler.i386.opcodes import MOVE
from diybench.compiler.i386.operands import FrameSlot
from diybench.runtime.image import Location

# Before the instruction at a position, or on an edge.
_Point = int | tuple[Block, Block]
_IS_RELOAD = attrgetter("is_reload")


def insert_spill_code(routine: Routine, live: Liveness, ranges: list[LiveRange]) -> None:
    # At any one point spills go first: they free the registers that reloads fill.
    plan: dict[_Point, list[_Transfer]] = {}
    for part in ranges:
        if not part.whole:
            spills, reloads = _Placement(part, live).transfers()
            for is_reload, points in (False, spills), (True, reloads):
                for point in points:
                    insort(plan.setdefault(point, []), _Transfer(part, is_reload), key=_IS_RELOAD)
    for block, position in zip(live.nest.order, live.starts, strict=False):
        code: list[Instruction] = []
        for instruction in (*block.instructions, None):
            following = instruction.location if instruction else block.location
            for transfer in plan.get(position, ()):
                # A spill belongs to the line that computed the value.
                is_late_spill = code and not transfer.is_reload
                code.append(transfer.move(code[-1].location if is_late_spill else following))
            if instruction:
                code.append(instruction)
            position += 2
        block.instructions = code
    for point, transfers in plan.items():
        if not isinstance(point, int):
            source, target = point
            routine.insert_on_edge(source, target, [t.move(source.location) for t in transfers])
    routine.link()


class _Transfer(NamedTuple):
    part: LiveRange
    is_reload: bool

    def move(self, location: Location) -> Instruction:
        register, slot = self.part.register.assigned, self.part.variable.spill_slot
        assert register and slot
        operands = (register, slot) if self.is_reload else (slot, register)
        return Instruction(MOVE[self.part.register.type], operands, location)


class _Piece(NamedTuple):
    """The part of a segment that lies in one block."""

    block: Block
    start: int
    end: int


class _Placement:
    """Where one part's value enters its register, changes there, and leaves it."""

    def __init__(self, part: LiveRange, live: Liveness) -> None:
        self._part = part
        self._live = live
        self._writes = [ref.position for ref in part.references if ref.access == WRITE]
        self._reloads: dict[_Point, _Piece] = {}
        self._after_writes: list[_Point] = []
        self._exits: list[_Point] = []

    def transfers(self) -> tuple[list[_Point], list[_Point]]:
        """Where to spill, and where to reload."""
        pieces = list(self._pieces())
        for piece in pieces:
            self._enter(piece)
            self._leave(piece)
        if self._frequency(self._exits) <= self._frequency(self._after_writes) and self._writes:
            return self._exits, list(self._reloads)
        needed = self._leading_to_a_use(pieces) if len(pieces) > 1 else set(pieces)
        return self._after_writes, [at for at, piece in self._reloads.items() if piece in needed]

    def _pieces(self) -> Iterator[_Piece]:
        live = self._live
        for start, end in self._part.segments:
            for number in range(live.block_number(start), live.block_number(end - 1) + 1):
                top, bottom = live.starts[number : number + 2]
                yield _Piece(live.nest.order[number], max(start, top), min(end, bottom))

    def _enter(self, piece: _Piece) -> None:
        live, (block, start, _) = self._live, piece
        if start % 2:  # It starts with a write.
            return
        sources = block.predecessors if start == live.start_of(block) else []
        outside = [b for b in sources if not covers(self._part.segments, live.end_of(b) - 1)]
        if len(outside) == len(sources):
            self._reloads[start] = piece
        else:
            self._reloads.update({(source, block): piece for source in outside})

    def _leave(self, piece: _Piece) -> None:
        live, part, whole_range = self._live, self._part, self._part.variable.segments
        block, start, end = piece
        last = bisect_left(self._writes, end - 1) - 1
        written = self._writes[last] + 2 if last >= 0 and self._writes[last] + 1 >= start else 0
        goes_on = end == live.end_of(block)
        if not goes_on and not covers(whole_range, end + end % 2):
            return
        if written:
            self._after_writes.append(written)
        elif start in self._reloads:
            return
        if not goes_on:
            self._exits.append(written or start)
            return
        for target in block.successors:
            if covers(whole_range, top := live.start_of(target)) and not covers(part.segments, top):
                self._exits.append((block, target))

    def _leading_to_a_use(self, pieces: list[_Piece]) -> set[_Piece]:
        live, references = self._live, self._part.references
        ending = {piece.block: piece for piece in pieces if piece.end == live.end_of(piece.block)}
        using = [
            piece
            for piece in pieces
            if index_after(references, piece.start - 2) < index_after(references, piece.end - 1)
        ]

        def before(piece: _Piece) -> list[_Piece]:
            sources = piece.block.predecessors if piece.start == live.start_of(piece.block) else ()
            return [ending[source] for source in sources if source in ending]

        return set(reachable(using, before))

    def _frequency(self, points: list[_Point]) -> float:
        frequency = self._live.frequency
        return sum(
            frequency(point) if isinstance(point, int) else min(end.frequency for end in point)
            for point in points
        )


def colour_slots(routine: Routine, spilled: list[Variable]) -> None:
    """A linear scan, with a heap for each size of the slots in use, by when they become free."""
    occupied: defaultdict[int, list[tuple[int, int, FrameSlot]]] = defaultdict(list)
    for number, variable in enumerate(sorted(spilled, key=lambda variable: variable.segments[0])):
        assert variable.spill_slot and variable.spill_slot.slot
        slot = variable.spill_slot.slot
        heap = occupied[slot.size]
        if heap and heap[0] < (START(variable.segments[0]),):
            *_, slot.shares = heappop(heap)
        else:
            routine.slots.append(slot)
        heappush(heap, (END(variable.segments[-1]), number, slot.shares or slot))
