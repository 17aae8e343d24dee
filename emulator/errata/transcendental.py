"""The x87's logarithms, powers and trigonometry, correctly rounded. No operand is NaN.

Real processors are within one unit in the last of the 64 bits, and differ among themselves.
"""

from __future__ import annotations

import functools
import math
from typing import Any

from diybench.emulator.errata.extended import Extended, Raised, Result, Rounding, rounded, special

_WORKING_BITS, _TRUSTED_BITS = 192, 160
_HALF_PI = 0x3243F6A8885A308D3, -65
"""The x87 reduces angles by this, which has only 66 bits."""


@functools.cache
def _mpmath() -> Any:
    """A context of our own, as the host program may use mpmath too."""
    import mpmath

    context = mpmath.MPContext()
    context.prec = _WORKING_BITS
    return context


def _real(x: Extended) -> Any:
    return _mpmath().mpf((x.integer, x.scale))


def _inexact(real: Any, rounding: Rounding) -> Result:
    """The last bits are noise, which would push an exact result such as log2(8) to either side."""
    size, scale = abs(real := _mpmath().fadd(real, 0, prec=_TRUSTED_BITS)).man_exp
    value, raised = rounded(int(size) if real > 0 else -int(size), int(scale), rounding)
    return Result(value, raised | Raised.PRECISION)


def _angle(x: Extended) -> Any:
    mp = _mpmath()
    real, half_pi = _real(x), mp.mpf(_HALF_PI)
    quadrants = int(mp.nint(real / half_pi))
    return real - quadrants * half_pi + quadrants % 4 * mp.pi / 2


def sine(x: Extended, rounding: Rounding) -> Result:
    return _inexact(_mpmath().sin(_angle(x)), rounding) if x.is_ordinary else special(0 * x.kind)


def cosine(x: Extended, rounding: Rounding) -> Result:
    if not x.is_ordinary:
        return special(1 + 0 * x.kind)
    return _inexact(_mpmath().cos(_angle(x)), rounding)


def tangent(x: Extended, rounding: Rounding) -> Result:
    return _inexact(_mpmath().tan(_angle(x)), rounding) if x.is_ordinary else special(0 * x.kind)


def arctangent(y: Extended, x: Extended, rounding: Rounding) -> Result:
    if x.is_ordinary and y.is_ordinary:
        return _inexact(_mpmath().atan2(_real(y), _real(x)), rounding)
    angle = math.atan2(y.kind, x.kind)
    if angle == 0:
        return special(angle)
    return _inexact(round(angle / math.pi * 4) * _mpmath().pi / 4, rounding)


def power_of_2_minus_1(x: Extended, rounding: Rounding) -> Result:
    if not x.is_ordinary:
        return special(max(x.kind, -1))
    if abs(_real(x)) > 1:  # The manual leaves this undefined.
        return Result(x, Raised.PRECISION)
    return _inexact(_mpmath().expm1(_real(x) * _mpmath().ln2), rounding)


def y_log2_x(y: Extended, x: Extended, rounding: Rounding) -> Result:
    if x.kind < 0:
        return special(math.nan)
    if not x.is_ordinary:
        value, raised = special(y.kind * (math.inf if x.kind else -math.inf))
        return Result(value, Raised.ZERO_DIVIDE if y.is_ordinary and not x.kind else raised)
    return _times_logarithm(y, _mpmath().ln(_real(x)), rounding)


def y_log2_x_plus_1(y: Extended, x: Extended, rounding: Rounding) -> Result:
    if not x.is_ordinary:
        return special(math.nan if x.kind < 0 else y.kind * x.kind)
    if _real(x) <= -1:  # The manual leaves this undefined.
        return Result(x, Raised.PRECISION) if y.is_ordinary else special(-y.kind)
    return _times_logarithm(y, _mpmath().log1p(_real(x)), rounding)


def _times_logarithm(y: Extended, natural: Any, rounding: Rounding) -> Result:
    if not (y.is_ordinary and natural):
        return special(y.kind * float(_mpmath().sign(natural)))
    return _inexact(_real(y) * natural / _mpmath().ln2, rounding)
