"""Writes DWARF's call frame information (.debug_frame), by which debuggers walk the stack."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from diybench.runtime.elf.dwarf_writer import leb128

_REGISTERS = {"ebx": 3, "esp": 4, "ebp": 5, "esi": 6, "edi": 7, "eip": 8}
_NOP, _ADVANCE_4, _UNDEFINED, _SAME_VALUE, _DEFINE_CFA = 0x00, 0x04, 0x07, 0x08, 0x0C
_ADVANCE, _OFFSET = 0x40, 0x80  # These two have their first operand in the low six bits.
_CIE_ID, _VERSION = 0xFFFFFFFF, 1


class FrameRule(NamedTuple):
    """How to find the canonical frame address (CFA), which is just above the return address."""

    base: str
    offset: int
    saved: tuple[tuple[str, int], ...] = ()
    """The caller's registers that are on the stack, and how far below the CFA each one is."""
    has_caller: bool = True


class FrameRow(NamedTuple):
    start: int
    end: int
    rule: FrameRule


_AT_ENTRY = FrameRule("esp", 4)


def frame_section(functions: Iterable[Iterable[FrameRow]]) -> bytes:
    """Each function's rows are in order. Code with no row is left to the debugger's guesses."""
    # No augmentation; code counts in bytes, and data in bytes downwards.
    common = struct.pack("<IBBBBB", _CIE_ID, _VERSION, 0, 1, 0x7F, _REGISTERS["eip"])
    common += bytes([_DEFINE_CFA, _REGISTERS["esp"], 4, _OFFSET | _REGISTERS["eip"], 4])
    runs = (run for rows in functions for run in _unbroken_runs(rows))
    return b"".join(map(_entry, (common, *map(_description, runs))))


def _unbroken_runs(rows: Iterable[FrameRow]) -> Iterator[list[FrameRow]]:
    run: list[FrameRow] = []
    for row in rows:
        if run and run[-1].end != row.start:
            yield run
            run = []
        run.append(row)
    if run:
        yield run


def _description(rows: list[FrameRow]) -> bytes:
    address, current = rows[0].start, _AT_ENTRY
    data = bytearray(struct.pack("<III", 0, address, rows[-1].end - address))
    for start, _, rule in rows:
        if rule != current:
            step = start - address
            data += bytes([_ADVANCE | step]) if step < 64 else struct.pack("<BI", _ADVANCE_4, step)
            data += b"".join(_changes(current, rule))
            address, current = start, rule
    return bytes(data)


def _changes(old: FrameRule, new: FrameRule) -> Iterator[bytes]:
    if (old.base, old.offset) != (new.base, new.offset):
        yield bytes([_DEFINE_CFA, _REGISTERS[new.base]]) + leb128(new.offset)
    for register in sorted(dict(old.saved).keys() - dict(new.saved).keys()):
        yield bytes([_SAME_VALUE, _REGISTERS[register]])
    for register, distance in new.saved:
        if (register, distance) not in old.saved:
            yield bytes([_OFFSET | _REGISTERS[register]]) + leb128(distance)
    if old.has_caller and not new.has_caller:
        yield bytes([_UNDEFINED, _REGISTERS["eip"]])


def _entry(content: bytes) -> bytes:
    content += bytes([_NOP]) * (-len(content) % 4)
    return struct.pack("<I", len(content)) + content
