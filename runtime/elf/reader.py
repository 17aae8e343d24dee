"""Loads a static ELF32 executable for i386 as an image, or says why it cannot.

pyelftools does the parsing. It believes the counts and sizes that a file states, so they are
checked against the file's length first, and its work is capped.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, pairwise

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import Section

from diybench.runtime.elf import format as fmt
from diybench.runtime.elf.dwarf_reader import read_lines
from diybench.runtime.image import PAGE_SIZE, USER_END, Image, LineEntry, Segment
from diybench.runtime.symbols import Label, Region, infer_symbols

_MAX_SEGMENTS = 64
_MAX_NAME_BYTES = 256
_MAX_DEBUG_BYTES = 32 << 20
_MAX_SYMBOLS = 500_000
_CALLS_FOR_HEADERS = 500_000
_CALLS_PER_DEBUG_BYTE = 500
_MAX_CALLS_FOR_DEBUG = 20_000_000

_MACHINES = {8: "MIPS", 20: "PowerPC", 40: "ARM", 62: "x86-64", 183: "ARM64", 243: "RISC-V"}
_LABEL_KINDS = {fmt.STT_NOTYPE: "", fmt.STT_FUNC: "function", fmt.STT_OBJECT: "object"}
_HOW_TO_LINK = "link it with `ld -m elf_i386` or `gcc -m32 -static`"


class ElfError(Exception):
    """The bytes are not an executable that can be run. The message says why."""


def read_elf(data: bytes) -> Image:
    """The image, with symbols and source lines as far as the file has them."""
    _check_identity(data)
    _check_tables(data)
    try:
        with _work_limit(_CALLS_FOR_HEADERS):
            elf = ELFFile(io.BytesIO(data))
            _check_static_executable(elf)
            segments = _segments(elf, data)
            sections = _sections(elf, data)
    except ElfError:
        raise
    except Exception as error:  # Damage surfaces in pyelftools as exceptions of any type.
        raise _damaged("its headers cannot be read") from error
    entry = elf["e_entry"]
    if not any(segment.address <= entry < segment.end for segment in segments):
        raise ElfError(f"the entry point {entry:#x} is outside the program; is `_start` defined?")
    symbols = infer_symbols(_regions(sections, data), segments)
    return Image(entry, segments, symbols, _lines(elf, sections))


def _damaged(reason: str) -> ElfError:
    return ElfError(f"the ELF file is damaged: {reason}")


def _check_within(data: bytes, end: int, part: str) -> None:
    if end > len(data):
        raise ElfError(
            f"the ELF file is truncated: it has {len(data)} bytes, but needs {end} for {part}"
        )


def _field(data: bytes, offset: int, size: int) -> int:
    return int.from_bytes(data[offset : offset + size], "little")


def _check_identity(data: bytes) -> None:
    if not data.startswith(fmt.MAGIC):
        raise ElfError("this is not an ELF file")
    _check_within(data, fmt.HEADER.size, "its header")
    word_size, big_endian = data[4], data[5] == 2
    machine = int.from_bytes(data[18:20], "big" if big_endian else "little")
    name = _MACHINES.get(machine, f"machine type {machine}")
    if word_size == 2:
        raise ElfError(
            f"this is a 64-bit ELF file, for {name}, and only 32-bit i386 programs run here; "
            "build it with `nasm -felf32` and `ld -m elf_i386`, or `gcc -m32 -static`"
        )
    if machine != fmt.EM_386:
        raise ElfError(f"this ELF file is for {name}, and only i386 programs run here")
    if word_size != 1 or data[5] != 1:
        raise _damaged("it is not marked as 32-bit and little-endian")


def _check_tables(data: bytes) -> None:
    """pyelftools follows the header's offsets as soon as it opens a file."""
    for part, offset_at, size_at, entry_size in (
        ("program headers", 28, 42, fmt.PROGRAM_HEADER.size),
        ("section headers", 32, 46, fmt.SECTION_HEADER.size),
    ):
        if count := _field(data, size_at + 2, 2):
            if _field(data, size_at, 2) != entry_size:
                raise _damaged(f"its {part} have the wrong size")
            _check_within(data, _field(data, offset_at, 4) + count * entry_size, f"its {part}")


def _check_static_executable(elf: ELFFile) -> None:
    if elf["e_type"] == "ET_REL":
        what = "this is a relocatable object file, not an executable"
        raise ElfError(f"{what}; name the .asm file that it was made from, or {_HOW_TO_LINK}")
    if elf["e_phnum"] > _MAX_SEGMENTS:
        raise _damaged(f"it has more than {_MAX_SEGMENTS} segments")
    if any(segment["p_type"] == "PT_INTERP" for segment in elf.iter_segments()):
        raise ElfError(
            f"this executable is dynamically linked, and only static ones run here; {_HOW_TO_LINK}"
        )
    if elf["e_type"] == "ET_DYN":
        raise ElfError(
            "this is a dynamic library or a position-independent executable, and only static "
            f"executables with fixed addresses run here; {_HOW_TO_LINK}"
        )
    if elf["e_type"] != "ET_EXEC":
        raise ElfError("this ELF file is not an executable")


