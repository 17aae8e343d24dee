"""Static allocas: one of constant size that runs exactly once becomes a slot of the frame.

The array then needs no base register, and the function may need no frame pointer. Requires
dominators. Preserves the CFG, and stack overflows: a slot is taken on entry, so a large alloca
stays, as does one after a call that might recurse.
"""

from diybench.compiler.analysis.alias_analysis import GlobalUsage
from diybench.compiler.analysis.dominators import Dominators, dominators_of
from diybench.compiler.ir import Block, Function, Module, Op, Slot
from diybench.compiler.ir.values import integer_of

_MOST_BYTES = 1 << 20


def run(module: Module, functions: list[Function]) -> list[Function]:
    usage = GlobalUsage(module)
    return [function for function in functions if _make_slots(function, usage)]


def _make_slots(function: Function, usage: GlobalUsage) -> bool:
    dominators = dominators_of(function)
    returns = [block for block in function.blocks if block.terminator.op is Op.RETURN]
    once, room = _outside_cycles(dominators), _MOST_BYTES
    for block in dominators.reverse_postorder:
        for instruction in block.instructions:
            op, args = instruction.op, instruction.args
            if op is Op.CALL and not usage.is_import(args[0]):
                return room < _MOST_BYTES
            if op is Op.ALLOCA and instruction.result and block in once:
                size = (integer_of(args[0]) or 0) * (integer_of(args[1]) or 0)
                if 0 < size <= room and all(dominators.dominates(block, end) for end in returns):
                    function.slots.append(slot := Slot(size, instruction.result.name))
                    instruction.op, instruction.args, room = Op.COPY, [slot], room - size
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
