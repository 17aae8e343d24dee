"""Walks over a function's control-flow graph, and edits of its edges that keep phis right.

Nothing here recurses, since a function may have tens of thousands of blocks.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from diybench.compiler.ir import Block, Function, Instruction, Op, Temp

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


def backward_targets(blocks: list[Block]) -> Iterator[Block]:
    """The blocks to which an edge leads back, in this order. Every cycle has at least one."""
    passed = set()
    for block in blocks:
        passed.add(block)
        for target in block.instructions[-1].blocks:
            if target in passed:
                yield target


class Search(NamedTuple):
    """The blocks that can be reached."""

    numbers: dict[Block, int]
    """In the order found."""
    parents: list[int]
    """For each number, that of the block from which it was found."""
    reverse_postorder: list[Block]
    """Each after its predecessors, back edges aside. Of a branch's sides, the first is first."""


def depth_first_search(edges: Edges) -> Search:
    entry = next(iter(edges))
    numbers, parents, postorder = {entry: 0}, [0], []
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
            postorder.append(path.pop())
    return Search(numbers, parents, postorder[::-1])


def retarget(instruction: Instruction, old: Block, new: Block) -> None:
    """Make a terminator or a phi name `new` where it named `old`."""
    instruction.blocks[instruction.blocks.index(old)] = new


def gather_edges(function: Function, sources: list[Block], target: Block, name: str) -> Block:
    """Lead the edges from some of a block's predecessors through one new block."""
    middle, moved = Block(name), set(sources)
    location = sources[0].terminator.location
    for phi in target.phis:
        assert phi.result
        values = dict(zip(phi.blocks, phi.args, strict=True))
        args = [values[source] for source in sources]
        value = args[0]
        if len(args) > 1:
            value = Temp(phi.result.type, phi.result.name)
            middle.instructions.append(Instruction(Op.PHI, value, args, location, sources))
        values[middle] = value
        phi.blocks = [source for source in values if source not in moved]
        phi.args = [values[source] for source in phi.blocks]
    middle.instructions.append(Instruction(Op.JUMP, None, (), location, [target]))
    for source in sources:
        retarget(source.terminator, target, middle)
    function.blocks.append(middle)
    return middle
