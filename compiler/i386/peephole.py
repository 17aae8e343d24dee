"""Peephole optimisation: reuses flags, merges stack adjustments, and picks shorter idioms.

Requires a lowered frame. Preserves the CFG. It writes no inc or dec: they save no cycle, and
keeping the carry flag slows an emulator down.
"""

from collections.abc import Iterable

from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.frame import stack_growth
from diybench.compiler.i386.machine import Block, Instruction, Routine
from diybench.compiler.i386.opcodes import Flags
from diybench.compiler.i386.operands import ESP, ZERO, Immediate, Memory, Operand, Register

# The comparisons with zero that the zero and sign flags alone can answer.
_BY_RESULT = {"e": "e", "ne": "ne", "l": "s", "ge": "ns"}
_MOST_PUSHES = 6


def run_peepholes(routine: Routine) -> None:
    for block in routine.blocks:
        _reuse_flags(block)
        code: list[Instruction] = []
        for instruction in block.instructions:
            code.append(instruction)
            if len(code) > 1:
                _push_and_pop(code)
        _use_idioms(reversed(code), flags_needed=bool(block.condition))
        block.instructions = code


def drop_repeated_comparisons(routine: Routine) -> None:
    """A block with one predecessor can branch on the flags that the predecessor set."""
    repeating = [
        block
        for block in routine.blocks
        if len(block.predecessors) == 1 and block.condition and len(block.instructions) == 1
        for before in block.predecessors[0].instructions[-1:]
        if not before.opcode.defines
        and before.opcode is block.instructions[0].opcode
        and before.operands == block.instructions[0].operands
    ]
    for block in repeating:
        block.instructions = []


def _reuse_flags(block: Block) -> None:
    """Drop a comparison with zero of what arithmetic has just computed."""
    code = block.instructions
    if not block.condition:
        return
    if len(code) == len(block.predecessors) == 1 and block.predecessors[0].condition:
        code = block.predecessors[0].instructions + code  # A branch keeps the flags.
    touching = (at for at in reversed(range(len(code))) if code[at].opcode.flags is not Flags.KEPT)
    compared, computed = next(touching), next(touching, None)
    comparison = code[compared]
    if computed is None or comparison.opcode is not opcodes.CMP or comparison.operands[1] != ZERO:
        return
    value = comparison.operands[0]
    for between in reversed(code[computed + 1 : compared]):
        if between.opcode is opcodes.MOV and between.operands[0] is value:
            value = between.operands[1]
        elif isinstance(value, Memory) or value in between.written():
            return
    arithmetic = code[computed]
    if arithmetic.operands[:1] != [value]:
        return
    if arithmetic.opcode.flags is Flags.TESTED:
        block.instructions.remove(comparison)
    elif block.condition in _BY_RESULT and _describes_result(arithmetic):
        block.condition = _BY_RESULT[block.condition]
        block.instructions.remove(comparison)


def _describes_result(instruction: Instruction) -> bool:
    if instruction.opcode in opcodes.SHIFTS:
        count = instruction.operands[1]
        return isinstance(count, Immediate) and count != ZERO
    return instruction.opcode.flags is Flags.RESULT


def _push_and_pop(code: list[Instruction]) -> None:
    """A small frame is made and filled by pushes alone, and its last word read by a pop."""
    last = code[-1]
    if last.opcode is opcodes.SHRINK_STACK and stack_growth(last) == -4:
        if code[-2].opcode is opcodes.MOV and _height(code[-2].operands[1]) == 0:
            code[-2:] = [Instruction(opcodes.POP, code[-2].operands[:1], code[-2].location)]
        return
    stores: dict[int, Instruction] = {}
    for instruction in code[: -_MOST_PUSHES - 2 : -1]:
        if instruction.opcode is opcodes.GROW_STACK:
            heights = range(stack_growth(instruction) - 4, -1, -4)
            if sorted(stores, reverse=True) == list(heights):
                code[-len(stores) - 1 :] = [
                    Instruction(opcodes.PUSH, stores[at].operands[1:], stores[at].location)
                    for at in heights
                ]
            return
        height = _height(instruction.operands[0]) if instruction.opcode is opcodes.MOV else None
        if height is None or height in stores:
            return
        stores[height] = instruction


def _height(operand: Operand) -> int | None:
    """How far above esp it lies, if it is a plain place on the stack."""
    if isinstance(operand, Memory) and operand.base is ESP and not operand.scaled:
        return None if operand.symbol else operand.offset
    return None


def _use_idioms(backwards: Iterable[Instruction], flags_needed: bool) -> None:
    for instruction in backwards:
        opcode, operands = instruction.opcode, instruction.operands
        if len(operands) == 2 and isinstance(amount := operands[1], Immediate):
            zero = amount == ZERO and isinstance(operands[0], Register)
            if zero and opcode is opcodes.CMP:
                instruction.opcode, operands[1] = opcodes.TEST, operands[0]
            elif zero and opcode is opcodes.MOV and not flags_needed:
                instruction.opcode, operands[1] = opcodes.XOR, operands[0]
            elif opcode is opcodes.ADD and amount.value < 0 and not amount.symbol:
                instruction.opcode, operands[1] = opcodes.SUB, Immediate(-amount.value)
        if opcode.flags is not Flags.KEPT:
            flags_needed = opcode.flags is Flags.READ
