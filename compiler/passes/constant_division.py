"""Division by constants with multiplications and shifts (Granlund and Montgomery), for I32s.

Requires value ranges, since the dividend's bounds choose the shortest form, and `simplify`
afterwards. Preserves the CFG, and division by 0 and by -1, which may fault.
"""

from diybench.compiler.analysis.value_ranges import Dividends, ValueRanges
from diybench.compiler.ir import Function, Instruction, Op, Value
from diybench.compiler.ir.values import integer_of
from diybench.compiler.passes.interface import function_pass
from diybench.compiler.passes.utils.editing import InstructionBuffer

_WORD = 1 << 32
_KEPT = (None, 0, 1, -1)  # Divisors that are unknown or trivial, or that may fault.


@function_pass
def run(function: Function) -> bool:
    if Dividends not in function.analyses:
        list(ValueRanges(function).walk())
    dividends = function.analyses.pop(Dividends)
    assert isinstance(dividends, Dividends)
    for block in function.blocks:
        instructions, block.instructions = block.instructions, []
        for instruction in instructions:
            if instruction in dividends and integer_of(instruction.args[1]) not in _KEPT:
                code = InstructionBuffer(instruction.location)
                instruction.args = [_expand(instruction, *dividends[instruction], code)]
                instruction.op = Op.COPY
                block.instructions += code.instructions
            block.instructions.append(instruction)
    return bool(dividends)


def _expand(division: Instruction, low: int, high: int, code: InstructionBuffer) -> Value:
    value, divisor = division.args[0], integer_of(division.args[1])
    assert divisor
    is_signed = division.op in (Op.DIV, Op.REM)
    wants_remainder = division.op in (Op.REM, Op.UREM)
    magnitude = abs(divisor) if is_signed else divisor % _WORD
    if is_signed and low < 0:
        quotient = _signed_quotient(value, magnitude, code)
    elif wants_remainder and magnitude.bit_count() == 1:
        return code.emit(Op.AND, value, magnitude - 1)
    else:
        quotient = _unsigned_quotient(value, magnitude, high if low >= 0 else _WORD - 1, code)
    if not wants_remainder:
        return code.emit(Op.NEG, quotient) if is_signed and divisor < 0 else quotient
    return code.emit(Op.SUB, value, code.emit(Op.MUL, quotient, magnitude))


def _reciprocal(divisor: int, largest: int, shift: int) -> tuple[int, int]:
    """A multiplier, and the least shift from `shift` up, that divide everything to `largest`."""
    while (-(1 << shift) % divisor) * largest >= 1 << shift:
        shift += 1
    return -(-(1 << shift) // divisor), shift


def _unsigned_quotient(value: Value, divisor: int, largest: int, code: InstructionBuffer) -> Value:
    if divisor.bit_count() == 1:
        return code.emit(Op.SHR, value, divisor.bit_length() - 1)
    if largest < 2 * divisor:
        return code.emit(Op.UGE, value, divisor)
    multiplier, shift = _reciprocal(divisor, largest, 0)
    if multiplier * largest < _WORD:
        return code.emit(Op.SHR, code.emit(Op.MUL, value, multiplier), shift)
    multiplier, shift = _reciprocal(divisor, largest, 32)
    upper = code.emit(Op.UMULHI, value, multiplier)
    if multiplier < _WORD:
        return code.emit(Op.SHR, upper, shift - 32)
    # The multiplier's 33rd bit adds the value itself. Halving first keeps the carry.
    half = code.emit(Op.SHR, code.emit(Op.SUB, value, upper), 1)
    return code.emit(Op.SHR, code.emit(Op.ADD, half, upper), shift - 33)


def _signed_quotient(value: Value, divisor: int, code: InstructionBuffer) -> Value:
    """Shifts round down, so a negative dividend needs a correction towards zero."""
    if divisor.bit_count() == 1:
        bits = divisor.bit_length() - 1
        bias = code.emit(Op.SHR, value if bits == 1 else code.emit(Op.SAR, value, 31), 32 - bits)
        return code.emit(Op.SAR, code.emit(Op.ADD, bias, value), bits)
    multiplier, shift = _reciprocal(divisor, _WORD // 2 - 1, 32)
    upper = code.emit(Op.MULHI, value, multiplier)
    if multiplier >= _WORD // 2:
        upper = code.emit(Op.ADD, upper, value)
    return code.emit(Op.SUB, code.emit(Op.SAR, upper, shift - 32), code.emit(Op.SAR, value, 31))
