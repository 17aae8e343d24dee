"""Branch folding and tail duplication, and the placement of the blocks that split edges.

Requires linked blocks. Preserves the order that the front end or the optimiser gave the others.
"""

from itertools import pairwise

from diybench.compiler.i386.machine import Block, Routine
from diybench.compiler.i386.opcodes import CALL

# In instructions.
_SHORT_RETURN = 4
_SHORT_EPILOGUE = 8
_SHORT_LATCH = 5


def bypass_empty_blocks(routine: Routine) -> None:
    destinations: dict[Block, Block] = {}
    for block in routine.blocks:
        passed = []
        while block not in destinations:
            destinations[block] = block  # An endless loop of empty blocks stops here.
            passed.append(block)
            if not block.instructions and len(block.successors) == 1:
                block = block.successors[0]
        destinations.update(dict.fromkeys(passed, destinations[block]))
    for block in routine.blocks:
        block.successors = [destinations[target] for target in block.successors]
        if len(block.successors) == 2 and block.successors[0] is block.successors[1]:
            block.condition, block.successors = "", block.successors[:1]
    routine.link()


def place_edge_blocks(routine: Routine) -> None:
    """Put each where it costs no jump of its own, or else out of the way at the end.

    The copies on a loop's back edge thus go just ahead of its header, and only the loop's entry
    edge jumps over them.
    """
    placed = [block for block in routine.blocks if not block.unplaced]
    following = dict(pairwise(placed))
    preceding = {second: first for first, second in pairwise(placed)}

    def insert_after(anchor: Block, block: Block) -> None:
        if after := following.get(anchor):
            following[block], preceding[after] = after, block
        following[anchor], preceding[block] = block, anchor
        block.unplaced = False

    last = placed[-1]
    for block in sorted(routine.blocks, key=lambda block: -block.frequency):
        if block.unplaced:
            while last in following:
                last = following[last]
            insert_after(_anchor(block, following, preceding) or last, block)
    routine.blocks = placed[:1]
    while after := following.get(routine.blocks[-1]):
        routine.blocks.append(after)


def _anchor(
    block: Block, following: dict[Block, Block], preceding: dict[Block, Block]
) -> Block | None:
    source = block.predecessors[0]
    target = block.successors[0] if block.successors else None
    ahead = preceding.get(target) if target else None
    if ahead is source:
        return source
    if ahead and (target not in ahead.successors or ahead.frequency < block.frequency):
        return ahead
    if not source.unplaced and following.get(source) not in source.successors:
        return source
    return None


def duplicate_returns(routine: Routine) -> None:
    """Give a short returning block's predecessors one each, so that some may do without a frame."""
    for block in routine.blocks:
        if len(block.successors) == 1 and is_short_return(block.successors[0]):
            block.copy_from(block.successors[0])
    routine.link()


def is_short_return(block: Block) -> bool:
    """One that makes no call, and is cheap to copy."""
    code = block.instructions
    return block.returns and len(code) <= _SHORT_RETURN and all(i.opcode is not CALL for i in code)


def duplicate_jump_targets(routine: Routine) -> None:
    """Replace a jump by a copy of the short block that it leads to, if that jumps or returns."""
    places = {block: place for place, block in enumerate(routine.blocks)}
    for block, place in places.items():
        if len(block.successors) != 1 or places[block.successors[0]] in (place, place + 1):
            continue
        (target,) = block.successors
        length, onward = len(target.instructions), [places[after] for after in target.successors]
        if not onward:
            worthwhile = length <= _SHORT_EPILOGUE
        else:
            saves_a_jump = place + 1 in onward or min(onward) <= places[target]
            worthwhile = saves_a_jump and block.frequency > 1 and length <= _SHORT_LATCH
        if worthwhile:
            block.copy_from(target)
    routine.link()
