"""Selects arithmetic, conversions and stores, for 32-bit integers and for floats."""

from diybench.compiler import ir
from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.opcodes import FLOAT, Opcode
from diybench.compiler.i386.operands import (
    EAX,
    ECX,
    EDX,
    ESP,
    ZERO,
    Immediate,
    Memory,
    Operand,
    Register,
)
from diybench.compiler.i386.selection.emitter import Emitter, part_types
from diybench.compiler.ir import Op, Type

INTEGER_OPCODES = {
    Op.ADD: opcodes.ADD,
    Op.SUB: opcodes.SUB,
    Op.MUL: opcodes.IMUL,
    Op.AND: opcodes.AND,
    Op.OR: opcodes.OR,
    Op.XOR: opcodes.XOR,
    Op.SHL: opcodes.SHL,
    Op.SHR: opcodes.SHR,
    Op.SAR: opcodes.SAR,
}


def binary(emitter: Emitter, instruction: ir.Instruction) -> None:
    assert instruction.result
    op, result, folding = instruction.op, emitter.result(instruction), emitter.folding
    mode = folding.modes.get(instruction.result)
    if mode and (op is Op.MUL or any(_is_sum(emitter, arg) for arg in instruction.args)):
        emitter.emit(opcodes.LEA, result, emitter.memory(mode))
        return
    left, right = map(emitter.operand, instruction.args)
    if result.type is Type.I32:
        combine(emitter, INTEGER_OPCODES[op], result, left, right)
    else:
        family = FLOAT[result.type]
        opcode = {Op.ADD: family.add, Op.SUB: family.sub, Op.MUL: family.mul, Op.DIV: family.div}
        combine(emitter, opcode[op], result, left, right)


def _is_sum(emitter: Emitter, value: ir.Value) -> bool:
    folding = emitter.folding
    is_folded = value in folding.folded and value in folding.modes
    return is_folded or isinstance(value, ir.Slot) or bool(emitter.increments.taken(value))


def combine(
    emitter: Emitter, opcode: Opcode, result: Register | Memory, left: Operand, right: Operand
) -> None:
    """Emit `result = left op right`, with the operands in a form that the processor has."""
    if opcode.commutative and isinstance(left, Immediate):
        left, right = right, left
    if opcode in opcodes.SHIFTS:
        if isinstance(right, Immediate) and not right.symbol:
            right = Immediate(right.value % 32)
        else:
            emitter.move(ECX, right)
            right = ECX
    elif opcode is opcodes.IMUL and isinstance(right, Immediate):
        if not right.symbol and right.value > 0 and right.value.bit_count() == 1:
            opcode, right = opcodes.SHL, Immediate(right.value.bit_length() - 1)
        else:
            opcode, left = opcodes.IMUL_IMMEDIATE, emitter.not_immediate(left)
    elif isinstance(result, Memory):
        right = emitter.in_register(right) if isinstance(right, Memory) else right
    elif _is_indirect(left) and _is_indirect(right):
        left = emitter.in_register(left, result.type)
    emitter.emit(opcode, result, left, right)


def combined(emitter: Emitter, opcode: Opcode, left: Operand, right: Operand) -> Register:
    result = Register(opcode.type)
    combine(emitter, opcode, result, left, right)
    return result


def _is_indirect(operand: Operand) -> bool:
    return isinstance(operand, Memory) and bool(operand.base or operand.scaled)


def negate(emitter: Emitter, instruction: ir.Instruction) -> None:
    result, value = emitter.result(instruction), emitter.operand(instruction.args[0])
    if result.type is Type.I32:
        emitter.emit(opcodes.NEG, result, value)
    else:
        sign = emitter.shared_register(ir.Const(result.type, -0.0))
        emitter.emit(FLOAT[result.type].xor, result, value, sign)


