"""What a line assembles to: bytes, with the places in them that the linker must fill."""

from typing import NamedTuple

from diybench.compiler.assembler.expressions import Unknown, Value
from diybench.compiler.assembler.problems import LineError


class Fixup(NamedTuple):
    offset: int
    base: Unknown | None
    """None for a fixed address."""
    addend: int
    relative: bool = False
    minus: Unknown | None = None
    """A section whose address is subtracted, as in `dd label - $`."""


class Code(NamedTuple):
    data: bytes
    fixups: tuple[Fixup, ...] = ()
    warning: str = ""


class CodeBuilder:
    def __init__(self, data: bytes = b"") -> None:
        self.data = bytearray(data)
        self.warning = ""
        self._fixups: list[Fixup] = []

    def put(self, offset: int, value: Value, size: int) -> None:
        """As NASM does, cut a number that is too large, and warn."""
        number, bits = value.number, 8 * size
        minus = _subtracted_section(value)
        base = (value.without(minus) if minus else value).base()
        if base or minus:
            if size < 4:
                raise LineError(f"an address takes 32 bits, and there is room for {bits} here")
            if minus and size > 4:
                raise LineError("a distance between sections takes 32 bits: use `dd`")
            self._fixups.append(Fixup(offset, base, number, minus=minus))
            number = 0  # In a `dq`, the upper half stays so.
        elif not -(1 << bits) <= number < 1 << bits:
            self.warning = f"{number} does not fit in {bits} bits, and is cut short"
        self.data[offset : offset + size] = (number % (1 << bits)).to_bytes(size, "little")

    def code(self) -> Code:
        return Code(bytes(self.data), tuple(self._fixups), self.warning)


def _subtracted_section(value: Value) -> Unknown | None:
    subtracted = (term for term, factor in value.terms if factor == -1)
    return next((term for term in subtracted if term.kind == "section"), None)


def fits_signed_byte(number: int) -> bool:
    return -128 <= number <= 127
