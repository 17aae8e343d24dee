"""Loads a static ELF32 executable for i386 as an image, or says why it cannot."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from diybench.runtime.elf import format as fmt
from diybench.runtime.elf.parser import ElfError as ElfError
from diybench.runtime.elf.parser import ElfFile, ProgramHeader, damaged
from diybench.runtime.image import PAGE_SIZE, USER_END, Image, LineEntry, Segment
from diybench.runtime.lazy import LazyTuple
from diybench.runtime.symbols import Label, Region, infer_symbols

_MAX_SEGMENTS = 64
_HOW_TO_LINK = "link it with `ld -m elf_i386` or `gcc -m32 -static`"


def read_elf(data: bytes) -> Image:
    """The image, with symbols and source lines as far as the file has them."""
    elf = ElfFile(data)
    _check_static_executable(elf)
    headers = [load for load in elf.program_headers if load.type == fmt.PT_LOAD]
    headers = [load for load in headers if load.memory_size]
    segments = _segments(elf, headers)
    if not any(segment.address <= elf.entry < segment.end for segment in segments):
        place = f"the entry point {elf.entry:#x} is outside the program"
        raise ElfError(f"{place}; is `_start` defined?")
    return Image(
        elf.entry,
        segments,
        infer_symbols(_regions(elf), segments),
        LazyTuple(lambda: _lines(elf)),
        page_padding={
            address: padding for load in headers for address, padding in _page_padding(data, load)
        },
    )


def _check_static_executable(elf: ElfFile) -> None:
    if elf.type == fmt.ET_REL:
        raise ElfError(f"this is a relocatable object file, not an executable; {_HOW_TO_LINK}")
    if len(elf.program_headers) > _MAX_SEGMENTS:
        raise damaged(f"it has more than {_MAX_SEGMENTS} segments")
    if any(header.type == fmt.PT_INTERP for header in elf.program_headers):
        raise ElfError(
            f"this executable is dynamically linked, and only static ones run here; {_HOW_TO_LINK}"
        )
    if elf.type == fmt.ET_DYN:
        raise ElfError(
            "this is a dynamic library or a position-independent executable, and only static "
            f"executables with fixed addresses run here; {_HOW_TO_LINK}"
        )
    if elf.type != fmt.ET_EXEC:
        raise ElfError("this ELF file is not an executable")


def _segments(elf: ElfFile, headers: list[ProgramHeader]) -> tuple[Segment, ...]:
    for header in headers:
        if header.file_size:
            elf.check_within(header.offset + header.file_size, "its code and data")
        if header.file_size > header.memory_size:
            raise damaged("a segment is larger in the file than in memory")
        if not PAGE_SIZE <= header.address <= USER_END - header.memory_size:
            raise ElfError(f"the segment at {header.address:#x} lies outside a program's memory")
    if sum(header.file_size for header in headers) > 2 * len(elf.data):
        raise damaged("its segments overlap")
    segments = sorted(
        Segment(
            header.address,
            elf.data[header.offset : header.offset + header.file_size],
            header.memory_size,
            writable=bool(header.flags & fmt.PF_W),
            executable=bool(header.flags & fmt.PF_X),
        )
        for header in headers
    )
    if not segments:
        raise ElfError("the ELF file has no code or data to load")
    if any(first.end > second.address for first, second in pairwise(segments)):
        raise damaged("its segments overlap")
    return tuple(segments)


def _page_padding(data: bytes, header: ProgramHeader) -> Iterator[tuple[int, bytes]]:
    """Linux maps whole pages of the file. It clears the last one's rest only before a bss."""
    before = header.address % PAGE_SIZE
    if header.file_size and header.offset % PAGE_SIZE == before:
        yield header.address - before, data[header.offset - before : header.offset]
        end = header.offset + header.file_size
        if header.file_size == header.memory_size and end % PAGE_SIZE:
            yield header.address + header.file_size, data[end : end + -end % PAGE_SIZE]


def _regions(elf: ElfFile) -> Iterator[Region]:
    labels: dict[int, list[Label]] = {}
    for symbol in elf.symbols():
        if symbol.is_label:
            is_global = symbol.binding != fmt.STB_LOCAL
            label = Label(symbol.name, symbol.value, is_global, symbol.declared_type, symbol.size)
            labels.setdefault(symbol.section, []).append(label)
    for index, section in enumerate(elf.sections):
        start, end = section.address, section.address + section.size
        if section.flags & fmt.SHF_ALLOC and end <= USER_END:
            inside = [label for label in labels.get(index, ()) if start <= label.address <= end]
            yield Region(start, end, bool(section.flags & fmt.SHF_EXECINSTR), inside)


def _lines(elf: ElfFile) -> tuple[LineEntry, ...]:
    sections = {elf.sections[index].name: data for index, data in elf.debug_sections().items()}
    if not sections:
        return ()
    from diybench.runtime.elf.dwarf_reader import read_lines

    return read_lines(sections)
