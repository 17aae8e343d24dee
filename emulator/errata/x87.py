"""The x87's register stack and its status word, for a correction to read and change."""

from __future__ import annotations

from unicorn import x86_const as x86

from diybench.emulator.errata.extended import INDEFINITE, Extended, Raised, Rounding
from diybench.emulator.machine import Machine

STACK_FAULT = 0x40
C0, C1, C2, C3 = 0x100, 0x200, 0x400, 0x4000
_TOP_SHIFT, _ROUNDING_SHIFT, _EMPTY = 11, 10, 3


class X87:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._write = machine, machine.uc.reg_write
        self._status = machine.register(x86.UC_X86_REG_FPSW)
        self._tags = machine.register(x86.UC_X86_REG_FPTAG)

    def __getitem__(self, depth: int) -> Extended:
        """An empty register reads as NaN, with a stack fault."""
        if self.is_empty(depth):
            self.set_status(Raised.INVALID | STACK_FAULT)
            return INDEFINITE
        return Extended(*self._machine.uc.reg_read(x86.UC_X86_REG_FP0 + self.physical(depth)))

    def __setitem__(self, depth: int, value: Extended) -> None:
        self._write(x86.UC_X86_REG_FP0 + self.physical(depth), tuple(value))
        if self.is_empty(depth):
            self._set_tags(self._tags & ~(_EMPTY << 2 * self.physical(depth)))

    @property
    def rounding(self) -> Rounding:
        return Rounding(self._machine.register(x86.UC_X86_REG_FPCW) >> _ROUNDING_SHIFT & 3)

    @property
    def has_room(self) -> bool:
        return self.is_empty(-1)

    def is_empty(self, depth: int) -> bool:
        return self._tags >> 2 * self.physical(depth) & 3 == _EMPTY

    def push(self, value: Extended) -> None:
        self._move_top(-1)
        self[0] = value

    def pop(self) -> None:
        self._set_tags(self._tags | _EMPTY << 2 * self.physical(0))
        self._move_top(1)

    def overflow(self) -> None:
        """A push onto a full stack."""
        self.set_status(Raised.INVALID | STACK_FAULT | C1)
        self.push(INDEFINITE)

    def set_status(self, bits: int, clearing: int = 0) -> None:
        self._status = self._status & ~clearing | int(bits)
        self._write(x86.UC_X86_REG_FPSW, self._status)

    def physical(self, depth: int) -> int:
        return (self._status >> _TOP_SHIFT) + depth & 7

    def _move_top(self, depth: int) -> None:
        self.set_status(self.physical(depth) << _TOP_SHIFT, clearing=7 << _TOP_SHIFT)

    def _set_tags(self, tags: int) -> None:
        self._tags = tags
        self._write(x86.UC_X86_REG_FPTAG, tags)
