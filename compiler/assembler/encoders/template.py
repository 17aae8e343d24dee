"""What an encoder is asked, and what it answers. It never sees a number that the program wrote."""

from typing import NamedTuple

OPERAND_SIZE_PREFIX = b"\x66"


class Slot(NamedTuple):
    """An operand, less the value of its displacement or immediate."""

    word: str
    """A register's name, or else the word of the instruction table that it matches."""
    size: int = 0
    """Of its displacement or immediate, in bytes."""
    base: str = ""
    index_register: str = ""
    scale: int = 0

    @property
    def is_memory(self) -> bool:
        return self.word[0] == "m"


class Template(NamedTuple):
    """An instruction's bytes, with zeros where its numbers go."""

    data: bytes
    offsets: tuple[int, ...]
    """Of the number of each slot that has a size, in order."""
