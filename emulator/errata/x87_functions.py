"""The x87 instructions that Unicorn computes in doubles, or gets wrong for special operands."""

from __future__ import annotations

import math
from collections.abc import Callable

from diybench.emulator.errata import transcendental, x87_flags
from diybench.emulator.errata.extended import (
    INDEFINITE,
    Extended,
    Raised,
    Result,
    Rounding,
    rounded,
    special,
)
from diybench.emulator.errata.sites import Site
from diybench.emulator.errata.x87 import C0, C1, C2, C3, X87

_TRUSTED_AFTER = 256
_MAX_TRANSCENDENTALS = 50_000
"""For each process. One costs several hundred times what Unicorn's own does."""
_LARGEST_SCALING = 1 << 16
"""Any more overflows or underflows just the same."""
_INTEGER_BITS = {0xDF: 16, 0xDB: 32, 0xDD: 64}

F2XM1, FYL2X, FPTAN, FPATAN, FXTRACT, FPREM1 = range(0xF0, 0xF6)
FPREM, FYL2XP1, FSINCOS, FSCALE, FSIN, FCOS = 0xF8, 0xF9, 0xFB, 0xFD, 0xFE, 0xFF

# Unicorn rounds these to nearest in every mode: log2(10), log2(e), pi, log10(2) and ln(2).
_CONSTANTS = {
    0xE9: (0xD49A784BCD1B8AFE4, -66),
    0xEA: (0xB8AA3B295C17F0BBB, -67),
    0xEB: (0xC90FDAA22168C234C, -66),
    0xEC: (0x9A209A84FBCFF7989, -69),
    0xED: (0xB17217F7D1CF79ABC, -68),
}
_OF_TWO_OPERANDS = {
    FYL2X: transcendental.y_log2_x,
    FYL2XP1: transcendental.y_log2_x_plus_1,
    FPATAN: transcendental.arctangent,
}
# The first result replaces the operand, and a second is pushed.
_OF_AN_ANGLE: dict[int, tuple[Callable[[Extended, Rounding], Result], ...]] = {
    FSIN: (transcendental.sine,),
    FCOS: (transcendental.cosine,),
    FSINCOS: (transcendental.sine, transcendental.cosine),
    FPTAN: (transcendental.tangent, lambda x, _: special(1 if x.is_finite else math.nan)),
}


def compute(site: Site) -> None:
    machine, operation, x87 = site.machine, site.code[1], X87(site.machine)
    if _can_unicorn_do(operation, x87):
        site.trust_after(_TRUSTED_AFTER)
        return
    if operation not in (FXTRACT, FSCALE, FPREM, FPREM1) and not _is_affordable(site):
        return
    if operation in _CONSTANTS:
        x87.push(rounded(*_CONSTANTS[operation], x87.rounding).value)
    elif operation in (FXTRACT, FSINCOS, FPTAN) and not x87.has_room:
        x87[0] = INDEFINITE
        x87.overflow()
    elif raised := _execute(operation, x87):
        x87.set_status(raised)
        if raised & Raised.ZERO_DIVIDE:
            x87_flags.record(machine, raised, keeping=True)
    site.skip()


def check_range(site: Site) -> None:
    """A value that does not fit gives the lowest integer, and the invalid flag."""
    x87, limit = X87(site.machine), 1 << _INTEGER_BITS[site.code[0]] - 1
    if x87[0].is_finite and -limit <= x87[0].truncated < limit:
        site.trust_after(_TRUSTED_AFTER)
    else:
        site.needless_visits = 0
        x87[0] = Extended.of(-limit)
        x87.set_status(Raised.INVALID)


def _can_unicorn_do(operation: int, x87: X87) -> bool:
    """Some compilers compare with fxtract, so it must be fast."""
    if operation in _CONSTANTS:
        return x87.rounding is Rounding.NEAREST or not x87.has_room
    if operation not in (FXTRACT, FSCALE):
        return False
    x = x87[0]
    if x.is_malformed or not x.is_finite or (x.is_ordinary and abs(x.exponent) > 8000):
        return False
    if operation == FXTRACT:
        return x87.has_room
    power = x87[1]
    return power.is_finite and abs(power.truncated) < 8000 and power == Extended.of(power.truncated)


