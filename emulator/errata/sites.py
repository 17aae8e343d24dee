"""A hook on one instruction, and what a correction can do from it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import islice

from unicorn import Uc
from unicorn import unicorn_const as uc_const

from diybench.emulator.machine import Machine
from diybench.emulator.registers import GENERAL, register_id

REGISTERS = tuple(map(register_id, GENERAL))
_ESP, _EBP = 4, 5
_TWO_BYTE_ESCAPE = 0x0F


def addresses_matching(
    machine: Machine, pattern: re.Pattern[bytes], most: int | None = None
) -> Iterator[int]:
    """In the program's code, at most so many in each segment."""
    for segment in machine.image.segments:
        if segment.executable:
            for match in islice(pattern.finditer(segment.data), most):
                yield segment.address + match.start()


class Site:
    def __init__(
        self, machine: Machine, address: int, original: int, correction: Callable[[Site], None]
    ) -> None:
        self.machine = machine
        self.address = address
        self.original = original
        """Where the instruction is in the program. The profiler runs a copy of it elsewhere."""
        self.correction = correction
        """Called before the instruction runs."""
        self.size = 0
        self.needless_visits = 0
        self._hook = machine.uc.hook_add(uc_const.UC_HOOK_CODE, self._visit, None, address, address)

    @property
    def code(self) -> bytes:
        """The instruction, from its opcode on."""
        return self.machine.memory.peek(self.original, self.size).removeprefix(b"\x66")

    @property
    def place(self) -> str:
        location = self.machine.image.location_at(self.original)
        return location.place if location else f"{self.original:#x}"

    def operand_address(self) -> int:
        """The effective address that the ModRM byte gives."""
        code = self.code
        modrm, *rest = code[2:] if code[0] == _TWO_BYTE_ESCAPE else code[1:]
        mode, base, address = modrm >> 6, modrm & 7, 0
        if base == _ESP:
            sib = rest.pop(0)
            base, index = sib & 7, sib >> 3 & 7
            if index != _ESP:
                address = self.machine.register(REGISTERS[index]) << (sib >> 6)
        if mode == 0 and base == _EBP:
            mode = 2
        else:
            address += self.machine.register(REGISTERS[base])
        displacement = bytes(rest[: (0, 1, 4)[mode]])
        return address + int.from_bytes(displacement, "little", signed=True) & 0xFFFFFFFF

    def skip(self) -> None:
        """The correction has done the instruction's work."""
        self.needless_visits = 0
        self.machine.jump(self.address + self.size)

    def trust_after(self, visits: int) -> None:
        """This visit was needless. After so many in a row, the hook is taken away."""
        self.needless_visits += 1
        if self.needless_visits == visits:
            self.remove()

    def remove(self) -> None:
        self.machine.remove_code_hook(self._hook, self.address)

    def _visit(self, _uc: Uc, _address: int, size: int, _: object) -> None:
        machine, is_legal = self.machine, size < 16
        if is_legal and not (machine.is_overrunning or machine.is_held_at(self.address)):
            self.size = size
            self.correction(self)
