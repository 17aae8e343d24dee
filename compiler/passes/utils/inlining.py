"""Puts a copy of a function's body in place of a call.

Each copied instruction keeps its line, and records the call that it replaced, for backtraces and
profiles.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from diybench.compiler.ir import (
    Address,
    Block,
    Const,
    Function,
    Instruction,
    Module,
    Op,
    Slot,
    Temp,
    Value,
)
from diybench.compiler.passes.utils.editing import jump, prune, retarget
from diybench.runtime.image import Location, undecorated

_FREE = {Op.PHI, Op.JUMP}
_DEEPEST = 12
_MOST_FRAME_BYTES = 256
_BASE_ALLOWANCE = 600


def size_of(blocks: Iterable[Block]) -> int:
    """In instructions, less the phis and jumps that mostly come to nothing."""
    return sum(each.op not in _FREE for block in blocks for each in block.instructions)


def allowance_for(module: Module) -> int:
    """How much one pass may add to a module, which bounds the time that it takes to build."""
    size = sum(len(block.instructions) for each in module.functions for block in each.blocks)
    return _BASE_ALLOWANCE + size // 8


class Body:
    """A function as it stands now, ready to be copied.

    It may be `only` some first blocks that have no effects. Where they end, it makes the call.
    """

    def __init__(self, function: Function, only: Sequence[Block] = ()) -> None:
        self.function = function
        blocks = only or function.blocks
        self.blocks = {block: list(map(Instruction.copy, block.instructions)) for block in blocks}
        self.size = size_of(blocks)
        self.fallback = self._add_fallback() if only else None
        self.frame = sum(slot.size for slot in function.slots)
        locations = {each.location for each in function.instructions()}
        # A reservation would last until the caller returns.
        self.is_movable = (
            self.frame <= _MOST_FRAME_BYTES
            and max(map(_depth, locations)) < _DEEPEST
            and not any(each.op is Op.RESERVE for each in function.instructions())
        )

    def _add_fallback(self) -> Block:
        function, fallback = self.function, Block("call")
        for code in self.blocks.values():
            for each in code:
                if each.op is Op.PHI:
                    each.args = [
                        a for a, b in zip(each.args, each.blocks, strict=True) if b in self.blocks
                    ]
                    each.blocks = [block for block in each.blocks if block in self.blocks]
                else:
                    each.blocks = [b if b in self.blocks else fallback for b in each.blocks]
        result = Temp(function.result) if function.result else None
        self.blocks[fallback] = [
            Instruction(
                Op.CALL, result, [Address(function.name), *function.parameters], function.location
            ),
            Instruction(Op.RETURN, None, [result] if result else [], function.location),
        ]
        return fallback


def expand(caller: Function, chosen: dict[Instruction, Body]) -> None:
    for first in list(caller.blocks):
        block, code = first, first.instructions
        block.instructions = []
        for instruction in code:
            if instruction in chosen:
                block = _splice(caller, block, instruction, chosen[instruction])
            else:
                block.instructions.append(instruction)
        if block is not first:
            for target in block.successors:
                for phi in target.phis:
                    retarget(phi, first, block)
    prune(caller)


def _splice(caller: Function, before: Block, call: Instruction, body: Body) -> Block:
    """End `before` with a copy of the body, and give the block in which the caller goes on."""
    callee, after = body.function, Block("returned")
    values: dict[Value, Value] = dict(zip(callee.parameters, call.args[1:], strict=True))
    for slot in callee.slots:
        values[slot] = copy = Slot(slot.size, slot.name)
        caller.slots.append(copy)
    temps = {
        i.result: Temp(i.result.type, i.result.name)
        for code in body.blocks.values()
        for i in code
        if i.result
    }
    values.update(temps.items())
    blocks = {block: Block(block.name) for block in body.blocks}
    locations: dict[Location, Location] = {}
    result = Instruction(Op.PHI, call.result, (), call.location)
    for block, code in body.blocks.items():
        for old in code:
            if old.location not in locations:
                locations[old.location] = _within(old.location, callee, call.location)
            args = [arg if type(arg) is Const else values.get(arg, arg) for arg in old.args]
            targets = [blocks[target] for target in old.blocks]
            location = call.location if block is body.fallback else locations[old.location]
            new = Instruction(old.op, old.result and temps[old.result], args, location, targets)
            if old.op is Op.RETURN:
                result.args += args
                result.blocks.append(blocks[block])
                new = jump(after, new.location)
            blocks[block].instructions.append(new)
    before.instructions.append(jump(next(iter(blocks.values())), call.location))
    caller.blocks += [*blocks.values(), after]
    if call.result:
        after.instructions.append(result)
    return after


def _within(location: Location, callee: Function, call: Location) -> Location:
    """A location in the callee, as seen from the caller."""
    if location.caller:
        return location._replace(caller=_within(location.caller, callee, call))
    return location._replace(inlined=undecorated(callee.name), caller=call)


def _depth(location: Location) -> int:
    return 1 + _depth(location.caller) if location.caller else 0
