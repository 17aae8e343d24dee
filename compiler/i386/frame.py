"""Frame lowering: inserts the prologue and epilogues, and gives each slot its address.

From the return address down, a frame holds the saved registers, ebp first, and then the slots.
Requires allocated registers. Preserves what backtraces need: either every change to esp can be
read from the machine code, or ebp points at the frame.
"""

from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.machine import Block, Instruction, Routine
from diybench.compiler.i386.opcodes import Opcode
from diybench.compiler.i386.operands import EBP, ESP, Immediate, Memory, Operand, Register
from diybench.runtime.image import PAGE_SIZE, Location

_LARGEST_FRAME = 0x40000000  # No stack holds it, so a larger one faults just the same.
# Bytes of dead arguments that may stay through a call. A recursion pays for them at every level.
_MOST_LEFT_ON_STACK = 16

_Step = tuple[Opcode, tuple[Operand, ...]]


def stack_growth(instruction: Instruction) -> int:
    opcode = instruction.opcode
    if opcode is opcodes.GROW_STACK or opcode is opcodes.SHRINK_STACK:
        amount = instruction.operands[1]
        assert isinstance(amount, Immediate)
        return amount.value if opcode is opcodes.GROW_STACK else -amount.value
    return 4 if opcode is opcodes.PUSH else -4 if opcode is opcodes.POP else 0


class Frame:
    def __init__(self, routine: Routine) -> None:
        self._routine = routine
        written = routine.written()
        self.saved = [register for register in routine.preserved if register in written]
        self._pushed = self.size = 4 * (len(self.saved) + routine.frame_pointer)
        for slot in routine.slots:
            self.size += slot.size + -slot.size % 4
            slot.offset = -self.size

    def build(self, frameless: list[Block], merge_pops: bool) -> None:
        """The prologue goes on the edges out of the `frameless` blocks, or else on entry."""
        routine, outside = self._routine, set(frameless)
        for block in routine.blocks:
            if block not in outside and block.returns:
                block.instructions[-1:-1] = _code(self._epilogue(), block.instructions[-1].location)
            if merge_pops:
                _merge_pops(block)
            self._resolve_slots(block, 0 if block in outside else self.size)
        if not frameless:
            routine.blocks[0].instructions[:0] = _code(self._prologue(), routine.location)
        for source in frameless:
            for target in [after for after in source.successors if after not in outside]:
                routine.insert_on_edge(source, target, _code(self._prologue(), routine.location))
        routine.link()

    def _prologue(self) -> list[_Step]:
        steps: list[_Step] = [(opcodes.PUSH, (register,)) for register in self.saved]
        size = self.size - self._pushed
        if self._routine.frame_pointer:
            steps[:0] = (opcodes.PUSH, (EBP,)), (opcodes.MOV, (EBP, ESP))
        if size > PAGE_SIZE:
            return [*steps, (opcodes.GROW_FRAME, (Immediate(min(size, _LARGEST_FRAME)),))]
        return [*steps, (opcodes.GROW_STACK, (ESP, Immediate(size)))] if size else steps

    def _epilogue(self) -> list[_Step]:
        steps: list[_Step] = [(opcodes.POP, (register,)) for register in reversed(self.saved)]
        size = self.size - self._pushed
        if not self._routine.frame_pointer:
            return [(opcodes.SHRINK_STACK, (ESP, Immediate(size))), *steps] if size else steps
        if not steps:
            return [(opcodes.LEAVE, ())]
        saved = Memory(EBP, offset=4 - self._pushed)
        return [(opcodes.LEA, (ESP, saved)), *steps, (opcodes.POP, (EBP,))]

    def _resolve_slots(self, block: Block, depth: int) -> None:
        """`depth` is how far esp lies below the return address."""
        frame_pointer = self._routine.frame_pointer
        for instruction in block.instructions:
            for index, operand in enumerate(instruction.operands):
                if isinstance(operand, Memory) and (slot := operand.slot):
                    base: Register = EBP if frame_pointer else ESP
                    offset = operand.offset + (slot.shares or slot).offset
                    offset += 4 if frame_pointer else depth
                    instruction.operands[index] = Memory(
                        base, operand.scaled, operand.scale, offset, operand.symbol, slot
                    )
            depth += stack_growth(instruction)


def _merge_pops(block: Block) -> None:
    """Deferred pops: leave a call's arguments on the stack until the next adjustment of esp."""
    pending: Instruction | None = None
    merged = set()
    for instruction in block.instructions:
        opcode = instruction.opcode
        if opcode is opcodes.SHRINK_STACK:
            if pending:
                merged.add(pending)
                total = -stack_growth(pending) - stack_growth(instruction)
                instruction.operands[1] = Immediate(total)
            pending = instruction
        elif pending and opcode is opcodes.LEAVE:
            merged.add(pending)
        elif pending and opcode is opcodes.CALL:
            pending = pending if -stack_growth(pending) <= _MOST_LEFT_ON_STACK else None
        elif opcode is opcodes.ALLOCA or opcode is opcodes.POP:
            pending = None
    block.instructions = [i for i in block.instructions if i not in merged]


def _code(steps: list[_Step], location: Location) -> list[Instruction]:
    return [Instruction(opcode, operands, location) for opcode, operands in steps]
