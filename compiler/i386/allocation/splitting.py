"""Live-range splitting: a range that got no register is spilled, and split into parts that may.

From large to small, the parts are:

- a region, spilled and reloaded around each of its calls;
- each loop inside the region, and the region without those loops;
- a local range, within one block and between calls, where that saves enough loads and stores;
- the pieces of a local range that lie between its longer gaps;
- a single instruction, and only if that cannot take the spill slot as an operand.

Requires liveness and loops. Preserves termination: a part is smaller than what it came from.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from operator import attrgetter

from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.allocation.around_calls import Calls
from diybench.compiler.i386.allocation.live_ranges import (
    LOAD_COST,
    STORE_COST,
    LiveRange,
    Variable,
    accepts_memory,
    end_of_use,
    spill_cost,
    substitute,
    updates_in_place,
)
from diybench.compiler.i386.allocation.liveness import WRITE, Liveness, Reference
from diybench.compiler.i386.allocation.segments import (
    END,
    START,
    Segment,
    covers,
    overlap,
    within,
    without,
)
from diybench.compiler.i386.loop_nest import Loop
from diybench.compiler.i386.operands import FrameSlot, Memory, Register

# More holes than this for each reference seldom pay, and looking at them would not be linear.
_MOST_HOLES = 4

_ByLoop = dict[Loop, list[Reference]]


class Splitter:
    def __init__(self, live: Liveness) -> None:
        self._live = live
        self._calls = Calls(live)
        self.spilled: list[Variable] = []
        """The variables that were given a slot, which has no place in the frame yet."""

    def split(self, current: LiveRange) -> list[LiveRange]:
        if current.whole:
            self._spill(current)
        if not current.references:
            return []
        if current.loop is None:
            return self._parts_for(current, _between_gaps(current.references))
        loops, rest = self._by_loop(current, current.loop)
        if (parts := self._without_calls(current, current.loop, loops, rest)) is not None:
            return parts
        parts = []
        for loop, references in loops.items():
            segments = within(current.segments, self._live.extent(loop))
            parts.append(self._region(current, loop, references, segments))
        return parts + (
            self._without_loops(current, current.loop, rest) or self._local_parts(current, rest)
        )

    def _spill(self, current: LiveRange) -> None:
        variable = current.variable
        if variable.spill_slot:
            # The parts reload it as they need it, so the first load goes.
            load = current.references.pop(0)
            load.instruction.opcode = opcodes.DELETED
            current.segments = without(current.segments, [(0, load.position + 2)])
        else:
            variable.spill_slot = Memory(slot=FrameSlot(current.register.type.size, private=True))
            self.spilled.append(variable)

    def _part(
        self, parent: LiveRange, references: list[Reference], segments: list[Segment]
    ) -> LiveRange:
        register = Register(parent.register.type)
        substitute(references, parent.register, register)
        return LiveRange(parent.variable, register, references, segments)

    def _region(
        self,
        parent: LiveRange,
        loop: Loop,
        references: list[Reference],
        segments: list[Segment],
        holes: float = 0.0,
    ) -> LiveRange:
        """`holes` is how often the value is spilled and reloaded inside the region."""
        part = self._part(parent, references, segments)
        part.loop = loop
        part.overhead = self._split_cost(references, holes + loop.entry_frequency)
        return part

    def _split_cost(self, references: Sequence[Reference], times: float) -> float:
        """The cost of spilling and reloading so many times."""
        writes = sum(self._live.frequency(r.position) for r in references if r.access == WRITE)
        return LOAD_COST * times + STORE_COST * min(times, writes)

    def _by_loop(self, current: LiveRange, region: Loop) -> tuple[_ByLoop, list[Reference]]:
        """The references in each of the loops directly inside `region`, and the others."""
        nest = self._live.nest
        loops: _ByLoop = {}
        rest = []
        for reference in current.references:
            loop = nest.loop_of[self._live.block_at(reference.position)]
            if loop is region:
                rest.append(reference)
            else:
                loops.setdefault(region.child_around(loop), []).append(reference)
        return loops, rest

    def _without_calls(
        self, current: LiveRange, region: Loop, loops: _ByLoop, rest: list[Reference]
    ) -> list[LiveRange] | None:
        """None, unless that is cheaper than splitting at the boundaries of the loops."""
        live, calls, references = self._live, self._calls, current.references
        if not 0 < sum(map(len, calls.crossed(current.segments))) <= _MOST_HOLES * len(references):
            return None
        idle = calls.idle_loops(current)
        segments = without(current.segments, map(live.extent, idle))
        skipped: defaultdict[Loop, float] = defaultdict(float)
        for loop in idle:
            skipped[region.child_around(loop)] += loop.entry_frequency
        holes = calls.frequency(segments) + sum(skipped.values())
        otherwise = spill_cost(rest, current.register, live)
        for loop, inner in loops.items():
            inner_holes = calls.frequency(within(segments, live.extent(loop))) + skipped[loop]
            otherwise += self._split_cost(inner, loop.entry_frequency) + min(
                spill_cost(inner, current.register, live),
                self._split_cost(inner, inner_holes),
            )
        if self._split_cost(references, holes) >= otherwise:
            return None
        segments, kept, inside = calls.cut_out(segments, references)
        parts = self._local_parts(current, inside)
        return [*parts, self._region(current, region, kept, segments, holes)] if kept else parts

    def _without_loops(
        self, current: LiveRange, region: Loop, rest: list[Reference]
    ) -> list[LiveRange]:
        """A part for what lies outside the region's inner loops, if that saves anything."""
        live, segments = self._live, current.segments
        low, high = (
            bisect_left(region.children, live.block_number(position), key=attrgetter(edge))
            for position, edge in ((START(segments[0]), "end"), (END(segments[-1]) - 1, "first"))
        )
        if high - low > _MOST_HOLES * len(rest):
            return []
        nearby = region.children[low : high + 1]
        loops = [loop for loop in nearby if overlap(segments, [live.extent(loop)])]
        holes = sum(loop.entry_frequency for loop in loops)
        cost = self._split_cost(rest, holes + region.entry_frequency)
        if not loops or cost >= spill_cost(rest, current.register, live):
            return []
        segments = without(segments, map(live.extent, loops))
        return [self._region(current, region, rest, segments, holes)]

    def _local_parts(self, current: LiveRange, references: list[Reference]) -> list[LiveRange]:
        live = self._live

        def region_of(reference: Reference) -> tuple[int, int]:
            return live.block_number(reference.position), bisect_left(
                live.calls, reference.position
            )

        return self._parts_for(current, ([*group] for _, group in groupby(references, region_of)))

    def _parts_for(self, current: LiveRange, groups: Iterable[list[Reference]]) -> list[LiveRange]:
        parts = []
        for group in groups:
            if self._is_profitable(current, group):
                parts.append(self._part(current, group, _span(group)))
            else:
                parts += self._instructions(current, group)
        return parts

    def _is_profitable(self, current: LiveRange, group: list[Reference]) -> bool:
        first, last = group[0].position, group[-1].position
        if first == last:
            return False
        cost = LOAD_COST * (group[0].access != WRITE)
        if covers(current.variable.segments, last + 2):
            cost += STORE_COST * any(ref.access == WRITE for ref in group)
        return spill_cost(group, current.register, self._live) > cost * self._live.frequency(first)

    def _instructions(self, current: LiveRange, references: list[Reference]) -> list[LiveRange]:
        return [
            self._part(current, unfolded, _span(unfolded))
            for _, group in groupby(references, attrgetter("position"))
            for unfolded in _fold_spill_slot(current, list(group))
        ]


def _fold_spill_slot(current: LiveRange, references: list[Reference]) -> Iterator[list[Reference]]:
    """Make one instruction work on the spill slot. Yields what still needs a register."""
    slot, instruction = current.variable.spill_slot, references[0].instruction
    assert slot
    operands = instruction.operands
    if updates_in_place(instruction, current.register):
        operands[:] = [slot if operand is current.register else operand for operand in operands]
        return
    reads = [ref for ref in references if ref.access != WRITE]
    for group in (reads, references[len(reads) :]):
        if len(group) == 1 and accepts_memory(instruction, group[0].index):
            operands[group[0].index] = slot
        elif group:
            yield group


def _between_gaps(references: list[Reference]) -> Iterator[list[Reference]]:
    """Cut wherever two references are at least as far apart as they are on average."""
    positions = [reference.position for reference in references]
    mean = (positions[-1] - positions[0]) / (len(set(positions)) - 1)
    cuts = [at for at in range(1, len(positions)) if positions[at] - positions[at - 1] >= mean]
    return (references[start:end] for start, end in pairwise([0, *cuts, len(references)]))


def _span(references: list[Reference]) -> list[Segment]:
    first = references[0]
    return [(first.position + (first.access == WRITE), end_of_use(references, len(references)))]
