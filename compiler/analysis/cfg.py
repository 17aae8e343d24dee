"""Traversals of the control-flow graph (CFG), for the IR's blocks or for machine blocks.

Nothing here recurses, since a function may have tens of thousands of blocks.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Generic, TypeVar

from diybench.compiler.ir import Block, Function, Op

_MOST_PHI_OPERANDS = 250
_MOST_INSTRUCTIONS = 150_000
_MOST_LOOP_BLOCKS = 500_000  # A block counts once for each loop around it.

Node = TypeVar("Node")
Edges = dict[Block, list[Block]]
"""For each block, its successors, or else its predecessors."""


def successors(function: Function) -> Edges:
    """The entry first. The lists are the terminators' own."""
    return {block: block.instructions[-1].blocks for block in function.blocks}


def predecessors(edges: Edges) -> Edges:
    sources: Edges = {block: [] for block in edges}
    for block, targets in edges.items():
        for target in targets:
            sources[target].append(block)
    return sources


def reachable(pending: list[Node], neighbours: Callable[[Node], list[Node]]) -> dict[Node, None]:
    """An ordered set of these blocks, and all that they lead to. Empties the list."""
    reached = dict.fromkeys(pending)
    while pending:
        for block in neighbours(pending.pop()):
            if block not in reached:
                reached[block] = None
                pending.append(block)
    return reached


def back_edge_targets(blocks: list[Block]) -> Iterator[Block]:
    """The targets of edges that lead backwards in this order. Every cycle has at least one."""
    passed = set()
    for block in blocks:
        passed.add(block)
        for target in block.instructions[-1].blocks:
            if target in passed:
                yield target


class DepthFirstSearch(Generic[Node]):
    """A search from the first block, of a graph in which no block has over two successors."""

    def __init__(self, edges: Mapping[Node, list[Node]]) -> None:
        entry = next(iter(edges))
        self.numbers = numbers = {entry: 0}
        """The preorder number of each reachable block."""
        self.parents = parents = [0]
        """For each number, that of the block's parent in the spanning tree."""
        self._subtree_ends: dict[Node, int] = {}
        path = [entry]
        while path:
            block = path[-1]
            targets = edges[block]
            if targets and (
                (found := targets[-1]) not in numbers or (found := targets[0]) not in numbers
            ):
                numbers[found] = len(parents)
                parents.append(numbers[block])
                path.append(found)
            else:
                self._subtree_ends[path.pop()] = len(parents)
        self.reverse_postorder = list(reversed(self._subtree_ends))
        """Each block after its predecessors, back edges aside; a true side before a false."""

    def is_ancestor(self, above: Node, below: Node) -> bool:
        return self.numbers[above] <= self.numbers[below] < self._subtree_ends[above]


def is_wide_join(block: Block) -> bool:
    """Whether it has so many predecessors that looking up each one's operands would be slow."""
    first = block.instructions[0]
    return first.op is Op.PHI and len(first.blocks) > _MOST_PHI_OPERANDS


def is_huge(function: Function) -> bool:
    """Whether it is too long, or too deeply nested, to optimise in reasonable time and memory."""
    place = {block: number for number, block in enumerate(function.blocks)}
    spans = {to: at - place[to] for block, at in place.items() for to in block.successors}
    size = sum(len(block.instructions) for block in function.blocks)
    return size > _MOST_INSTRUCTIONS or sum(n for n in spans.values() if n > 0) > _MOST_LOOP_BLOCKS
