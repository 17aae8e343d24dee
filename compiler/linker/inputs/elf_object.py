"""Reads a relocatable ELF32 file as the kind of object that our assembler makes.

A static link needs no real global offset table. `_GLOBAL_OFFSET_TABLE_` is 0, so an offset from it
is a plain address, and each file gets a small section with the slots that its code loads.
Definitions in COMDAT groups become weak, so the first is used. Mergeable sections are not merged.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

from diybench.compiler.assembler.objectfile import (
    COMMON_SECTION,
    Definition,
    ObjectFile,
    Relocation,
    Section,
    SectionKind,
)
from diybench.compiler.diagnostics import FileError
from diybench.compiler.linker.inputs.formats import LTO
from diybench.runtime.elf import format as fmt
from diybench.runtime.elf.parser import ElfError, ElfFile, ElfSymbol, SectionHeader, damaged
from diybench.runtime.image import LARGE_PAGE_SIZE, Location


class _RelocationType(NamedTuple):
    size: int = 4
    relative: bool = False
    value: Literal["address", "slot", "size"] = "address"
    """What it takes of the symbol: `slot` is the address of its entry in the table."""


_R_386_NONE = 0
_RELOCATION_TYPES = {
    1: _RelocationType(),  # R_386_32
    2: _RelocationType(relative=True),  # R_386_PC32
    3: _RelocationType(value="slot"),  # R_386_GOT32
    4: _RelocationType(relative=True),  # R_386_PLT32
    9: _RelocationType(),  # R_386_GOTOFF
    10: _RelocationType(relative=True),  # R_386_GOTPC
    20: _RelocationType(2),  # R_386_16
    21: _RelocationType(2, relative=True),  # R_386_PC16
    22: _RelocationType(1),  # R_386_8
    23: _RelocationType(1, relative=True),  # R_386_PC8
    38: _RelocationType(value="size"),  # R_386_SIZE32
    43: _RelocationType(value="slot"),  # R_386_GOT32X
}
_R_386_GOTPC = 10
_TLS_TYPES = frozenset((*range(14, 20), *range(24, 38), 39, 40, 41))
_ROWS = {fmt.SHT_REL: struct.Struct("<II"), fmt.SHT_RELA: struct.Struct("<IIi")}

_GOT, _ZERO = "(global offset table)", "(address 0)"
_OLD_ARRAYS = {"ctors": ".init_array", "dtors": ".fini_array"}
_NO_THREADS = (
    "thread-local variables cannot be linked; a program has one thread, so drop `__thread`"
)


def read_object(name: str, data: bytes, source_folder: str) -> ObjectFile:
    with _errors_about(name):
        return _Reader(name, *_parse(data)).object_file()._replace(source_folder=source_folder)


def exported_names(name: str, data: bytes) -> list[str]:
    with _errors_about(name):
        _, symbols = _parse(data)
    defined = (symbol for symbol in symbols if symbol.section != fmt.SHN_UNDEF)
    return [symbol.name for symbol in defined if symbol.binding != fmt.STB_LOCAL]


@contextmanager
def _errors_about(name: str) -> Iterator[None]:
    try:
        yield
    except ElfError as error:
        raise FileError.about(name, str(error)) from None


def _parse(data: bytes) -> tuple[ElfFile, list[ElfSymbol]]:
    elf = ElfFile(data)
    if elf.type != fmt.ET_REL:
        raise ElfError(
            "an executable or a shared library cannot be linked with other files; "
            "name the .o, .a or source files that it was made from"
        )
    symbols = elf.symbols()
    if any(symbol.name == "__gnu_lto_slim" for symbol in symbols):
        raise ElfError(LTO)
    return elf, symbols


class _Reader:
    def __init__(self, name: str, elf: ElfFile, symbols: list[ElfSymbol]) -> None:
        if sum(header.size for header in elf.sections if header.is_stored) > 2 * len(elf.data):
            raise damaged("its sections overlap")
        self._location = Location(name, 0)
        self._elf = elf
        self._symbols = symbols
        self._debug = elf.debug_sections()
        self._loaded = [index for index, header in enumerate(elf.sections) if _is_loaded(header)]
        # ELF lets sections share a name, with each other and with symbols.
        self._names = {
            index: f"{_output_name(elf.sections[index].name)} #{index}"
            for index in (*self._loaded, *self._debug)
        }
        self._tables: dict[int, list[SectionHeader]] = {}
        for header in elf.sections:
            if header.type in _ROWS:
                self._tables.setdefault(header.info, []).append(header)
        self._slots: dict[tuple[str, int], int] = {}
        self._with_functions = {symbol.section for symbol in symbols if symbol.type == fmt.STT_FUNC}

    def object_file(self) -> ObjectFile:
        sections = [self._section(index) for index in self._loaded]
        commons = [symbol for symbol in self._symbols if symbol.section == fmt.SHN_COMMON]
        sections += (
            Section(COMMON_SECTION + symbol.name, "bss", _alignment(symbol.value), b"", symbol.size)
            for symbol in commons
        )
        if self._slots:
            sections.append(self._global_offset_table())
        weak = (symbol for symbol in self._symbols if symbol.binding == fmt.STB_WEAK)
        return ObjectFile(
            self._location.file,
            tuple(sections),
            (Definition(_ZERO, None, 0, "local", "", self._location), *self._definitions()),
            {},
            is_elf=True,
            weak_imports=frozenset(
                symbol.name for symbol in weak if symbol.section == fmt.SHN_UNDEF
            ),
            debug_sections=self._debug_sections(),
        )

    def _section(self, index: int) -> Section:
        header = self._elf.sections[index]
        if header.flags & fmt.SHF_TLS:
            raise ElfError(_NO_THREADS)
        data = self._elf.contents(header)
        relocations = tuple(self._relocations(index, data))
        if header.name[1:6] in _OLD_ARRAYS:  # These run from the last entry to the first.
            if any(entry.size != 4 for entry in relocations):
                raise damaged(f"{header.name} is not a list of addresses")
            last = len(data) - 4
            relocations = tuple(entry._replace(offset=last - entry.offset) for entry in relocations)
        return Section(
            self._names[index],
            _kind(header),
            _alignment(header.alignment),
            data,
            header.size,
            relocations,
            has_code=bool(header.flags & fmt.SHF_EXECINSTR) or index in self._with_functions,
        )

    def _debug_sections(self) -> tuple[Section, ...]:
        """A program runs without its line table, so one that cannot be read is left out."""
        try:
            return tuple(
                Section(
                    self._names[at], "rodata", 1, data, len(data), (*self._relocations(at, data),)
                )
                for at, data in self._debug.items()
            )
        except ElfError:
            return ()

    def _global_offset_table(self) -> Section:
        relocations = tuple(
            Relocation(offset, target, addend, False, self._location)
            for (target, addend), offset in self._slots.items()
        )
        size = 4 * len(relocations)
        return Section(_GOT, "rodata", 4, bytes(size), size, relocations)

    def _relocations(self, index: int, data: bytes) -> Iterator[Relocation]:
        for table in self._tables.get(index, ()):
            row = _ROWS[table.type]
            if table.size % row.size:
                raise damaged("its relocations cannot be read")
            for offset, info, *stated_addend in row.iter_unpack(self._elf.contents(table)):
                symbol_index, number = divmod(info, 256)
                if number == _R_386_NONE:
                    continue
                if number not in _RELOCATION_TYPES:
                    unknown = f"relocations of type {number} cannot be linked"
                    raise ElfError(_NO_THREADS if number in _TLS_TYPES else unknown)
                size, relative, value = _RELOCATION_TYPES[number]
                if symbol_index >= len(self._symbols) or offset + size > len(data):
                    raise damaged("a relocation lies outside its section or symbol table")
                stored = int.from_bytes(data[offset : offset + size], "little", signed=True)
                addend = stated_addend[0] if stated_addend else stored
                symbol = self._symbols[symbol_index]
                target, base = (_ZERO, 0) if number == _R_386_GOTPC else self._target(symbol, index)
                if value == "slot":
                    base = self._slots.setdefault((target, base), 4 * len(self._slots))
                    target = _GOT
                elif value == "size":
                    if symbol.section == fmt.SHN_UNDEF:
                        raise ElfError(
                            f"the size of another file's `{symbol.name}` cannot be linked"
                        )
                    target, base = _ZERO, symbol.size
                yield Relocation(offset, target, base + addend, relative, self._location, size)

    def _target(self, symbol: ElfSymbol, from_section: int) -> tuple[str, int]:
        """A name that the linker knows, and the symbol's distance from it."""
        from_debug = from_section in self._debug
        if symbol.binding != fmt.STB_LOCAL and not from_debug:
            return symbol.name, 0
        if symbol.section in self._names and (from_debug or symbol.section not in self._debug):
            return self._names[symbol.section], symbol.value
        if from_debug or symbol.section in (fmt.SHN_UNDEF, fmt.SHN_ABS):
            return _ZERO, symbol.value
        raise self._not_loaded(symbol)

    def _not_loaded(self, symbol: ElfSymbol) -> ElfError:
        if symbol.section >= len(self._elf.sections):
            return damaged("a symbol lies in no section")
        name = self._elf.sections[symbol.section].name
        return ElfError(
            f"the section `{name}` is used, but is not marked to be loaded; "
            f'in GNU syntax, write `.section {name}, "aw"`'
        )

    def _definitions(self) -> Iterator[Definition]:
        loaded = set(self._loaded)
        public = {symbol.name for symbol in self._symbols if symbol.binding != fmt.STB_LOCAL}
        for symbol in self._symbols:
            if symbol.section == fmt.SHN_UNDEF:
                continue
            if symbol.type == fmt.STT_GNU_IFUNC:
                raise ElfError(f"`{symbol.name}` is an indirect function, which cannot be linked")
            is_shown = symbol.is_label and symbol.section in loaded and symbol.name[:2] != ".L"
            if symbol.binding != fmt.STB_LOCAL or (is_shown and symbol.name not in public):
                yield self._definition(symbol)

    def _definition(self, symbol: ElfSymbol) -> Definition:
        section, offset, is_weak = None, symbol.value, symbol.binding != fmt.STB_GLOBAL
        size = symbol.size
        if symbol.section == fmt.SHN_COMMON:
            section, offset, is_weak = COMMON_SECTION + symbol.name, 0, True
        elif symbol.section != fmt.SHN_ABS:
            if symbol.section not in self._names or symbol.section in self._debug:
                raise self._not_loaded(symbol)
            section, header = self._names[symbol.section], self._elf.sections[symbol.section]
            is_weak |= bool(header.flags & fmt.SHF_GROUP) or header.name.startswith(".gnu.linkonce")
            size = max(0, min(size, header.size - offset))
        binding: Literal["global", "weak"] = "weak" if is_weak else "global"
        return Definition(
            symbol.name,
            section,
            offset,
            "local" if symbol.binding == fmt.STB_LOCAL else binding,
            symbol.declared_type,
            self._location,
            size,
        )


def _is_loaded(header: SectionHeader) -> bool:
    is_unused = header.type == fmt.SHT_NOTE or header.name.startswith((".eh_frame", ".debug"))
    return bool(header.flags & fmt.SHF_ALLOC) and not is_unused


def _kind(header: SectionHeader) -> SectionKind:
    if not header.is_stored:
        return "bss"
    if header.flags & fmt.SHF_WRITE:
        return "data"
    return "text" if header.flags & fmt.SHF_EXECINSTR else "rodata"


def _alignment(stated: int) -> int:
    if stated & (stated - 1) or stated > LARGE_PAGE_SIZE:
        raise damaged(f"{stated} is not an alignment")
    return stated or 1


def _output_name(name: str) -> str:
    """As ld does, treat .ctors and .dtors as the arrays that replaced them."""
    if old := re.fullmatch(r"\.([cd]tors)(?:\.([0-9]{1,5}))?", name):
        return _OLD_ARRAYS[old[1]] + (f".{65535 - int(old[2])}" if old[2] else "")
    return name
