"""Natural loops and their nesting. A cycle that can be entered in two places is not a loop here."""

from __future__ import annotations

from diybench.compiler.analysis.cfg import gather_edges
from diybench.compiler.analysis.dominators import Dominators, dominators_of
from diybench.compiler.ir import Block, Function, Instruction, Op, Value


class Loop:
    """The header dominates every block of the loop, and the latches jump back to it."""

    __slots__ = ("blocks", "depth", "header", "latches", "parent")

    def __init__(self, header: Block, latches: list[Block]) -> None:
        self.header = header
        self.latches = latches
        self.parent: Loop | None = None
        self.depth = 1
        self.blocks: dict[Block, None] = {}
        """An ordered set: in reverse postorder, with the blocks of inner loops."""

    def exits(self) -> dict[Block, list[Block]]:
        """Where the loop leads, and from which of its blocks."""
        sources: dict[Block, list[Block]] = {}
        for block in self.blocks:
            for target in block.successors:
                if target not in self.blocks:
                    sources.setdefault(target, []).append(block)
        return sources

    def definitions(self) -> dict[Value, Instruction]:
        return {i.result: i for block in self.blocks for i in block.instructions if i.result}

    def is_test(self, block: Block) -> bool:
        """Whether the block can leave the loop, other than to end the program with an error."""
        return any(
            target not in self.blocks and target.terminator.op is not Op.UNREACHABLE
            for target in block.successors
        )


class Loops:
    """All the loops of a function. Stale once its edges change."""

    def __init__(self, dominators: Dominators) -> None:
        self.dominators = dominators
        self.inner_first: list[Loop] = []
        self.innermost: dict[Block, Loop] = {}
        """Has no entry for a block outside every loop."""
        for header in reversed(dominators.reverse_postorder):
            sources = dominators.predecessors[header]
            if len(sources) > 1:
                latches = [block for block in sources if dominators.dominates(header, block)]
                if latches:
                    self._discover(Loop(header, latches))
        for loop in reversed(self.inner_first):
            if loop.parent:
                loop.depth = loop.parent.depth + 1
        for block in dominators.reverse_postorder:
            self.add(block, self.innermost.get(block))

    def add(self, block: Block, loop: Loop | None) -> None:
        """Count a block as part of a loop, and so of those around it."""
        while loop:
            loop.blocks[block] = None
            loop = loop.parent

    def depth(self, block: Block) -> int:
        """How many loops are around the block."""
        loop = self.innermost.get(block)
        return loop.depth if loop else 0

    def entries(self, loop: Loop) -> list[Block]:
        """The blocks outside the loop that jump to its header."""
        sources = self.dominators.predecessors[loop.header]
        return [source for source in sources if source not in loop.blocks]

    def _discover(self, loop: Loop) -> None:
        """Walk back from the latches to the header, stepping over the loops found before."""
        self.inner_first.append(loop)
        self.innermost[loop.header] = loop
        pending = list(loop.latches)
        while pending:
            block = pending.pop()
            inner = self.innermost.get(block)
            if inner is None:
                self.innermost[block] = loop
                pending += self.dominators.predecessors[block]
                continue
            while inner.parent:
                inner = inner.parent
            if inner is not loop:
                inner.parent = loop
                pending += self.dominators.predecessors[inner.header]


def loops_of(function: Function) -> Loops:
    dominators = dominators_of(function)
    if dominators.loops is None:
        dominators.loops = Loops(dominators)
    return dominators.loops


def add_preheaders(function: Function, loops: Loops) -> bool:
    """Give each loop a single entry that leads nowhere else, as a place for what runs once."""
    count = len(function.blocks)
    for loop in loops.inner_first:
        entries = loops.entries(loop)
        if len(entries) > 1 or len(entries[0].successors) > 1:
            gather_edges(function, entries, loop.header, "preheader")
    return len(function.blocks) > count


def with_preheaders(function: Function) -> Loops:
    loops = loops_of(function)
    return loops_of(function) if add_preheaders(function, loops) else loops
