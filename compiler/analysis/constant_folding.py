"""Constant folding: computes an operation on constants exactly as the processor would."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from diybench.compiler.ir import Const, Op, Type
from diybench.compiler.ir.program import DIVISIONS
from diybench.runtime.integers import truncated_quotient

_UNSIGNED = {Op.UDIV, Op.UREM, Op.SHR, Op.UMULHI, Op.ULT, Op.ULE, Op.UGT, Op.UGE, Op.ZEXT, Op.UTOF}
_OPERATORS: dict[Op, Callable[..., Any]] = {
    Op.NEG: operator.neg,
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.AND: operator.and_,
    Op.OR: operator.or_,
    Op.XOR: operator.xor,
    Op.EQ: operator.eq,
    Op.NE: operator.ne,
    Op.SHL: lambda value, count: value << (count & 31),
    **dict.fromkeys((Op.SHR, Op.SAR), lambda value, count: value >> (count & 31)),
    **dict.fromkeys((Op.MULHI, Op.UMULHI), lambda left, right: left * right >> 32),
    **dict.fromkeys((Op.LT, Op.ULT), operator.lt),
    **dict.fromkeys((Op.LE, Op.ULE), operator.le),
    **dict.fromkeys((Op.GT, Op.UGT), operator.gt),
    **dict.fromkeys((Op.GE, Op.UGE), operator.ge),
    **dict.fromkeys((Op.COPY, Op.SEXT, Op.ZEXT, Op.TRUNC, Op.FCONV), operator.pos),
}


def evaluate(op: Op, type: Type, args: Sequence[Const]) -> Const | None:
    """The result, of the given type, or None if it must be left to run time.

    That is so for what faults or touches memory, and for a NaN, whose sign the host may choose.
    """
    values: list[Any] = [arg.value for arg in args]
    if op in _UNSIGNED:
        values = [value % (1 << 8 * args[0].type.size) for value in values]
    minimum = -(1 << 8 * type.size - 1)
    if op in _OPERATORS:
        result = _OPERATORS[op](*values)
    elif op is Op.FTOI:
        result = values[0] if minimum <= values[0] < -minimum else minimum
    elif op in (Op.ITOF, Op.UTOF) and float(values[0]) == values[0]:  # Rounded once at most.
        result = values[0]
    elif op not in DIVISIONS or not values[1]:
        return None
    elif type.is_float:
        result = values[0] / values[1]
    elif values == [minimum, -1]:
        return None
    else:
        quotient = truncated_quotient(*values)
        result = quotient if op in (Op.DIV, Op.UDIV) else values[0] - quotient * values[1]
    return None if math.isnan(result) else Const(type, result)
