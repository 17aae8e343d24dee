"""Checks an executable's .debug_frame, as pyelftools reads it, against the calls of a real run."""

import io
from collections import Counter
from typing import NamedTuple

from elftools.dwarf.callframe import FDE
from elftools.elf.elffile import ELFFile
from unicorn import UC_HOOK_CODE
from unicorn import x86_const as x86

from diybench.api.executables import executable_of
from diybench.emulator import execute
from diybench.emulator.disassembly import decode
from diybench.emulator.launch import Launch, Limits
from diybench.emulator.observer import Observer

# By DWARF's numbers.
REGISTERS = {3: x86.UC_X86_REG_EBX, 4: x86.UC_X86_REG_ESP, 5: x86.UC_X86_REG_EBP}
REGISTERS |= {6: x86.UC_X86_REG_ESI, 7: x86.UC_X86_REG_EDI}
ESP, EBP = 4, 5


class Call(NamedTuple):
    frame_address: int
    registers: dict


class Found(NamedTuple):
    verdict: str
    function: str


def rows_by_address(executable):
    rows = {}
    for entry in ELFFile(io.BytesIO(executable)).get_dwarf_info().CFI_entries():
        if isinstance(entry, FDE):
            table = entry.get_decoded().table
            end = entry["initial_location"] + entry["address_range"]
            for row, stop in zip(table, [*(row["pc"] for row in table[1:]), end], strict=True):
                rows.update(dict.fromkeys(range(row["pc"], stop), row))
    return rows


class Checker(Observer):
    """Counts the instructions, by verdict and by function, at which the frame is described."""

    def __init__(self, image):
        self.image, self.rows = image, rows_by_address(executable_of(image))
        self.calls, self.after_call, self.mnemonics = [], False, {}
        self.verdicts = Counter()

    def started(self, machine, parent):
        machine.uc.hook_add(UC_HOOK_CODE, self.step)

    def step(self, cpu, address, size, _):
        if not self.image.symbol_at(address):  # The way into user mode, or a wild jump.
            return
        values = {number: cpu.reg_read(register) for number, register in REGISTERS.items()}
        if self.after_call:
            self.calls.append(Call(values[ESP] + 4, values))
        if address not in self.mnemonics:
            code = self.image.read(address, size)
            self.mnemonics[address] = decode(code, address).mnemonic
        if self.calls:
            function = self.image.symbol_at(address).name
            self.verdicts[Found(self.verdict(cpu, address, values), function)] += 1
        self.after_call = self.mnemonics[address] == "call"
        if self.mnemonics[address] == "ret":
            while self.calls and self.calls[-1].frame_address <= values[ESP] + 4:
                self.calls.pop()

    def verdict(self, cpu, address, values):
        row, call = self.rows.get(address), self.calls[-1]
        if row is None:
            return "missing"
        if values[row["cfa"].reg] + row["cfa"].offset != call.frame_address:
            return "wrong frame"
        for number in REGISTERS.keys() - {ESP}:
            rule = row.get(number)
            if rule and rule.type == "OFFSET":
                stored = cpu.mem_read(call.frame_address + rule.arg, 4)
                if int.from_bytes(stored, "little") != call.registers[number]:
                    return f"wrong register {number}"
            elif number == EBP and values[EBP] != call.registers[EBP]:
                return "lost ebp"
        return "right"


def check_frames(image, instructions, args=(), stdin=b""):
    checker = Checker(image)
    streams = io.BytesIO(stdin), io.BytesIO(), io.BytesIO()
    execute(
        image, Launch((b"p", *args), *streams, limits=Limits(instructions=instructions)), checker
    )
    return checker.verdicts