def divide(emitter: Emitter, instruction: ir.Instruction) -> None:
    """One division gives both quotient and remainder, so a block need not repeat it."""
    op, result = instruction.op, emitter.result(instruction)
    if result.type is not Type.I32:
        binary(emitter, instruction)
        return
    is_signed, wanted = op in (Op.DIV, Op.REM), int(op in (Op.REM, Op.UREM))
    key = (emitter.block, is_signed, *instruction.args)
    if key not in emitter.divisions:
        dividend, divisor = map(emitter.operand, instruction.args)
        divisor = emitter.not_immediate(divisor)
        emitter.move(EAX, dividend)
        if is_signed:
            emitter.emit(opcodes.CDQ, reads=(EAX,), writes=(EDX,))
        else:
            emitter.move(EDX, ZERO)
        pair = (EAX, EDX)
        emitter.emit(opcodes.IDIV if is_signed else opcodes.DIV, divisor, reads=pair, writes=pair)
        results = emitter.divisions[key] = (Register(Type.I32), Register(Type.I32))
        for which in (1 - wanted, wanted):
            emitter.move(results[which], pair[which])
    emitter.move(result, emitter.divisions[key][wanted])


def multiply_high(emitter: Emitter, instruction: ir.Instruction) -> None:
    opcode = opcodes.IMUL_WIDE if instruction.op is Op.MULHI else opcodes.MUL_WIDE
    multiply_wide(emitter, opcode, *map(emitter.operand, instruction.args))
    emitter.move(emitter.result(instruction), EDX)


def multiply_wide(emitter: Emitter, opcode: Opcode, left: Operand, right: Operand) -> None:
    """Leave the whole product in edx:eax."""
    if isinstance(right, Immediate):
        left, right = right, left
    right = emitter.not_immediate(right)
    emitter.move(EAX, left)
    emitter.emit(opcode, right, reads=(EAX,), writes=(EAX, EDX))


def convert(emitter: Emitter, instruction: ir.Instruction) -> None:
    result, (value,) = emitter.result(instruction), instruction.args
    if instruction.op is Op.ITOF:
        opcode = FLOAT[result.type].from_integer
    elif instruction.op is Op.FTOI:
        opcode = FLOAT[value.type].to_integer
    else:
        opcode = FLOAT[result.type].from_other_width
    emitter.emit(opcode, result, emitter.not_immediate(emitter.operand(value)))


def copy(emitter: Emitter, instruction: ir.Instruction) -> None:
    assert instruction.result
    targets, sources = emitter.registers_of(instruction.result), emitter.parts(instruction.args[0])
    for target, source in zip(targets, sources, strict=True):
        emitter.move(target, source, target.type)


def store(emitter: Emitter, instruction: ir.Instruction) -> None:
    address, value = instruction.args
    folded = emitter.folding.folded.get(value)
    if folded and folded.op in INTEGER_OPCODES:
        _update(emitter, address, folded)
        return
    parts = (emitter.shared_register(value),) if value.type.is_float else emitter.parts(value)
    target = emitter.address(address)
    for number, (part, type) in enumerate(zip(parts, part_types(value.type), strict=True)):
        emitter.move(target.displaced(4) if number else target, part, type)


def _update(emitter: Emitter, address: ir.Value, operation: ir.Instruction) -> None:
    """Store the result of an operation, in one instruction if an input is the place itself."""
    opcode = INTEGER_OPCODES[operation.op]
    left, right = map(emitter.operand, operation.args)
    target = emitter.address(address)
    if opcode.commutative and right == target:
        left, right = right, left
    if left == target:
        combine(emitter, opcode, target, target, right)
    else:
        result = Register(Type.I32)
        combine(emitter, opcode, result, left, right)
        emitter.move(target, result)


def store_byte(emitter: Emitter, instruction: ir.Instruction) -> None:
    address, value = instruction.args
    if isinstance(value, ir.Const):
        source: Operand = Immediate(int(value.value) & 0xFF)
    else:
        source = emitter.register(value)
    emitter.emit(opcodes.MOV_BYTE, emitter.address(address), source)


def alloca(emitter: Emitter, instruction: ir.Instruction) -> None:
    count, size = map(emitter.operand, instruction.args)
    emitter.move(EAX, count)
    emitter.emit(opcodes.ALLOCA, size, reads=(EAX,), writes=(EAX,))
    emitter.move(emitter.result(instruction), ESP)
