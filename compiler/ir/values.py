"""The IR's types and operands.

As on the processor, signedness belongs to operations and not to types. Pointers are I32, and an
8-bit integer is one byte in memory and an I32 once it is loaded.
"""

import math
import struct
from enum import Enum
from typing import ClassVar


class Type(Enum):
    I32 = "i32"
    I64 = "i64"
    F32 = "f32"
    F64 = "f64"

    @property
    def size(self) -> int:
        return 4 if self is Type.I32 or self is Type.F32 else 8

    @property
    def is_float(self) -> bool:
        return self is Type.F32 or self is Type.F64

    # Enum's own hash runs in Python.
    __hash__ = object.__hash__


class Temp:
    """A value that one instruction or parameter defines. The name is a hint for readers."""

    __slots__ = ("name", "type")

    def __init__(self, type: Type, name: str = "") -> None:
        self.type = type
        self.name = name


class Slot:
    """The address of 4-aligned storage in the frame. It holds garbage until it is stored to."""

    __slots__ = ("name", "size")
    type: ClassVar[Type] = Type.I32

    def __init__(self, size: int, name: str = "") -> None:
        self.size = size
        self.name = name


class Const:
    """An integer, wrapped to its type's signed range, or a float, rounded to its type."""

    __slots__ = ("type", "value")
    value: int | float

    def __init__(self, type: Type, value: int | float) -> None:
        self.type = type
        if half := _HALF_RANGES.get(type):
            self.value = (int(value) + half) % (2 * half) - half
        else:
            self.value = float(value) if type is Type.F64 else _round_to_single(value)

    def encode(self) -> bytes:
        """The bytes that hold it in memory."""
        return struct.pack(_STRUCT_FORMATS[self.type], self.value)

    # By bits, so that 0.0 and -0.0 differ and a NaN equals itself.
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Const) or self.type is not other.type:
            return False
        if isinstance(self.value, int):
            return self.value == other.value
        return self.encode() == other.encode()

    def __hash__(self) -> int:
        return hash(self.value) if self.value == self.value else 0

    def __repr__(self) -> str:
        return f"Const({self.type}, {self.value!r})"


class Address:
    """The address of a function or of data, by its assembly symbol."""

    __slots__ = ("offset", "symbol")
    __match_args__ = ("symbol", "offset")
    type: ClassVar[Type] = Type.I32

    def __init__(self, symbol: str, offset: int = 0) -> None:
        self.symbol = symbol
        self.offset = offset

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Address)
            and self.symbol == other.symbol
            and self.offset == other.offset
        )

    def __hash__(self) -> int:
        return hash(self.symbol) + self.offset

    def __repr__(self) -> str:
        return f"Address({self.symbol!r}, {self.offset})"


Value = Temp | Const | Address | Slot

_HALF_RANGES = {Type.I32: 1 << 31, Type.I64: 1 << 63}
_STRUCT_FORMATS = {Type.I32: "<i", Type.I64: "<q", Type.F32: "<f", Type.F64: "<d"}


def _round_to_single(value: float) -> float:
    try:
        return float(struct.unpack("<f", struct.pack("<f", value))[0])
    except OverflowError:
        return math.copysign(math.inf, value)


def integer(value: int) -> Const:
    return Const(Type.I32, value)


def integer_of(value: Value) -> int | None:
    """The value of an integer constant, and None for anything else."""
    return value.value if type(value) is Const and type(value.value) is int else None
