"""The machine code's loop nest, and static estimates of block frequency (after Wu and Larus).

Requires linked blocks, and sets their `frequency`. Stale once the routine's edges change.
"""

from __future__ import annotations

from collections.abc import Iterator
from operator import attrgetter

from diybench.compiler.analysis.cfg import DepthFirstSearch
from diybench.compiler.analysis.loop_forest import find_loops
from diybench.compiler.i386.machine import Block, Routine

# The iterations assumed of a loop. One with a recursive call may be assumed to make fewer.
_TRIP_COUNTS = (8.0, 4.0, 2.0, 1.5)
_RAREST = 1 / 64  # The least frequency of a block, relative to its loop's header.
_HOTTEST = 1e7


class Loop:
    """A loop, or the whole routine. Its blocks are `LoopNest.order[first:end]`."""

    def __init__(self, header: Block) -> None:
        self.header = header
        self.parent: Loop | None = None
        self.first = 0
        self.end = 0
        self.children: list[Loop] = []
        self.exits = 0
        self.trip_count = _TRIP_COUNTS[0]

    @property
    def entry_frequency(self) -> float:
        return self.header.frequency / self.trip_count if self.parent else 0.0

    def child_around(self, inner: Loop) -> Loop:
        while inner.parent and inner.parent is not self:
            inner = inner.parent
        return inner


class LoopNest:
    """`order` has each block after those that dominate it, and each loop's blocks together."""

    def __init__(self, routine: Routine) -> None:
        search = DepthFirstSearch({block: block.successors for block in routine.blocks})
        joins = (block for block in reversed(search.numbers) if len(block.predecessors) > 1)
        latches, headers = find_loops(joins, attrgetter("predecessors"), search.is_ancestor)
        self.root = Loop(routine.blocks[0])
        loops = {header: Loop(header) for header in latches}
        for header, loop in loops.items():
            loop.parent = loops[headers[header]] if header in headers else self.root
        self.loop_of = {block: loops[header] for block, header in headers.items()} | loops
        self.order: list[Block] = []
        self._arrange(search.reverse_postorder)
        self.number = {block: number for number, block in enumerate(self.order)}
        self._count_exits()
        self._estimate_frequencies()
        self._fit_to_recursion([block for block in self.order if block.recursive_calls])

    def contains(self, loop: Loop, block: Block) -> bool:
        return loop.first <= self.number[block] < loop.end

    def _arrange(self, blocks: list[Block]) -> None:
        members: dict[Loop, list[Block | Loop]] = {self.root: []}
        for block in blocks:
            loop = self.loop_of.setdefault(block, self.root)
            if block is loop.header and loop.parent:
                members[loop.parent].append(loop)
                loop.parent.children.append(loop)
                members[loop] = []
            members[loop].append(block)
        stack = [(self.root, iter(members[self.root]))]
        while stack:
            loop, remaining = stack[-1]
            if (member := next(remaining, None)) is None:
                loop.end = len(self.order)
                stack.pop()
            elif isinstance(member, Loop):
                member.first = len(self.order)
                stack.append((member, iter(members[member])))
            else:
                self.order.append(member)

    def _exited(self, source: Block, target: Block) -> Iterator[Loop]:
        """The loops around `source` that do not hold `target`, from the inside out."""
        loop = self.loop_of[source]
        while loop.parent and not self.contains(loop, target):
            yield loop
            loop = loop.parent

    def _count_exits(self) -> None:
        for source in self.order:
            for target in source.successors:
                for loop in self._exited(source, target):
                    loop.exits += 1

    def _estimate_frequencies(self) -> None:
        arriving = {self.order[0]: 1.0}
        for block in self.order:
            loop = self.loop_of[block]
            frequency = arriving.get(block, 0.0)
            if block is loop.header and loop.parent:
                block.frequency = min(max(frequency, _RAREST) * loop.trip_count, _HOTTEST)
            else:
                block.frequency = max(frequency, loop.header.frequency * _RAREST)
            staying = [after for after in block.successors if self.contains(loop, after)]
            for target in block.successors:
                if target not in staying:
                    *_, exited = self._exited(block, target)
                    share = exited.entry_frequency / exited.exits
                elif len(staying) < len(block.successors):
                    share = block.frequency * (1 - 1 / loop.trip_count / loop.exits)
                else:
                    share = block.frequency / len(staying)
                arriving[target] = arriving.get(target, 0.0) + share

    def _fit_to_recursion(self, callers: list[Block]) -> None:
        """A recursion ends, so on average an activation makes fewer than one recursive call."""
        loops = set()
        for block in callers:
            loop = self.loop_of[block]
            while loop.parent and loop not in loops:
                loops.add(loop)
                loop = loop.parent
        for trip_count in _TRIP_COUNTS[1:] if loops else ():
            if sum(block.frequency * block.recursive_calls for block in callers) > 1:
                for loop in loops:
                    loop.trip_count = trip_count
                self._estimate_frequencies()
