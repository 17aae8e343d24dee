"""Arithmetic on the signed bounds of I32 values. What may wrap has no bounds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from diybench.compiler.analysis.constant_folding import truncated_quotient
from diybench.compiler.ir import Op
from diybench.compiler.ir.program import COMPARISONS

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
    return min(low for low, _ in parts), max(high for _, high in parts)


def narrow(bounds: Interval, op: Op, other: Interval) -> Interval:
    """What is left of `bounds` for a value that is known to compare so with one in `other`."""
    low, high = bounds
    if op in (Op.ULT, Op.ULE) and other[0] >= 0:
        low, high = max(low, 0), min(high, other[1] - (op is Op.ULT))
    if op in (Op.LT, Op.LE, Op.EQ):
        high = min(high, other[1] - (op is Op.LT))
    if op in (Op.GT, Op.GE, Op.EQ):
        low = max(low, other[0] + (op is Op.GT))
    if op is Op.NE and other[0] == other[1]:
        low, high = low + (low == other[0]), high - (high == other[0])
    return (low, high) if low <= high else bounds


def _product(left: Interval, right: Interval) -> Interval:
    corners = [one * other for one in left for other in right]
    return min(corners), max(corners)


def _quotient(left: Interval, right: Interval) -> Interval:
    if right[0] <= 0:
        return ANY
    corners = [truncated_quotient(one, other) for one in left for other in right]
    return min(corners), max(corners)


def _remainder(left: Interval, right: Interval) -> Interval:
    largest = max(-right[0], right[1]) - 1
    return max(min(left[0], 0), -largest), min(max(left[1], 0), largest)


def _masked(left: Interval, right: Interval) -> Interval:
    highs = [high for low, high in (left, right) if low >= 0]
    return (0, min(highs)) if highs else ANY


def _merged_bits(left: Interval, right: Interval) -> Interval:
    if min(left[0], right[0]) < 0:
        return ANY
    return 0, (1 << max(left[1], right[1]).bit_length()) - 1


def _shifted_signed(left: Interval, right: Interval) -> Interval:
    count = right[0] % 32
    return (left[0] >> count, left[1] >> count) if right[0] == right[1] else ANY


def _shifted_unsigned(left: Interval, right: Interval) -> Interval:
    return _shifted_signed(left if left[0] >= 0 else (0, 0xFFFFFFFF), right)


_RULES: dict[Op, Callable[..., Interval]] = {
    Op.COPY: lambda value: value,
    Op.NEG: lambda value: (-value[1], -value[0]),
    Op.ADD: lambda left, right: (left[0] + right[0], left[1] + right[1]),
    Op.SUB: lambda left, right: (left[0] - right[1], left[1] - right[0]),
    Op.MUL: _product,
    Op.DIV: _quotient,
    Op.REM: _remainder,
    Op.UREM: lambda left, right: (0, right[1] - 1) if right[0] >= 0 else ANY,
    Op.AND: _masked,
    Op.OR: _merged_bits,
    Op.XOR: _merged_bits,
    Op.SAR: _shifted_signed,
    Op.SHR: _shifted_unsigned,
}