def _segments(elf: ELFFile, data: bytes) -> tuple[Segment, ...]:
    headers = [header for header in elf.iter_segments("PT_LOAD") if header["p_memsz"]]
    for header in headers:
        if header["p_filesz"]:
            _check_within(data, header["p_offset"] + header["p_filesz"], "its code and data")
        if header["p_filesz"] > header["p_memsz"]:
            raise _damaged("a segment is larger in the file than in memory")
        if not PAGE_SIZE <= header["p_vaddr"] <= USER_END - header["p_memsz"]:
            raise ElfError(f"the segment at {header['p_vaddr']:#x} lies outside a program's memory")
    if sum(header["p_filesz"] for header in headers) > 2 * len(data):
        raise _damaged("its segments overlap")
    segments = sorted(
        Segment(
            header["p_vaddr"],
            data[header["p_offset"] : header["p_offset"] + header["p_filesz"]],
            header["p_memsz"],
            writable=bool(header["p_flags"] & fmt.PF_W),
            executable=bool(header["p_flags"] & fmt.PF_X),
        )
        for header in headers
    )
    if not segments:
        raise ElfError("the ELF file has no code or data to load")
    if any(first.end > second.address for first, second in pairwise(segments)):
        raise _damaged("its segments overlap")
    return tuple(segments)


def _sections(elf: ELFFile, data: bytes) -> list[Section]:
    sections = [elf.get_section(index) for index in range(elf["e_shnum"])]
    for section in sections:
        if section["sh_type"] not in ("SHT_NOBITS", "SHT_NULL"):
            _check_within(data, section["sh_offset"] + section["sh_size"], "its sections")
    return sections


def _regions(sections: list[Section], data: bytes) -> list[Region]:
    labels: dict[int, list[Label]] = {}
    for index, label in _labels(sections, data):
        labels.setdefault(index, []).append(label)
    regions = []
    for index, section in enumerate(sections):
        start, end = section["sh_addr"], section["sh_addr"] + section["sh_size"]
        if section["sh_flags"] & fmt.SHF_ALLOC and end <= USER_END:
            inside = [label for label in labels.get(index, ()) if start <= label.address <= end]
            is_code = bool(section["sh_flags"] & fmt.SHF_EXECINSTR)
            regions.append(Region(start, end, is_code, inside))
    return regions


def _labels(sections: list[Section], data: bytes) -> Iterator[tuple[int, Label]]:
    """Each label with the index of its section. Unpacked here, as pyelftools is slow at it."""
    table = next((section for section in sections if section["sh_type"] == "SHT_SYMTAB"), None)
    if table is None:
        return
    if table["sh_size"] % fmt.SYMBOL.size or table["sh_link"] >= len(sections):
        raise _damaged("its symbols cannot be read")
    names = _contents(sections[table["sh_link"]], data)
    by_nasm = False
    for symbol in islice(fmt.SYMBOL.iter_unpack(_contents(table, data)), _MAX_SYMBOLS):
        name_at, address, size, info, _, section_index = symbol
        text = names[name_at : name_at + _MAX_NAME_BYTES].partition(b"\0")[0]
        name = text.decode("utf-8", errors="replace")
        binding, symbol_type = divmod(info, 16)
        by_nasm |= symbol_type == fmt.STT_FILE and name.lower().endswith(".asm")
        if by_nasm and symbol_type == fmt.STT_OBJECT:
            size = 0  # nasm -g gives a variable the size of its first element.
        if name and symbol_type in _LABEL_KINDS:
            yield section_index, Label(name, address, binding > 0, _LABEL_KINDS[symbol_type], size)


def _contents(section: Section, data: bytes) -> bytes:
    return data[section["sh_offset"] : section["sh_offset"] + section["sh_size"]]


def _lines(elf: ELFFile, sections: list[Section]) -> tuple[LineEntry, ...]:
    """A program runs without its line table, so one that cannot be read is left out."""
    size = sum(section.data_size for section in sections if section.name.startswith(".debug"))
    # The obsolete .zdebug sections do not state their real size where it could be checked.
    if not 0 < size <= _MAX_DEBUG_BYTES or any(".zdebug" in section.name for section in sections):
        return ()
    calls = min(_CALLS_FOR_HEADERS + _CALLS_PER_DEBUG_BYTE * size, _MAX_CALLS_FOR_DEBUG)
    try:
        with _work_limit(calls):
            dwarf = elf.get_dwarf_info(relocate_dwarf_sections=False, follow_links=False)
            lines = read_lines(dwarf)
    except Exception:
        return ()
    return lines if all(0 <= entry.address <= USER_END for entry in lines) else ()


@contextmanager
def _work_limit(calls: int) -> Iterator[None]:
    """Raise after so many calls: a damaged count can make pyelftools loop without reading."""

    def count(_frame: object, event: str, _argument: object) -> None:
        nonlocal calls
        if event in ("call", "c_call"):
            calls -= 1
            if calls < 0:
                raise _damaged("its tables do not end")

    if sys.getprofile():  # The hook is taken: a developer is profiling us.
        yield
        return
    sys.setprofile(count)
    try:
        yield
    finally:
        sys.setprofile(None)
