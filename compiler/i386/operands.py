"""What machine instructions work on: registers, immediates and places in memory."""

from __future__ import annotations

from typing import NamedTuple

from diybench.compiler.ir import Type


class Register:
    """A physical register, or, without a name, a virtual one."""

    __slots__ = ("assigned", "name", "type")

    def __init__(self, type: Type, name: str = "") -> None:
        self.type = type
        self.name = name
        self.assigned: Register | None = self if name else None


EAX, ECX, EDX, EBX, ESI, EDI, EBP, ESP = (
    Register(Type.I32, name) for name in ("eax", "ecx", "edx", "ebx", "esi", "edi", "ebp", "esp")
)
GENERAL = (EAX, ECX, EDX, EBX, ESI, EDI, EBP)
LOW_BYTES = {EAX: "al", ECX: "cl", EDX: "dl", EBX: "bl"}
XMM = tuple(Register(Type.F64, f"xmm{number}") for number in range(7))
# How the labels of float constants begin.
CONSTANT_PREFIX = "float.const"


class FrameSlot:
    """Storage on the stack. `offset` counts from the return address, so arguments lie above 0."""

    __slots__ = ("name", "offset", "private", "shares", "size")

    def __init__(self, size: int, name: str = "", offset: int = 0, private: bool = False) -> None:
        self.size = size
        self.name = name
        self.offset = offset
        self.private = private
        """Whether the program cannot know its address, as with an argument or a spilled value."""
        self.shares: FrameSlot | None = None
        """The slot whose storage it reuses, their lifetimes being disjoint."""


class Immediate(NamedTuple):
    value: int
    symbol: str = ""


class Memory(NamedTuple):
    """The sum of its parts. A slot stands in for the base until the frame is laid out."""

    base: Register | None = None
    scaled: Register | None = None
    scale: int = 1
    offset: int = 0
    symbol: str = ""
    slot: FrameSlot | None = None

    def displaced(self, distance: int) -> Memory:
        return self._replace(offset=self.offset + distance)


Operand = Register | Immediate | Memory
ZERO = Immediate(0)


def is_address_part(part: Operand, operand: Operand) -> bool:
    return isinstance(operand, Memory) and (operand.base is part or operand.scaled is part)