def _is_affordable(site: Site) -> bool:
    machine = site.machine
    machine.exact_functions += 1
    if machine.exact_functions <= _MAX_TRANSCENDENTALS:
        return True
    machine.warnings[__name__] = (
        f"after {_MAX_TRANSCENDENTALS:,} logarithms, powers and trigonometric functions, the rest "
        "were computed faster, in doubles: their last digit may differ from a real x87's"
    )
    site.remove()
    return False


def _execute(operation: int, x87: X87) -> Raised:
    x, rounding = x87[0], x87.rounding
    x87.set_status(0, clearing=C1)
    if operation in _OF_AN_ANGLE:
        is_out_of_range = x.is_finite and x.exponent >= 63
        x87.set_status(C2 if is_out_of_range else 0, clearing=C2)
        if is_out_of_range:
            return Raised.NOTHING
        results = [_nan_among(x) or function(x, rounding) for function in _OF_AN_ANGLE[operation]]
    elif operation == FXTRACT:
        results = [nan, nan] if (nan := _nan_among(x)) else _extract(x)
    elif operation == F2XM1:
        results = [_nan_among(x) or transcendental.power_of_2_minus_1(x, rounding)]
    elif operation == FSCALE:
        results = [_nan_among(x, x87[1]) or _scale(x, x87[1], rounding)]
    elif operation in _OF_TWO_OPERANDS:
        results = [_nan_among(x, x87[1]) or _OF_TWO_OPERANDS[operation](x87[1], x, rounding)]
        x87.pop()
    else:
        x87.set_status(0, clearing=C2)
        results = [_nan_among(x, x87[1]) or _remainder(x87, to_nearest=operation == FPREM1)]
    x87[0] = results[0].value
    if len(results) == 2:
        x87.push(results[1].value)
    return results[0].raised | results[-1].raised


def _nan_among(*operands: Extended) -> Result | None:
    """The result, if an operand is not a number: the NaN with the larger significand."""
    if any(operand.is_malformed for operand in operands):
        return special(math.nan)
    if not (nans := [operand for operand in operands if operand.is_nan]):
        return None
    chosen = max(nans, key=lambda nan: (nan.significand, not nan.is_negative))
    is_signalling = any(nan != nan.quieted() for nan in nans)
    return Result(chosen.quieted(), Raised.INVALID if is_signalling else Raised.NOTHING)


def _extract(x: Extended) -> list[Result]:
    """The exponent and the significand."""
    if not x.is_finite:
        return [special(math.inf), Result(x)]
    if not x.is_ordinary:
        return [Result(Extended.of(-math.inf), Raised.ZERO_DIVIDE), Result(x)]
    return [special(x.exponent), rounded(x.integer, x.scale - x.exponent, Rounding.NEAREST)]


def _scale(x: Extended, power: Extended, rounding: Rounding) -> Result:
    if not power.is_finite or not x.is_ordinary:
        return special(x.kind * 2.0**power.kind)
    places = max(-_LARGEST_SCALING, min(power.truncated, _LARGEST_SCALING))
    return rounded(x.integer, x.scale + places, rounding)


def _remainder(x87: X87, *, to_nearest: bool) -> Result:
    """Operands that are far apart take several steps, and C2 says that more are needed."""
    x, y = x87[0], x87[1]
    if not x.is_finite or not y.significand:
        return special(math.nan)
    if not x.is_ordinary or not y.is_finite:
        x87.set_status(0, clearing=C0 | C3)
        return Result(x)
    distance = x.exponent - y.exponent
    postponed = distance - 32 - distance % 32 if distance >= 64 else 0
    scale = min(x.scale, y.scale)
    divisor = y.significand << y.scale + postponed - scale
    quotient, rest = divmod(x.significand << x.scale - scale, divisor)
    if to_nearest and not postponed and 2 * rest + quotient % 2 > divisor:
        quotient, rest = quotient + 1, rest - divisor
    low_bits = sum(flag for place, flag in enumerate((C1, C3, C0)) if quotient >> place & 1)
    x87.set_status(C2 if postponed else low_bits, clearing=C0 | C3)
    if not rest:
        return special(0 * x.kind)
    return rounded(-rest if x.is_negative else rest, scale, Rounding.NEAREST)
