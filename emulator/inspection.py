"""Reads a stopped machine in the terms of its disassembly: instructions and their operands."""

from __future__ import annotations

import re

from diybench.emulator.disassembly import (
    MAX_INSTRUCTION_SIZE,
    Instruction,
    decode,
    instruction_text,
)
from diybench.emulator.machine import BREAKPOINT, DIVIDE_ERROR, SYSTEM_CALL, Machine
from diybench.emulator.memory import EXECUTE
from diybench.emulator.registers import register_id

_SIZES = {"byte": 1, "word": 2, "dword": 4}
_INT = 0xCD


class Inspector:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine

    def code(self, address: int) -> bytes:
        """Enough for one instruction, or less where executable memory ends."""
        memory = self.machine.memory
        return memory.peek(address, memory.extent(address, MAX_INSTRUCTION_SIZE, EXECUTE))

    def instruction(self, address: int) -> Instruction | None:
        code = self.code(address)
        return decode(code, address) if code else None

    def text(self, address: int) -> str:
        return instruction_text(self.machine.image, self.code(address), address)

    def value(self, operand: str) -> int:
        """The value of a number, a register, or an integer in readable memory."""
        if "[" in operand:
            data = self.machine.memory.read(self._address(operand), _SIZES[operand.split()[0]])
            return int.from_bytes(data, "little")
        if operand[0].isdigit():
            return int(operand, 0)
        return self.machine.register(register_id(operand))

    def overshoot(self) -> int:
        """The size of the `int` that made the last trap or system call, if eip is just past it."""
        trap, eip = self.machine.trap, self.machine.eip
        vector = trap.vector if trap else SYSTEM_CALL
        if not self.code(eip - 2).startswith(bytes([_INT, vector])):
            return 1 if vector == BREAKPOINT else 0
        # The bytes of `int 0` can also be the end of `mov cx, 205`.
        following = self.instruction(eip)
        return 0 if vector == DIVIDE_ERROR and following and "div" in following.mnemonic else 2

    def _address(self, operand: str) -> int:
        address = 0
        for minus, term, scale in re.findall(r"(-?) ?(\w+)(?:\*(\d))?", operand.partition("[")[2]):
            address += self.value(term) * int(scale or 1) * (-1 if minus else 1)
        return address & 0xFFFFFFFF
