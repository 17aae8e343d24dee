"""The shadow of the x87's register stack: which registers are in use, and which are unset."""

from __future__ import annotations

from typing import NamedTuple

SIZE = 8


class Float(NamedTuple):
    origin: int
    """0 if the value is set."""
    loaded_at: int
    may_be_left: bool = False
    """It was loaded after `ffree st7`, by code that makes its own room and so cannot overflow."""


class FloatStack:
    """Indexes count from the top, as in st0 to st7. An empty register is None."""

    def __init__(self) -> None:
        self.registers: list[Float | None] = [None] * SIZE
        self.condition = 0
        """The origin of the condition codes, if an unset value was compared."""
        self.has_made_room = False

    def duplicate(self) -> FloatStack:
        other = FloatStack()
        other.registers, other.condition = self.registers.copy(), self.condition
        return other

    @property
    def depth(self) -> int:
        return SIZE - self.registers.count(None)

    def push(self, origin: int, address: int) -> None:
        self.registers.pop()
        self.registers.insert(0, Float(origin, address, self.has_made_room))
        self.has_made_room = False

    def pop(self) -> None:
        del self.registers[0]
        self.registers.append(None)
