"""The mechanics of inlining: clones a function's body in place of a call.

Each cloned instruction keeps its line, and records the call that it replaced, for backtraces and
profiles. Requires a call that matches the callee's signature. Preserves SSA form.
"""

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
from diybench.compiler.ir.program import incoming
from diybench.compiler.passes.utils.editing import jump, remove_unreachable, retarget
from diybench.runtime.image import Location, undecorated

_FREE = {Op.PHI, Op.JUMP}
_DEEPEST = 12
_MOST_FRAME_BYTES = 256
_BASE_BUDGET = 600


def size_of(blocks: Iterable[Block]) -> int:
    """In instructions, less the phis and jumps which mostly vanish."""
    return sum(i.op not in _FREE for block in blocks for i in block.instructions)


def growth_budget(module: Module) -> int:
    """How much one pass may add to a module, which bounds the time that it takes to build."""
    size = sum(len(block.instructions) for f in module.functions for block in f.blocks)
    return _BASE_BUDGET + size // 8


class Body:
    """A function as it stands now, ready to be copied.

    For partial inlining it is `only` some first blocks, which have no effects, and then a call.
    """

    def __init__(self, function: Function, only: Sequence[Block] = ()) -> None:
        self.function = function
        blocks = only or function.blocks
        self.blocks = {block: list(map(Instruction.copy, block.instructions)) for block in blocks}
        self.size = size_of(blocks)
        self.fallback = self._add_fallback() if only else None
        self.frame = sum(slot.size for slot in function.slots)
        locations = {i.location for i in function.instructions()}
        # An alloca would last until the caller returns.
        self.can_inline = (
            self.frame <= _MOST_FRAME_BYTES
            and max(map(_depth, locations)) < _DEEPEST
            and not any(function.find(Op.ALLOCA))
        )

    def _add_fallback(self) -> Block:
        function, fallback = self.function, Block("call")
        for code in self.blocks.values():
            for clone in code:
                if clone.op is Op.PHI:
                    kept = [block for block in clone.blocks if block in self.blocks]
                    clone.args, clone.blocks = [incoming(clone, block) for block in kept], kept
                else:
                    clone.blocks = [b if b in self.blocks else fallback for b in clone.blocks]
        result = Temp(function.result) if function.result else None
        args: list[Value] = [Address(function.name), *function.parameters]
        self.blocks[fallback] = [
            Instruction(Op.CALL, result, args, function.location),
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
    remove_unreachable(caller)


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
