"""Origin tracking: where each unset value came from. Shadows refer to origins by number."""

from __future__ import annotations

from functools import cache
from typing import Literal, NamedTuple

from diybench.emulator.sanitizer.shadow import unset

OriginKind = Literal["stack", "heap", "outside", "load", "callee-saved", "caller-saved"]


class Origin(NamedTuple):
    kind: OriginKind
    address: int
    """Of the instruction that reserved, allocated or loaded the value, or of the call."""
    register: str = ""
    callee: int = 0
    changed_at: int = 0
    earlier: int = 0
    """For a load, the origin of the memory that it read."""


class Origins(dict[Origin, int]):
    """Gives each origin its number. They are places in the code, so there are few."""

    def __init__(self) -> None:
        self.by_number = [Origin("outside", 0)]  # No origin has the number 0.
        self.stack_lane = cache(lambda address: unset(self[Origin("stack", address)]))
        """The shadow of a byte of stack that the instruction at an address reserves."""

    def __missing__(self, origin: Origin) -> int:
        number = self[origin] = len(self.by_number)
        self.by_number.append(origin)
        return number

    def after_load(self, number: int, address: int) -> int:
        """The first load of unset memory shows which variable it was, so it joins the history."""
        if self.by_number[number].kind in ("stack", "heap", "outside"):
            return self[Origin("load", address, earlier=number)]
        return number
