"""The few library routines that the reference interpreter knows, as docs/runtime.md has them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from diybench.compiler.languages.diy.types import INTEGER, NUMBER, STRING, VOID, Type
from diybench.conformance.reference.memory import Unpredictable, Value, text_at

_MOST_SPACES = 1000


class Routine(NamedTuple):
    result: Type
    parameters: tuple[Type, ...]
    apply: Callable[..., Value]
    """Gives the result, or for a `void` routine the bytes that it prints."""


def _spaces(count: int) -> bytes:
    if count > _MOST_SPACES:
        raise Unpredictable("it prints too much")
    return b" " * count


def _number_text(value: float) -> bytes:
    if not math.isfinite(value):
        return str(value).encode()
    digits, _, exponent = f"{value or 0.0:.6e}".partition("e")
    digits = digits.rstrip("0").rstrip(".")
    return (f"{digits}E{int(exponent)}" if int(exponent) else digits).encode()


ROUTINES = {
    "printi": Routine(VOID, (INTEGER,), lambda value: str(value).encode()),
    "printd": Routine(VOID, (NUMBER,), _number_text),
    "prints": Routine(VOID, (STRING,), text_at),
    "printsp": Routine(VOID, (INTEGER,), _spaces),
    "println": Routine(VOID, (), lambda: b"\n"),
    "strlen": Routine(INTEGER, (STRING,), lambda text: len(text_at(text))),
}
PRINTERS = {INTEGER: "printi", NUMBER: "printd", STRING: "prints"}
