"""Capstone's reading of machine code, with the image's symbols in place of addresses."""

from __future__ import annotations

import re
import threading
from functools import lru_cache
from typing import NamedTuple

from capstone import CS_ARCH_X86, CS_MODE_32, Cs

from diybench.runtime.image import Image

MAX_INSTRUCTION_SIZE = 15

_ADDRESS = re.compile(r"0x[0-9a-f]{5,8}\b")
_NUMBER = re.compile(r"-?(0x[0-9a-f]+|\d+)")
_WHOLE = {f"{letter}{part}": f"e{letter}x" for letter in "abcd" for part in "lhx"}
_WHOLE |= {name: f"e{name}" for name in ("si", "di", "bp", "sp")}
_PLAIN, _DETAILED = Cs(CS_ARCH_X86, CS_MODE_32), Cs(CS_ARCH_X86, CS_MODE_32)
_DETAILED.detail = True
_LOCK = threading.Lock()  # Capstone's handles are not thread-safe.


class Instruction(NamedTuple):
    address: int
    size: int
    mnemonic: str
    operands: str

    @property
    def end(self) -> int:
        return self.address + self.size


def decode(code: bytes, address: int = 0) -> Instruction | None:
    """The instruction with which `code` starts, if it is one."""
    with _LOCK:
        decoded = next(_PLAIN.disasm_lite(code[:MAX_INSTRUCTION_SIZE], address, 1), None)
    return Instruction(*decoded) if decoded else None


def decode_all(code: bytes, address: int) -> dict[int, Instruction]:
    """By address, one after another, for as long as the bytes are instructions."""
    with _LOCK:
        return {fields[0]: Instruction(*fields) for fields in _PLAIN.disasm_lite(code, address)}


@lru_cache(maxsize=1 << 16)
def registers_used(code: bytes) -> tuple[frozenset[str], frozenset[str]]:
    """The whole registers that an instruction reads, and those that it writes."""
    with _LOCK:
        decoded = next(_DETAILED.disasm(code, 0, 1), None)
        if decoded is None:
            return frozenset(), frozenset()
        names = (map(decoded.reg_name, numbers) for numbers in decoded.regs_access())
        reads, writes = (frozenset(_WHOLE.get(name, name) for name in group) for group in names)
    return reads, writes


def number_in(operand: str) -> int | None:
    return int(operand, 0) if _NUMBER.fullmatch(operand) else None


def instruction_text(image: Image, code: bytes, address: int) -> str:
    instruction = decode(code, address)
    if instruction is None:
        return f"db {code[0]:#04x}" if code else ""
    operands = _ADDRESS.sub(lambda match: symbolic(image, int(match[0], 16)), instruction.operands)
    return f"{instruction.mnemonic} {operands}".rstrip()


def symbolic(image: Image, address: int) -> str:
    """An address as `symbol`, `symbol+offset` or a plain number."""
    symbol = image.symbol_at(address)
    if symbol is None:
        return f"{address:#x}"
    offset = address - symbol.address
    return f"{symbol.name}+{offset:#x}" if offset else symbol.name
