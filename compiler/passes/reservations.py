"""Turns a reservation of constant size, made exactly once, into a slot.

The array then needs no base register, and the function may need no frame pointer. A slot is taken
on entry, so what might exhaust the stack stays as it is, and so does what follows a call that
might be a recursion.
"""

from __future__ import annotations

from diybench.compiler.analysis.aliases import Statics
from diybench.compiler.analysis.dominators import Dominators, dominators_of
from diybench.compiler.ir import Block, Function, Op, Slot
from diybench.compiler.ir.values import integer_of

_MOST_BYTES = 1 << 20


def run(function: Function, statics: Statics) -> bool:
    dominators = dominators_of(function)
    returns = [block for block in function.blocks if block.terminator.op is Op.RETURN]
    once, room = _outside_cycles(dominators), _MOST_BYTES
    for block in dominators.reverse_postorder:
        for each in block.instructions:
            if each.op is Op.CALL and not statics.is_import(each.args[0]):
                return room < _MOST_BYTES
            if each.op is Op.RESERVE and each.result and block in once:
                size = (integer_of(each.args[0]) or 0) * (integer_of(each.args[1]) or 0)
                if 0 < size <= room and all(dominators.dominates(block, end) for end in returns):
                    function.slots.append(slot := Slot(size, each.result.name))
                    each.op, each.args, room = Op.COPY, [slot], room - size
    return room < _MOST_BYTES


def _outside_cycles(dominators: Dominators) -> set[Block]:
    """The blocks that no back edge spans."""
    rank = {block: place for place, block in enumerate(dominators.reverse_postorder)}
    blocks, furthest = set(), -1
    for block, place in rank.items():
        furthest = max([furthest, *map(rank.__getitem__, dominators.predecessors[block])])
        if furthest < place:
            blocks.add(block)
    return blocks
