"""Natural loops and their nesting, from the dominator tree. An irreducible cycle is no loop here.

Requires that every block is reachable. Stale once the function's edges change.
"""

from diybench.compiler.analysis.dominators import Dominators, dominators_of
from diybench.compiler.analysis.loop_forest import find_loops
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
        """The exit blocks, each with its predecessors inside the loop."""
        sources: dict[Block, list[Block]] = {}
        for block in self.blocks:
            for target in block.successors:
                if target not in self.blocks:
                    sources.setdefault(target, []).append(block)
        return sources

    def definitions(self) -> dict[Value, Instruction]:
        return {i.result: i for block in self.blocks for i in block.instructions if i.result}

    def is_exiting(self, block: Block) -> bool:
        """Whether the block can leave the loop, other than to end the program with an error."""
        return any(
            target not in self.blocks and target.terminator.op is not Op.UNREACHABLE
            for target in block.successors
        )


class Loops:
    """All the loops of a function."""

    def __init__(self, dominators: Dominators) -> None:
        self.dominators = dominators
        sources = dominators.predecessors
        joins = (block for block in dominators.reverse_postorder[::-1] if len(sources[block]) > 1)
        latches, headers = find_loops(joins, sources.__getitem__, dominators.dominates)
        loops = {header: Loop(header, latches[header]) for header in latches}
        self.inner_first = list(loops.values())
        self.innermost = {block: loops[header] for block, header in headers.items()} | loops
        """Has no entry for a block outside every loop."""
        for loop in reversed(self.inner_first):
            if loop.header in headers:
                loop.parent = loops[headers[loop.header]]
                loop.depth = loop.parent.depth + 1
        for block in dominators.reverse_postorder:
            self.add(block, self.innermost.get(block))

    def add(self, block: Block, loop: Loop | None) -> None:
        """Count a block as part of a loop, and so of those around it."""
        while loop:
            loop.blocks[block] = None
            loop = loop.parent

    def depth(self, block: Block) -> int:
        """The block's loop-nesting depth."""
        loop = self.innermost.get(block)
        return loop.depth if loop else 0

    def entries(self, loop: Loop) -> list[Block]:
        """The blocks outside the loop that jump to its header."""
        sources = self.dominators.predecessors[loop.header]
        return [source for source in sources if source not in loop.blocks]


def loops_of(function: Function) -> Loops:
    """Cached while the edges stay the same."""
    dominators, loops = dominators_of(function), function.analyses.get(Loops)
    if not isinstance(loops, Loops) or loops.dominators is not dominators:
        loops = function.analyses[Loops] = Loops(dominators)
    return loops
