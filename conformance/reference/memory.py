"""The reference interpreter's memory, in which every access is checked and nothing has an address.

A pointer is a region and an index, so a program cannot learn how a compiler lays things out.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto
from itertools import count
from typing import Any, NamedTuple

Value = Any
"""An int, a float, a Pointer or a checked.Function, as the checker has proved. Null is 0."""


class Unpredictable(Exception):
    """Neither the manual nor a ruling says what happens next, or the interpreter cannot tell."""

    line = 0


class Storage(Enum):
    VARIABLE = auto()
    RESERVED = auto()
    LITERAL = auto()
    CONSTANT = auto()


class Region:
    """Cells of one type that lie side by side. One that was never written holds None."""

    __slots__ = ("cells", "storage")

    def __init__(self, cells: list[Value], storage: Storage = Storage.VARIABLE) -> None:
        self.cells = cells
        self.storage = storage

    def release(self) -> None:
        self.cells = []


class Pointer(NamedTuple):
    region: Region
    position: int = 0

    @property
    def is_valid(self) -> bool:
        return 0 <= self.position < len(self.region.cells)

    def load(self) -> Value:
        """None for a variable that was never written."""
        self._check()
        value = self.region.cells[self.position]
        if value is None and self.region.storage is Storage.RESERVED:
            raise Unpredictable("it reads reserved memory that was never written")
        return value

    def store(self, value: Value) -> None:
        self._check()
        if self.region.storage is Storage.CONSTANT:
            raise Unpredictable("it writes to a constant")
        self.region.cells[self.position] = value

    def _check(self) -> None:
        if not self.is_valid:
            raise Unpredictable("it reaches outside an object, or into one that is gone")


def displaced(pointer: Value, offset: int) -> Pointer:
    if not isinstance(pointer, Pointer):
        raise Unpredictable("it follows a null pointer")
    return Pointer(pointer.region, pointer.position + offset)


def text_at(pointer: Value) -> bytes:
    characters: Iterator[int] = (displaced(pointer, offset).load() for offset in count())
    return bytes(iter(characters.__next__, 0))


def comparable(left: Value, right: Value, ordered: bool) -> tuple[int, int]:
    """Two integers that compare as these addresses do, wherever things are put."""
    pointers = [side for side in (left, right) if isinstance(side, Pointer)]
    if len(pointers) == 2 and left.region is right.region:
        return left.position, right.position
    integers = [side for side in (left, right) if isinstance(side, int)]
    if ordered or any(integers) or not all(pointer.is_valid for pointer in pointers):
        raise Unpredictable("it depends on addresses")
    return 0, int(left != right)
