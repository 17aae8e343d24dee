"""Parses the headers and symbols of an ELF32 file for i386, checking each offset and size.

pyelftools is kept for DWARF: importing it takes longer than most programs run.
"""

from __future__ import annotations

import struct
import zlib
from typing import Literal, NamedTuple

from diybench.runtime.elf import format as fmt

_MAX_NAME_BYTES = 1024
_MAX_SYMBOLS = 500_000
_MAX_DEBUG_BYTES = 32 << 20
_COMPRESSION_HEADER_SIZE = 12
_MACHINES = {8: "MIPS", 20: "PowerPC", 40: "ARM", 62: "x86-64", 183: "ARM64", 243: "RISC-V"}
_LINE_PARTS = "info abbrev line str line_str str_offsets addr ranges rnglists"
_LINE_SECTIONS = frozenset(f".debug_{name}" for name in _LINE_PARTS.split())


class ElfError(Exception):
    """The file cannot be used. The message says why."""


def damaged(reason: str) -> ElfError:
    return ElfError(f"the ELF file is damaged: {reason}")


class ProgramHeader(NamedTuple):
    type: int
    offset: int
    address: int
    physical_address: int
    file_size: int
    memory_size: int
    flags: int
    alignment: int


class SectionHeader(NamedTuple):
    """With the name itself in place of its offset."""

    name: str
    type: int = 0
    flags: int = 0
    address: int = 0
    offset: int = 0
    size: int = 0
    link: int = 0
    info: int = 0
    alignment: int = 1
    entry_size: int = 0

    @property
    def is_stored(self) -> bool:
        return self.type not in (fmt.SHT_NOBITS, fmt.SHT_NULL)


class ElfSymbol(NamedTuple):
    name: str
    value: int
    size: int
    binding: int
    type: int
    section: int

    @property
    def declared_type(self) -> Literal["function", "object", ""]:
        if self.type == fmt.STT_FUNC:
            return "function"
        return "object" if self.type == fmt.STT_OBJECT else ""

    @property
    def is_label(self) -> bool:
        return bool(self.name) and self.type in (fmt.STT_NOTYPE, fmt.STT_FUNC, fmt.STT_OBJECT)


class ElfFile:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self._check_identity()
        self.type, self.entry = self._field(16, 2), self._field(24, 4)
        rows = self._table("program headers", fmt.PROGRAM_HEADER, offset_at=28, size_at=42)
        self.program_headers = [ProgramHeader(*row) for row in rows]
        self.sections = self._section_headers()

    def check_within(self, end: int, part: str) -> None:
        if end > len(self.data):
            sizes = f"it has {len(self.data)} bytes, but needs {end} for {part}"
            raise ElfError(f"the ELF file is truncated: {sizes}")

    def contents(self, section: SectionHeader) -> bytes:
        if not section.is_stored:
            return b""
        return self.data[section.offset : section.offset + section.size]

    def symbols(self) -> list[ElfSymbol]:
        table = next((header for header in self.sections if header.type == fmt.SHT_SYMTAB), None)
        if table is None:
            return []
        count, remainder = divmod(table.size, fmt.SYMBOL.size)
        if remainder or table.link >= len(self.sections):
            raise damaged("its symbols cannot be read")
        names = self.contents(self.sections[table.link])
        rows = self.contents(table)[: min(count, _MAX_SYMBOLS) * fmt.SYMBOL.size]
        symbols = []
        by_nasm = False
        for name_at, value, size, info, _, section in fmt.SYMBOL.iter_unpack(rows):
            name = _string_at(names, name_at)
            binding, symbol_type = divmod(info, 16)
            by_nasm |= symbol_type == fmt.STT_FILE and name.lower().endswith((".asm", ".s"))
            if by_nasm and symbol_type == fmt.STT_OBJECT and section != fmt.SHN_COMMON:
                size = 0  # nasm -g gives a variable the size of its first element.
            symbols.append(ElfSymbol(name, value, size, binding, symbol_type, section))
        return symbols

    def debug_sections(self) -> dict[int, bytes]:
        """What line tables are read from, by index. Nothing if that is too large or unreadable."""
        indexes = {header.name: index for index, header in reversed([*enumerate(self.sections)])}
        found = {}
        room = _MAX_DEBUG_BYTES
        for index in sorted(indexes[name] for name in _LINE_SECTIONS & indexes.keys()):
            data = self.contents(self.sections[index])
            if self.sections[index].flags & fmt.SHF_COMPRESSED:
                try:
                    data = zlib.decompressobj().decompress(data[_COMPRESSION_HEADER_SIZE:], room)
                except zlib.error:
                    return {}
            found[index] = data
            if (room := room - len(data)) <= 0:
                return {}
        return found

    def _field(self, offset: int, size: int) -> int:
        return int.from_bytes(self.data[offset : offset + size], "little")

    def _check_identity(self) -> None:
        data = self.data
        if not data.startswith(fmt.MAGIC):
            raise ElfError("this is not an ELF file")
        self.check_within(fmt.HEADER.size, "its header")
        word_size, big_endian = data[4], data[5] == 2
        machine = int.from_bytes(data[18:20], "big" if big_endian else "little")
        name = _MACHINES.get(machine, f"machine type {machine}")
        if word_size == 2:
            tools = "`nasm -felf32` and `ld -m elf_i386`, or `gcc -m32 -static`"
            if fmt.is_relocatable(data):
                tools = "`nasm -felf32` or `gcc -m32 -c`"
            raise ElfError(
                f"this is a 64-bit ELF file, for {name}, and only 32-bit i386 programs run here; "
                f"build it with {tools}"
            )
        if machine != fmt.EM_386:
            raise ElfError(f"this ELF file is for {name}, and only i386 programs run here")
        if word_size != 1 or data[5] != 1:
            raise damaged("it is not marked as 32-bit and little-endian")

    def _table(
        self, part: str, row: struct.Struct, offset_at: int, size_at: int
    ) -> list[tuple[int, ...]]:
        start, count = self._field(offset_at, 4), self._field(size_at + 2, 2)
        if not count:
            return []
        if self._field(size_at, 2) != row.size:
            raise damaged(f"its {part} have the wrong size")
        self.check_within(start + count * row.size, f"its {part}")
        return list(row.iter_unpack(self.data[start : start + count * row.size]))

    def _section_headers(self) -> list[SectionHeader]:
        rows = self._table("section headers", fmt.SECTION_HEADER, offset_at=32, size_at=46)
        headers = [SectionHeader("", *row[1:]) for row in rows]
        for header in headers:
            if header.is_stored:
                self.check_within(header.offset + header.size, "its sections")
        names_index = self._field(50, 2)
        if headers and names_index >= len(headers):
            raise damaged("its headers cannot be read")
        names = self.contents(headers[names_index]) if headers else b""
        return [
            header._replace(name=_string_at(names, row[0]))
            for header, row in zip(headers, rows, strict=True)
        ]


def _string_at(table: bytes, offset: int) -> str:
    text = table[offset : offset + _MAX_NAME_BYTES].partition(b"\0")[0]
    return text.decode("utf-8", errors="replace")
