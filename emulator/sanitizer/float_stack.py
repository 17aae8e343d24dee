"""The shadow of the x87's register stack: which registers are in use, and which are unset."""

from __future__ import annotations

from typing import NamedTuple

SIZE = 8


class Float(NamedTuple):
    origin: int
    """0 if the value is set."""
    loaded_at: int


class FloatStack:
    """Indexes count from the top, as in st0 to st7. An empty register is None."""

    def __init__(self) -> None:
        self.registers: list[Float | None] = [None] * SIZE
        self.condition = 0
        """The origin of the condition codes, if an unset value was compared."""

    def duplicate(self) -> FloatStack:
        other = FloatStack()
        other.registers, other.condition = self.registers.copy(), self.condition
        return other

    @property
    def depth(self) -> int:
        return SIZE - self.registers.count(None)

    def push(self, value: Float | None) -> None:
        self.registers.pop()
        self.registers.insert(0, value)

    def pop(self) -> None:
        del self.registers[0]
        self.registers.append(None)
