"""diy's operators on plain values. Each tells `rely` when its answer rests on a ruling."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from diybench.conformance.reference.rulings import Ruling

SMALLEST, LARGEST = -(2**31), 2**31 - 1
LARGEST_ASCII = 127

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


class DivisionFault(Exception):
    """The program ends with SIGFPE."""


class Arithmetic:
    def __init__(self, rely: Callable[[Ruling], None]) -> None:
        self._rely = rely

    def on_integers(self, symbol: str, left: int, right: int) -> int:
        if symbol in "+-*":
            exact: int = _ARITHMETIC[symbol](left, right)
            if not SMALLEST <= exact <= LARGEST:
                self._rely(Ruling.OVERFLOW)
            return (exact - SMALLEST) % 2**32 + SMALLEST
        if right == 0 or (left, right) == (SMALLEST, -1):
            self._rely(Ruling.DIVISION)
            raise DivisionFault
        quotient = abs(left) // abs(right) * (-1 if (left < 0) != (right < 0) else 1)
        return quotient if symbol == "/" else left - quotient * right

    def on_numbers(self, symbol: str, left: float, right: float) -> float:
        apply = _ARITHMETIC[symbol]
        if symbol == "/" and right == 0:
            result = left * math.copysign(math.inf, right)
        else:
            result = apply(left, right)
        is_finite = all(map(math.isfinite, (left, right, result)))
        if not is_finite or apply(Fraction(left), Fraction(right)) != result:
            self._rely(Ruling.ROUNDING)
        return result

    def factorial(self, operand: int) -> float:
        product = 1.0
        for factor in range(2, operand + 1):
            product = self.on_numbers("*", product, float(factor))
            if math.isinf(product):
                break
        return product

    def byte(self, value: int) -> int:
        if not 0 <= value <= LARGEST_ASCII:
            self._rely(Ruling.BYTES)
        return value & 0xFF

    def deciding_bytes(self, left: bytes, right: bytes) -> tuple[int, int]:
        """The first in which two strings differ, or the zeros that end both."""
        for one, other in zip(left + b"\0", right + b"\0", strict=False):
            if one != other:
                return self.byte(one), self.byte(other)
        return 0, 0


def truncated(value: float) -> int:
    return int(value) if SMALLEST - 1 < value < LARGEST + 1 else SMALLEST
