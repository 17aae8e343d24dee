"""Stack probes: expands ALLOCA and GROW_FRAME into loops that touch each page, from the top down.

So a size that is too large, as a negative count is when read without its sign, faults just below
the stack and nowhere else. Requires a lowered frame.
"""

from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.machine import Block, Instruction, Routine
from diybench.compiler.i386.opcodes import Opcode
from diybench.compiler.i386.operands import EAX, ESP, Immediate, Memory, Operand
from diybench.runtime.image import PAGE_SIZE, Location

_MOST_BYTES = 0x7FFF0000  # More than any stack has.
_PAGE = Immediate(PAGE_SIZE)


def expand_probes(routine: Routine) -> None:
    blocks: list[Block] = []
    for block in routine.blocks:
        instructions, block.instructions = block.instructions, []
        ending = block.condition, block.successors, block.location
        blocks.append(block)
        for instruction in instructions:
            if instruction.opcode in opcodes.PROBING:
                (size,) = instruction.operands
                assert isinstance(size, Immediate)
                expand = _alloca if instruction.opcode is opcodes.ALLOCA else _grow_frame
                expand(_Code(blocks, instruction.location), size.value)
            else:
                blocks[-1].instructions.append(instruction)
        blocks[-1].condition, blocks[-1].successors, blocks[-1].location = ending
    routine.blocks = blocks
    routine.link()


class _Code:
    """Adds to the last of the blocks, and new blocks after it."""

    def __init__(self, blocks: list[Block], location: Location) -> None:
        self._blocks = blocks
        self._location = location

    def label(self, name: str) -> Block:
        return Block(name, self._location)

    def emit(self, opcode: Opcode, *operands: Operand) -> None:
        self._blocks[-1].instructions.append(Instruction(opcode, operands, self._location))

    def start(self, block: Block) -> None:
        self._end("", block)

    def branch(self, condition: str, target: Block, following: Block) -> None:
        self._end(condition, target, following)

    def _end(self, condition: str, *successors: Block) -> None:
        last = self._blocks[-1]
        last.condition, last.successors, last.location = condition, [*successors], self._location
        self._blocks.append(successors[-1])


def _alloca(code: _Code, element_size: int) -> None:
    most = Immediate(_MOST_BYTES // max(element_size, 1))
    to_bytes, touch_page, reserved = map(code.label, ("to_bytes", "touch_page", "reserved"))
    code.emit(opcodes.CMP, EAX, most)
    code.branch("be", to_bytes, code.label("too_many"))
    code.emit(opcodes.MOV, EAX, most)
    code.start(to_bytes)
    if element_size.bit_count() != 1:
        code.emit(opcodes.IMUL_IMMEDIATE, EAX, EAX, Immediate(element_size))
    elif element_size > 1:
        code.emit(opcodes.SHL, EAX, Immediate(element_size.bit_length() - 1))
    if element_size % 4:
        code.emit(opcodes.ADD, EAX, Immediate(3))
        code.emit(opcodes.AND, EAX, Immediate(-4))
    code.emit(opcodes.CMP, EAX, _PAGE)
    code.branch("be", reserved, touch_page)
    code.emit(opcodes.SUB, ESP, _PAGE)
    code.emit(opcodes.TEST, Memory(ESP), EAX)
    code.emit(opcodes.SUB, EAX, _PAGE)
    code.emit(opcodes.CMP, EAX, _PAGE)
    code.branch("a", touch_page, reserved)
    code.emit(opcodes.SUB, ESP, EAX)
    code.emit(opcodes.TEST, Memory(ESP), EAX)


def _grow_frame(code: _Code, size: int) -> None:
    """esp moves outside the loop, so that a backtrace can tell how far. eax may be in use."""
    touch_page, below = code.label("touch_page"), size - 4
    code.emit(opcodes.PUSH, EAX)
    code.emit(opcodes.GROW_STACK, ESP, Immediate(below))
    code.emit(opcodes.MOV, EAX, Immediate(below - below % PAGE_SIZE))
    code.start(touch_page)
    code.emit(opcodes.TEST, Memory(ESP, EAX), EAX)
    code.emit(opcodes.SUB, EAX, _PAGE)
    code.branch("ae", touch_page, code.label("touched"))
    code.emit(opcodes.MOV, EAX, Memory(ESP, offset=below))
