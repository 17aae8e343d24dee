"""A function as machine code: blocks of i386 instructions, at first over virtual registers.

Jumps are not instructions. A block names its successors, and the jumps that its place in the
layout calls for are written with the text.
"""

from __future__ import annotations

from collections.abc import Sequence

from diybench.compiler.i386.opcodes import RET, Opcode
from diybench.compiler.i386.operands import FrameSlot, Operand, Register
from diybench.runtime.image import Location


class Instruction:
    """`reads` and `writes` are the registers that it uses without naming them."""

    __slots__ = ("location", "opcode", "operands", "reads", "writes")

    def __init__(
        self,
        opcode: Opcode,
        operands: Sequence[Operand],
        location: Location,
        reads: Sequence[Register] = (),
        writes: Sequence[Register] = (),
    ) -> None:
        self.opcode = opcode
        self.operands = list(operands)
        self.location = location
        self.reads = reads
        self.writes = writes

    def written(self) -> Sequence[Register]:
        if self.opcode.defines and isinstance(self.operands[0], Register):
            return (self.operands[0], *self.writes)
        return self.writes


class Block:
    """Of two successors, the first is taken when `condition` holds. `location` is the jump's.

    An `unplaced` block splits an edge, and has no place in the layout yet.
    """

    __slots__ = (
        "condition",
        "frequency",
        "instructions",
        "location",
        "name",
        "predecessors",
        "recursive_calls",
        "successors",
        "unplaced",
    )

    def __init__(self, name: str, location: Location, unplaced: bool = False) -> None:
        self.name = name
        self.location = location
        self.unplaced = unplaced
        self.instructions: list[Instruction] = []
        self.condition = ""
        self.successors: list[Block] = []
        self.predecessors: list[Block] = []
        self.frequency = 1.0
        self.recursive_calls = 0

    @property
    def returns(self) -> bool:
        return bool(self.instructions) and self.instructions[-1].opcode is RET

    def copy_from(self, other: Block) -> None:
        """Append a copy of `other`'s instructions, and take its successors."""
        for old in other.instructions:
            new = Instruction(old.opcode, old.operands, old.location, old.reads, old.writes)
            self.instructions.append(new)
        self.condition = other.condition
        self.successors = list(other.successors)
        self.location = other.location


class Routine:
    """`preserved` are the registers that it must return to its caller unchanged."""

    def __init__(
        self, name: str, location: Location, preserved: Sequence[Register], frame_pointer: bool
    ) -> None:
        self.name = name
        self.location = location
        self.preserved = preserved
        self.frame_pointer = frame_pointer
        self.blocks: list[Block] = []
        self.slots: list[FrameSlot] = []
        self.never_coalesced: set[Register] = set()
        """The targets of copies that split a live range on purpose."""

    def new_slot(self, size: int, name: str = "") -> FrameSlot:
        self.slots.append(FrameSlot(size, name))
        return self.slots[-1]

    def written(self) -> set[Register]:
        code = (instruction for block in self.blocks for instruction in block.instructions)
        return {register for instruction in code for register in instruction.written()}

    def link(self) -> None:
        """Drop the blocks that cannot be reached, and find the predecessors of the rest."""
        for block in self.blocks:
            block.predecessors = []
        pending = [self.blocks[0]]
        while pending:
            block = pending.pop()
            for successor in block.successors:
                if not successor.predecessors:
                    pending.append(successor)
                successor.predecessors.append(block)
        self.blocks[1:] = [block for block in self.blocks[1:] if block.predecessors]

    def split_edge(self, source: Block, target: Block) -> Block:
        """A new block on the edge from `source` to `target`. Call `link` when all are made."""
        edge = Block(f"to_{target.name}", source.location, unplaced=True)
        edge.frequency = min(source.frequency, target.frequency)
        edge.successors = [target]
        source.successors[source.successors.index(target)] = edge
        self.blocks.append(edge)
        return edge

    def insert_on_edge(self, source: Block, target: Block, code: list[Instruction]) -> None:
        if len(source.successors) == 1:
            source.instructions += code
        elif len(target.predecessors) == 1:
            target.instructions[:0] = code
        else:
            self.split_edge(source, target).instructions = code
