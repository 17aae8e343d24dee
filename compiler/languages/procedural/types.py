"""Types. Each language names its own numbers and its string; what they do follows from the kind."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

MAX_ARRAY_BYTES = 2**31 - 1


class Kind(Enum):
    SIGNED = auto()
    UNSIGNED = auto()
    FLOAT = auto()
    CHARACTER = auto()
    BOOLEAN = auto()
    STRING = auto()
    ARRAY = auto()
    VOID = auto()
    UNKNOWN = auto()


class Type(NamedTuple):
    name: str
    kind: Kind
    size: int = 0
    """In bytes, as an element of an array."""
    of: Type | None = None

    @property
    def element(self) -> Type:
        return self.of or UNKNOWN

    @property
    def is_integer(self) -> bool:
        return self.kind in (Kind.SIGNED, Kind.UNSIGNED)

    @property
    def is_number(self) -> bool:
        return self.is_integer or self.kind is Kind.FLOAT

    @property
    def lowest(self) -> int:
        return -(1 << 8 * self.size - 1) if self.kind is Kind.SIGNED else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << 8 * self.size) - 1

    def array(self) -> Type:
        """An array's length is no part of its type."""
        return self if self is UNKNOWN else Type(f"{self}[]", Kind.ARRAY, of=self)

    def __str__(self) -> str:
        return self.name


CHAR = Type("char", Kind.CHARACTER, 1)
BOOL = Type("bool", Kind.BOOLEAN, 1)
VOID = Type("void", Kind.VOID)
UNKNOWN = Type("?", Kind.UNKNOWN)
"""Of what has an error. It passes every later check in silence."""
