"""The x87's 80-bit format, and exact rounding to it."""

from __future__ import annotations

import math
from enum import IntEnum, IntFlag
from typing import NamedTuple

_BIAS, _SPECIAL, _SIGN = 16383, 0x7FFF, 0x8000
_INTEGER_BIT, _QUIET_BIT = 1 << 63, 1 << 62
_LOWEST_SCALE = 1 - _BIAS - 63


class Raised(IntFlag):
    """The exception bits of the status word, which are also the masks of the control word."""

    NOTHING = 0
    INVALID = 1
    DENORMAL = 2
    ZERO_DIVIDE = 4
    OVERFLOW = 8
    UNDERFLOW = 0x10
    PRECISION = 0x20


class Rounding(IntEnum):
    NEAREST, DOWN, UP, TOWARDS_ZERO = range(4)


class Extended(NamedTuple):
    significand: int
    sign_and_exponent: int

    @classmethod
    def of(cls, value: float) -> Extended:
        sign = _SIGN if math.copysign(1, value) < 0 else 0
        if math.isnan(value):
            return INDEFINITE
        if math.isinf(value):
            return cls(_INTEGER_BIT, sign | _SPECIAL)
        fraction, exponent = math.frexp(abs(value))
        return cls(int(fraction * 2**64), sign | (exponent - 1 + _BIAS if value else 0))

    @property
    def is_negative(self) -> bool:
        return bool(self.sign_and_exponent & _SIGN)

    @property
    def is_finite(self) -> bool:
        return self.sign_and_exponent & _SPECIAL != _SPECIAL

    @property
    def is_ordinary(self) -> bool:
        """Finite, and not zero."""
        return self.is_finite and self.significand != 0

    @property
    def is_nan(self) -> bool:
        return not self.is_finite and self.significand != _INTEGER_BIT

    @property
    def is_malformed(self) -> bool:
        return bool(self.sign_and_exponent & _SPECIAL) and self.significand < _INTEGER_BIT

    @property
    def integer(self) -> int:
        """A finite value is `integer * 2**scale`."""
        return -self.significand if self.is_negative else self.significand

    @property
    def scale(self) -> int:
        return max(self.sign_and_exponent & _SPECIAL, 1) - _BIAS - 63

    @property
    def exponent(self) -> int:
        """The place of the highest bit that is set."""
        return self.scale + self.significand.bit_length() - 1

    @property
    def truncated(self) -> int:
        whole = shift(self.significand, self.scale)
        return -whole if self.is_negative else whole

    @property
    def kind(self) -> float:
        """0, 1 or infinity, with the value's sign. IEEE's special cases depend on no more."""
        size = math.inf if not self.is_finite else float(self.significand != 0)
        return -size if self.is_negative else size

    def quieted(self) -> Extended:
        return Extended(self.significand | _QUIET_BIT, self.sign_and_exponent)


INDEFINITE = Extended(_INTEGER_BIT | _QUIET_BIT, _SIGN | _SPECIAL)
"""The NaN that an invalid operation gives."""


class Result(NamedTuple):
    value: Extended
    raised: Raised = Raised.NOTHING


def shift(integer: int, places: int) -> int:
    return integer << places if places >= 0 else integer >> -places


def special(value: float) -> Result:
    """An exact result, or an invalid operation if it is NaN."""
    return Result(Extended.of(value), Raised.INVALID if math.isnan(value) else Raised.NOTHING)


def rounded(integer: int, scale: int, rounding: Rounding) -> Result:
    """`integer * 2**scale`, which is not zero."""
    sign, size = _SIGN if integer < 0 else 0, abs(integer)
    outwards = rounding is (Rounding.DOWN if sign else Rounding.UP)
    excess = size.bit_length() - 64
    dropped = max(excess, _LOWEST_SCALE - scale)
    significand = shift(size, -dropped)
    raised = Raised.NOTHING
    if dropped > 0 and (rest := size - (significand << dropped)):
        raised = Raised.PRECISION | (Raised.UNDERFLOW if dropped > excess else 0)
        if rounding is Rounding.NEAREST:
            significand += 2 * rest + significand % 2 > 1 << dropped
        else:
            significand += outwards
    if significand >> 64:
        significand, dropped = significand >> 1, dropped + 1
    exponent = scale + dropped + _BIAS + 63 if significand >= _INTEGER_BIT else 0
    if exponent < _SPECIAL:
        return Result(Extended(significand, sign | exponent), raised)
    raised = Raised.OVERFLOW | Raised.PRECISION
    if outwards or rounding is Rounding.NEAREST:
        return Result(Extended(_INTEGER_BIT, sign | _SPECIAL), raised)
    return Result(Extended((1 << 64) - 1, sign | _SPECIAL - 1), raised)
