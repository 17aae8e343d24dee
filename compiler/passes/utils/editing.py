"""Small edits of the IR that keep phis right: replacing values, moving edges, copying blocks."""

from collections.abc import Collection

from diybench.compiler.analysis.cfg import Edges
from diybench.compiler.analysis.dominators import dominators_of
from diybench.compiler.ir import Block, Const, Function, Instruction, Op, Temp, Type, Value
from diybench.compiler.ir.program import COMPARISONS, incoming
from diybench.runtime.image import Location


class InstructionBuffer:
    """Collects new instructions that stand for one source line."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.instructions: list[Instruction] = []

    def emit(self, op: Op, *operands: Value | int) -> Temp:
        """A plain int stands for an I32 constant."""
        args = [Const(Type.I32, value) if isinstance(value, int) else value for value in operands]
        result = Temp(Type.I32 if op in COMPARISONS else args[0].type)
        self.instructions.append(Instruction(op, result, args, self.location))
        return result

    def append_to(self, block: Block) -> None:
        """Move what was collected to just before the block's terminator."""
        block.instructions[-1:-1] = self.instructions
        self.instructions = []


def jump(target: Block, location: Location) -> Instruction:
    return Instruction(Op.JUMP, None, (), location, [target])


def end_with_jump(block: Block, target: Block) -> None:
    """Replace the terminator. `remove_unreachable` then deals with the edges that this removes."""
    block.instructions[-1] = jump(target, block.terminator.location)


def replace_uses(function: Function, replacements: dict[Value, Value]) -> None:
    """Replace all uses of some temps, transitively, and drop their definitions."""
    if not replacements:
        return
    for temp, value in replacements.items():
        chain = [temp]
        while value in replacements:
            chain.append(value)
            value = replacements[value]
        for link in chain:
            replacements[link] = value
    for block in function.blocks:
        block.instructions = [i for i in block.instructions if i.result not in replacements]
        for instruction in block.instructions:
            args = instruction.args
            for index, arg in enumerate(args):
                if type(arg) is Temp and arg in replacements:
                    args[index] = replacements[arg]


def remove_unreachable(function: Function) -> None:
    """Drop the blocks that cannot be reached, and phis' operands for edges that are gone."""
    keep_blocks(function, dominators_of(function).predecessors)


def keep_blocks(function: Function, reached: Edges) -> None:
    function.blocks = list(reached)
    for block, sources in reached.items():
        if block.instructions[0].op is Op.PHI:
            for phi in block.phis:
                if phi.blocks != sources:
                    values = dict(zip(phi.blocks, phi.args, strict=True))
                    phi.args, phi.blocks = [values[source] for source in sources], list(sources)


def copy_phi_operands(target: Block, old: Block, new: Block) -> None:
    """Give the target's phis the same operands for `new` as they have for `old`."""
    for phi in target.phis:
        phi.args.append(incoming(phi, old))
        phi.blocks.append(new)


def duplicate_block(function: Function, block: Block, sources: Collection[Block]) -> Block:
    """Tail duplication: redirect some of a block's predecessors to a copy of it.

    It defines the same temps again, so `remove_unreachable` and `ssa.reconstruct` must follow.
    """
    copy = Block(block.name)
    for old in block.instructions:
        new = old.copy()
        if old.op is Op.PHI:
            new.args, new.blocks = [incoming(old, source) for source in sources], list(sources)
        copy.instructions.append(new)
    for target in copy.successors:
        copy_phi_operands(target, block, copy)
    for source in sources:
        retarget(source.terminator, block, copy)
    function.blocks.append(copy)
    return copy


def retarget(instruction: Instruction, old: Block, new: Block) -> None:
    """Make a terminator or a phi name `new` where it named `old`."""
    instruction.blocks[instruction.blocks.index(old)] = new


def split_predecessors(function: Function, sources: list[Block], target: Block, name: str) -> Block:
    """Route the edges from some of a block's predecessors through one new block."""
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
