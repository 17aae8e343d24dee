"""The value of a number's text in a given type."""

import math

from diybench.compiler import ir
from diybench.compiler.languages.procedural.types import Kind, Type

_MOST_DIGITS = 20


def value_in(type: Type, text: str) -> int | float | None:
    """None if it does not fit."""
    if type.kind is Kind.FLOAT:
        real = float(text) if type.size == 8 else _nearest_single(text)
        if text.strip("-0") == "":
            return 0.0  # The integer -0 has no sign.
        return None if math.isinf(real) else real
    digits = text.lstrip("-+0")[: _MOST_DIGITS + 1] or "0"
    value = -int(digits) if text.startswith("-") else int(digits)
    return value if type.lowest <= value <= type.highest else None


def range_of(type: Type) -> str:
    if type.kind is Kind.FLOAT:
        return f"`{type}` reaches about {'1.8e308' if type.size == 8 else '3.4e38'}"
    return f"`{type}` goes from {type.lowest} to {type.highest}"


def _nearest_single(text: str) -> float:
    """Rounding the nearest double is wrong only if that lies just between two floats."""
    double = float(text)
    below, above = (_single(math.nextafter(double, way)) for way in (-math.inf, math.inf))
    if below != above:
        from decimal import Decimal

        if side := Decimal(text).compare(Decimal(double)):
            neighbour = math.nextafter(double, math.inf * int(side))
            is_tie = double / math.ulp(double) % 2 == 0
            return _single(neighbour if is_tie else double)
    return _single(double)


def _single(value: float) -> float:
    return ir.Const(ir.Type.F32, value).value
