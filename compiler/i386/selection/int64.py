"""Selects 64-bit integer operations on pairs of registers, and the conversions that SSE2 lacks.

Division, and conversion from a float, call runtime/int64.asm.
"""

from collections.abc import Callable
from functools import partial, reduce

from diybench.compiler import ir
from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.conventions import CDECL
from diybench.compiler.i386.operands import EAX, EDX, ZERO, Immediate, Register
from diybench.compiler.i386.selection import calls
from diybench.compiler.i386.selection.arithmetic import combine, combined, multiply_wide
from diybench.compiler.i386.selection.emitter import Emitter
from diybench.compiler.ir import Op, Type

_BY_HALVES = {
    Op.ADD: (opcodes.ADD_LOW, opcodes.ADC),
    Op.SUB: (opcodes.SUB_LOW, opcodes.SBB),
    Op.AND: (opcodes.AND, opcodes.AND),
    Op.OR: (opcodes.OR, opcodes.OR),
    Op.XOR: (opcodes.XOR, opcodes.XOR),
}
_DOUBLE = opcodes.FLOAT[Type.F64]
_ZERO = ir.Const(Type.I64, 0)


def _results(emitter: Emitter, instruction: ir.Instruction) -> tuple[Register, ...]:
    assert instruction.result
    return emitter.registers_of(instruction.result)


def _by_halves(emitter: Emitter, instruction: ir.Instruction) -> None:
    op, values = instruction.op, instruction.args
    if op is Op.NEG:
        op, values = Op.SUB, [_ZERO, *values]
    left, right = map(emitter.parts, values)
    for step in zip(_BY_HALVES[op], _results(emitter, instruction), left, right, strict=True):
        combine(emitter, *step)


def _multiply(emitter: Emitter, instruction: ir.Instruction) -> None:
    (left_low, left_high), (right_low, right_high) = map(emitter.parts, instruction.args)
    low, high = _results(emitter, instruction)
    crossed = (left_high, right_low), (left_low, right_high)
    terms = [combined(emitter, opcodes.IMUL, *pair) for pair in crossed if ZERO not in pair]
    add = partial(emitter.compute, opcodes.ADD)
    across = [reduce(add, terms)] if terms else []
    multiply_wide(emitter, opcodes.MUL_WIDE, left_low, right_low)
    emitter.move(low, EAX)
    emitter.move(high, reduce(add, [*across, emitter.compute(opcodes.MOV, EDX)]))


def _divide(emitter: Emitter, instruction: ir.Instruction) -> None:
    helper = ir.Address(f"int64.{instruction.op.value}")
    calls.invoke(emitter, CDECL, helper, instruction.args, instruction.result)


def _extend(emitter: Emitter, instruction: ir.Instruction) -> None:
    """After ZEXT, `Emitter.parts` gives a constant for the upper half."""
    low, high = _results(emitter, instruction)
    emitter.move(low, emitter.operand(instruction.args[0]))
    if instruction.op is Op.SEXT:
        emitter.emit(opcodes.SAR, high, low, Immediate(31))


def _truncate(emitter: Emitter, instruction: ir.Instruction) -> None:
    emitter.move(emitter.result(instruction), emitter.parts(instruction.args[0])[0])


def _from_float(emitter: Emitter, instruction: ir.Instruction) -> None:
    (value,) = instruction.args
    if value.type is Type.F32:
        single, value = emitter.operand(value), ir.Temp(Type.F64)
        emitter.emit(_DOUBLE.from_other_width, emitter.registers_of(value)[0], single)
    calls.invoke(emitter, CDECL, ir.Address("int64.from_double"), [value], instruction.result)


def _to_float(emitter: Emitter, instruction: ir.Instruction) -> None:
    """Each half converts to a double exactly, so only their sum is rounded."""
    result, is_signed = emitter.result(instruction), instruction.op is Op.ITOF
    low, *upper = map(emitter.in_register, emitter.parts(instruction.args[0]))
    if upper and result.type is Type.F32:
        low = _rounded_to_odd(emitter, low, upper[0], is_signed)
    value = _to_double(emitter, low, is_signed=False)
    for high in upper:
        scale = emitter.operand(ir.Const(Type.F64, 2.0**32))
        scaled = combined(emitter, _DOUBLE.mul, _to_double(emitter, high, is_signed), scale)
        value = combined(emitter, _DOUBLE.add, scaled, value)
    narrow = opcodes.FLOAT[Type.F32].from_other_width
    emitter.emit(narrow if result.type is Type.F32 else _DOUBLE.move, result, value)


def _to_double(emitter: Emitter, value: Register, is_signed: bool) -> Register:
    if is_signed:
        return emitter.compute(_DOUBLE.from_integer, value, type=Type.F64)
    lowered = emitter.compute(opcodes.XOR, value, Immediate(-(2**31)))
    bias = emitter.operand(ir.Const(Type.F64, 2.0**31))
    return combined(emitter, _DOUBLE.add, _to_double(emitter, lowered, is_signed=True), bias)


def _rounded_to_odd(emitter: Emitter, low: Register, high: Register, is_signed: bool) -> Register:
    """The low half of a number that a double holds exactly, and that rounds to the same F32.

    Rounding twice, to a double and then to an F32, can differ from rounding once. So where the
    number has more than 53 bits, the lowest 11 are replaced by one that says whether any was set.
    """
    if is_signed:
        high = emitter.compute(opcodes.ADD, high, Immediate(1 << 21))
    emitter.emit(opcodes.CMP, high, Immediate(1 << (22 if is_signed else 21)))
    is_large = emitter.compute(opcodes.MOVZX, emitter.compute(opcodes.set_if("ae")))
    mask = emitter.compute(opcodes.IMUL_IMMEDIATE, is_large, Immediate(0x7FF))
    carried = emitter.compute(opcodes.ADD, emitter.compute(opcodes.AND, low, mask), mask)
    sticky = emitter.compute(opcodes.OR, low, carried)
    return emitter.compute(opcodes.AND, sticky, emitter.compute(opcodes.NOT, mask))


RULES: dict[Op, Callable[[Emitter, ir.Instruction], None]] = {
    **dict.fromkeys((*_BY_HALVES, Op.NEG), _by_halves),
    **dict.fromkeys((Op.DIV, Op.REM, Op.UDIV, Op.UREM), _divide),
    **dict.fromkeys((Op.SEXT, Op.ZEXT), _extend),
    **dict.fromkeys((Op.ITOF, Op.UTOF), _to_float),
    Op.MUL: _multiply,
    Op.TRUNC: _truncate,
    Op.FTOI: _from_float,
}
