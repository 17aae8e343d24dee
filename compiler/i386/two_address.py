"""Two-address lowering: gives instructions the form in which the result overwrites the left input.

Where the allocator could not make the two share a register, a move comes first, or an lea does
the work of both. Requires allocated registers. Preserves the CFG.
"""

from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.machine import Instruction, Routine
from diybench.compiler.i386.opcodes import Opcode
from diybench.compiler.i386.operands import Immediate, Memory, Operand, Register, is_address_part
from diybench.compiler.ir import Type
from diybench.runtime.image import Location


def make_two_address(routine: Routine) -> None:
    for block in routine.blocks:
        code: list[Instruction] = []
        for instruction in block.instructions:
            if instruction.opcode.tied:
                code += _untie(instruction)
            elif instruction.opcode in opcodes.MOVES:
                target, source = instruction.operands
                code += move(target, source, instruction.opcode.type, instruction.location)
            elif instruction.opcode is not opcodes.DELETED:
                code.append(instruction)
        block.instructions = code


def move(target: Operand, source: Operand, type: Type, location: Location) -> list[Instruction]:
    if target == source:
        return []
    # Between registers, movsd would keep, and so wait for, the target's upper half.
    whole = type is not Type.I32 and isinstance(target, Register) and isinstance(source, Register)
    return [
        Instruction(opcodes.MOVAPS if whole else opcodes.MOVE[type], (target, source), location)
    ]


def _untie(instruction: Instruction) -> list[Instruction]:
    opcode, location = instruction.opcode, instruction.location
    target, left, *rest = instruction.operands
    if target != left and rest:
        # Moving the left input into place must not destroy the right one.
        if opcode.commutative and (rest[0] == target or is_address_part(target, rest[0])):
            left, rest = rest[0], [left]
        if target != left and (address := _as_address(opcode, left, rest[0])):
            return [Instruction(opcodes.LEA, (target, address), location)]
    instruction.operands = [target, *rest]
    return [*move(target, left, opcode.type, location), instruction]


def _as_address(opcode: Opcode, left: Operand, right: Operand) -> Memory | None:
    if not isinstance(left, Register) or isinstance(right, Memory):
        return None
    if not isinstance(right, Immediate):
        return Memory(left, right) if opcode is opcodes.ADD else None
    if opcode is opcodes.ADD:
        return Memory(left, offset=right.value, symbol=right.symbol)
    if opcode is opcodes.SUB and not right.symbol:
        return Memory(left, offset=-right.value)
    if opcode is opcodes.SHL and 1 <= right.value <= 3:
        return Memory(None, left, 1 << right.value)
    return None
