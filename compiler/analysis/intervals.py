"""Interval arithmetic on the signed bounds of I32 values. A result that may wrap is unbounded."""

from collections.abc import Callable, Iterable, Sequence

from diybench.compiler.ir import Op
from diybench.compiler.ir.program import COMPARISONS
from diybench.runtime.integers import truncated_quotient

MINIMUM, MAXIMUM = -(1 << 31), (1 << 31) - 1

Interval = tuple[int, int]
"""The least and the greatest value."""
ANY = (MINIMUM, MAXIMUM)

_FIXED = {Op.LOAD_U8: (0, 255), Op.LOAD_S8: (-128, 127), **dict.fromkeys(COMPARISONS, (0, 1))}


def result(op: Op, operands: Iterable[Interval]) -> Interval:
    if op not in _RULES:
        return _FIXED.get(op, ANY)
    low, high = _RULES[op](*operands)
    return (low, high) if MINIMUM <= low <= high <= MAXIMUM else ANY


def union(parts: Sequence[Interval]) -> Interval:
    lows, highs = zip(*parts, strict=True)
    return min(lows), max(highs)


def narrow(bounds: Interval, op: Op, other: Interval) -> Interval:
    """The bounds of a value, given that `value op x` holds for some x in `other`."""
    (low, high), (least, most) = bounds, other
    if op in (Op.ULT, Op.ULE) and least >= 0:
        low, high = max(low, 0), min(high, most - (op is Op.ULT))
    if op in (Op.LT, Op.LE, Op.EQ):
        high = min(high, most - (op is Op.LT))
    if op in (Op.GT, Op.GE, Op.EQ):
        low = max(low, least + (op is Op.GT))
    if op is Op.NE and least == most:
        low, high = low + (low == least), high - (high == least)
    return (low, high) if low <= high else bounds


def _product(left: Interval, right: Interval) -> Interval:
    corners = [one * other for one in left for other in right]
    return min(corners), max(corners)


def _quotient(left: Interval, right: Interval) -> Interval:
    if min(right) <= 0:
        return ANY
    corners = [truncated_quotient(one, other) for one in left for other in right]
    return min(corners), max(corners)


def _remainder(left: Interval, right: Interval) -> Interval:
    largest = max(map(abs, right)) - 1
    return max(min(*left, 0), -largest), min(max(*left, 0), largest)


def _masked(left: Interval, right: Interval) -> Interval:
    highs = [high for low, high in (left, right) if low >= 0]
    return (0, min(highs)) if highs else ANY


def _merged_bits(left: Interval, right: Interval) -> Interval:
    if min(*left, *right) < 0:
        return ANY
    return 0, (1 << max(*left, *right).bit_length()) - 1


def _shifted_signed(left: Interval, right: Interval) -> Interval:
    (low, high), (count, most) = left, right
    return (low >> count % 32, high >> count % 32) if count == most else ANY


def _shifted_unsigned(left: Interval, right: Interval) -> Interval:
    return _shifted_signed(left if min(left) >= 0 else (0, 0xFFFFFFFF), right)


_RULES: dict[Op, Callable[..., Interval]] = {
    Op.COPY: lambda value: value,
    Op.NEG: lambda value: (-max(value), -min(value)),
    Op.ADD: lambda left, right: (min(left) + min(right), max(left) + max(right)),
    Op.SUB: lambda left, right: (min(left) - max(right), max(left) - min(right)),
    Op.MUL: _product,
    Op.DIV: _quotient,
    Op.REM: _remainder,
    Op.UREM: lambda left, right: (0, max(right) - 1) if min(right) >= 0 else ANY,
    Op.AND: _masked,
    Op.OR: _merged_bits,
    Op.XOR: _merged_bits,
    Op.SAR: _shifted_signed,
    Op.SHR: _shifted_unsigned,
}
