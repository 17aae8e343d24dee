"""diy's types."""

from __future__ import annotations

from typing import NamedTuple


class Type(NamedTuple):
    base: str
    stars: int = 0
    """A declaration has at most one, but `&p` has one more than `p`."""

    @property
    def is_numeric(self) -> bool:
        return self in (INTEGER, NUMBER)

    @property
    def is_pointer(self) -> bool:
        """A string is a pointer to bytes."""
        return self.stars > 0 or self == STRING

    @property
    def element(self) -> Type:
        """What a pointer points at. A string's bytes are read as integers."""
        return Type(self.base, self.stars - 1) if self.stars else INTEGER

    @property
    def element_size(self) -> int:
        return self.element.size if self.stars else 1

    @property
    def size(self) -> int:
        return 8 if self == NUMBER else 4

    def pointer(self) -> Type:
        return Type(self.base, self.stars + 1)

    def __str__(self) -> str:
        return f"{self.base} {'*' * self.stars}" if self.stars else self.base


INTEGER = Type("integer")
NUMBER = Type("number")
STRING = Type("string")
VOID = Type("void")
FUNCTION_POINTER = VOID.pointer()

UNKNOWN = Type("unknown")
"""The type of what has been reported already. Nothing more is said about it."""
