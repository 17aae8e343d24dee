"""Priority-based register assignment, with eviction.

The longest ranges choose first, and short ones fill the gaps. A range that finds no register free
evicts ranges of lower spill weight, which are queued again. One that cannot is split, and its
parts join the queue. Requires coalesced ranges. Preserves that no two in a register interfere.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate, count, pairwise
from typing import TYPE_CHECKING

from diybench.compiler.i386.allocation import live_ranges
from diybench.compiler.i386.allocation.interval_union import LiveIntervalUnion
from diybench.compiler.i386.allocation.live_ranges import LiveRange
from diybench.compiler.i386.allocation.liveness import Liveness
from diybench.compiler.i386.allocation.segments import Segment
from diybench.compiler.i386.machine import Routine
from diybench.compiler.i386.operands import EBP, GENERAL, LOW_BYTES, XMM, Register

if TYPE_CHECKING:
    from diybench.compiler.i386.allocation.splitting import Splitter


class GreedyAllocator:
    def __init__(self, routine: Routine, live: Liveness) -> None:
        self._routine = routine
        self._live = live
        self._general = [reg for reg in GENERAL if not (reg is EBP and routine.frame_pointer)]
        self._unions: dict[Register, LiveIntervalUnion] = {}
        self._queue: list[tuple[bool, int, int, LiveRange]] = []
        self._arrivals = count()
        self._costs: dict[LiveRange, float] = {}
        self._weights: dict[LiveRange, float] = {}
        self._ranges: dict[LiveRange, None] = {}
        self.splitter: Splitter | None = None
        times = (
            block.frequency * (end - start)
            for block, (start, end) in zip(live.nest.order, pairwise(live.starts), strict=True)
        )
        self._time_before = [0.0, *accumulate(times)]

    def assign(self, ranges: list[LiveRange]) -> list[LiveRange]:
        """Returns the ranges that ended with a register."""
        for current in ranges:
            self._enqueue(current)
        while self._queue:
            *_, current = heappop(self._queue)
            is_unprofitable = current.overhead and self._cost(current) <= 0
            order = () if is_unprofitable else self._allocation_order(current)
            if register := self._find_free(current, order) or self._evict(current, order):
                current.register.assigned = register
                self._unions[register].insert(current)
                self._ranges[current] = None
            else:
                for part in self._splitter().split(current):
                    self._enqueue(part)
        return list(self._ranges)

    def _splitter(self) -> Splitter:
        from diybench.compiler.i386.allocation.splitting import Splitter

        self.splitter = self.splitter or Splitter(self._live)
        return self.splitter

    def _enqueue(self, current: LiveRange) -> None:
        length = sum(end - start for start, end in current.segments)
        has_no_hint = not any(self._hints(current))
        heappush(self._queue, (has_no_hint, -length, next(self._arrivals), current))

    def _hints(self, current: LiveRange) -> Iterator[tuple[Register, float]]:
        """For each move that some register would save, that register and the move's weight."""
        for ref in current.references:
            for partner in live_ranges.copy_partners(ref.instruction, ref.index):
                if isinstance(partner, Register) and partner.assigned:
                    weight = self._live.frequency(ref.position) / (1 + ref.instruction.opcode.tied)
                    yield partner.assigned, weight

    def _allocation_order(self, current: LiveRange) -> Sequence[Register]:
        if current.register.type.is_float:
            order: Sequence[Register] = XMM
        else:
            order = tuple(LOW_BYTES) if current.needs_low_byte() else self._general
        saved: dict[Register, float] = {}
        for register, weight in self._hints(current):
            saved[register] = saved.get(register, 0.0) + weight
        return sorted(order, key=lambda choice: -saved.get(choice, 0.0)) if saved else order

    def _must_be_saved(self, register: Register) -> bool:
        return register in self._routine.preserved and not self._unions[register].used

    def _find_free(self, current: LiveRange, order: Sequence[Register]) -> Register | None:
        unsaved = None
        for register in order:
            if register not in self._unions:
                self._unions[register] = LiveIntervalUnion(self._live.fixed_segments(register))
            if self._unions[register].is_free(current.segments):
                if not self._must_be_saved(register):
                    return register
                unsaved = unsaved or register
        return (
            unsaved
            if unsaved and self._cost(current) > live_ranges.LOAD_COST + live_ranges.STORE_COST
            else None
        )

    def _evict(self, current: LiveRange, order: Sequence[Register]) -> Register | None:
        best: tuple[Register, list[LiveRange]] | None = None
        lowest = self._weight(current)
        for register in order:
            victims = self._lighter_interferences(register, current.segments, lowest)
            if victims:
                best, lowest = (register, victims), max(map(self._weight, victims))
        if best is None:
            return None
        register, victims = best
        for victim in victims:
            self._unions[register].remove(victim)
            victim.register.assigned = None
            del self._ranges[victim]
            self._enqueue(victim)
        return register

    def _lighter_interferences(
        self, register: Register, segments: list[Segment], limit: float
    ) -> list[LiveRange] | None:
        found = {}
        for other in self._unions[register].interferences(segments):
            if other is None or self._weight(other) >= limit:
                return None
            found[other] = True
        return list(found)

    def _cost(self, current: LiveRange) -> float:
        """The spill cost: what a register saves this range."""
        if current.is_minimal:
            return math.inf
        if current not in self._costs:
            cost = live_ranges.spill_cost(current.references, current.register, self._live)
            self._costs[current] = cost - current.overhead
        return self._costs[current]

    def _weight(self, current: LiveRange) -> float:
        if current not in self._weights:
            held = sum(self._time_at(end) - self._time_at(start) for start, end in current.segments)
            self._weights[current] = self._cost(current) / max(held, 1e-3)
        return self._weights[current]

    def _time_at(self, position: int) -> float:
        live = self._live
        number = live.block_number(position - 1) if position else 0
        within = (position - live.starts[number]) * live.nest.order[number].frequency
        return self._time_before[number] + within
