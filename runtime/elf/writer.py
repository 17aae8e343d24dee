"""Writes an image as a static ELF32 executable that Linux runs and that debuggers understand.

The file holds the headers, each segment at an offset that matches its address within a page, and
then what is not loaded: the symbols, the DWARF sections and the section headers.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence

from diybench.runtime.elf import format as fmt
from diybench.runtime.elf.call_frames import FrameRow, frame_section
from diybench.runtime.elf.dwarf_writer import debug_sections
from diybench.runtime.elf.parser import SectionHeader
from diybench.runtime.image import PAGE_SIZE, Image, Segment, Symbol, align_up

_IDENTITY = fmt.MAGIC + b"\x01\x01\x01"  # 32 bits, little-endian, version 1
_EV_CURRENT = 1


class _Strings:
    def __init__(self) -> None:
        self.data = bytearray(1)

    def add(self, text: str) -> int:
        offset = len(self.data)
        self.data += text.encode("utf-8", errors="replace") + b"\0"
        return offset


class _File:
    def __init__(self, reserved: int) -> None:
        self.data = bytearray(reserved)
        self.sections = [SectionHeader("", alignment=0)]

    def place(self, content: bytes | bytearray, alignment: int, remainder: int = 0) -> int:
        offset = align_up(len(self.data), alignment) + remainder
        self.data += bytes(offset - len(self.data)) + content
        return offset

    def add(self, section: SectionHeader, content: bytes | bytearray) -> None:
        offset = self.place(content, section.alignment)
        self.sections.append(section._replace(offset=offset, size=len(content)))


def write_elf(image: Image, frames: Iterable[Iterable[FrameRow]] = (), folder: str = ".") -> bytes:
    """`frames` has the rows of each function, and `folder` is where the sources were named from."""
    header_count = len(image.segments) + 1
    file = _File(fmt.HEADER.size + header_count * fmt.PROGRAM_HEADER.size)
    program_headers = b"".join(_add_segment(file, segment) for segment in image.segments)
    program_headers += fmt.PROGRAM_HEADER.pack(
        fmt.PT_GNU_STACK, 0, 0, 0, 0, 0, fmt.PF_R | fmt.PF_W, 16
    )
    file.place(b"", PAGE_SIZE)  # Linux maps whole pages, and must find zeros after the data.
    _add_symbols(file, image.symbols)
    for name, content in debug_sections(image, folder).items():
        file.add(SectionHeader(name, fmt.SHT_PROGBITS), content)
    file.add(SectionHeader(".debug_frame", fmt.SHT_PROGBITS, alignment=4), frame_section(frames))
    sections_offset = _add_section_headers(file)
    header = fmt.HEADER.pack(
        *(_IDENTITY, fmt.ET_EXEC, fmt.EM_386, _EV_CURRENT, image.entry),
        *(fmt.HEADER.size, sections_offset, 0, fmt.HEADER.size),
        *(fmt.PROGRAM_HEADER.size, header_count),
        *(fmt.SECTION_HEADER.size, len(file.sections), len(file.sections) - 1),
    )
    file.data[: len(header) + len(program_headers)] = header + program_headers
    return bytes(file.data)


def _add_segment(file: _File, segment: Segment) -> bytes:
    """Returns its program header."""
    offset = file.place(segment.data, PAGE_SIZE, segment.address % PAGE_SIZE)
    file.sections += _sections_of(segment, offset)
    flags = fmt.PF_R | fmt.PF_W * segment.writable | fmt.PF_X * segment.executable
    addresses, sizes = (segment.address, segment.address), (len(segment.data), segment.size)
    return fmt.PROGRAM_HEADER.pack(fmt.PT_LOAD, offset, *addresses, *sizes, flags, PAGE_SIZE)


def _sections_of(segment: Segment, offset: int) -> Iterator[SectionHeader]:
    flags = (
        fmt.SHF_ALLOC | fmt.SHF_WRITE * segment.writable | fmt.SHF_EXECINSTR * segment.executable
    )
    name = ".data" if segment.writable else ".text" if segment.executable else ".rodata"
    stored = len(segment.data)
    if stored:
        yield SectionHeader(name, fmt.SHT_PROGBITS, flags, segment.address, offset, stored)
    if zeroed := segment.size - stored:
        yield SectionHeader(
            ".bss", fmt.SHT_NOBITS, flags, segment.address + stored, offset + stored, zeroed
        )


def _add_symbols(file: _File, symbols: Sequence[Symbol]) -> None:
    names = _Strings()
    starts = [section.address for section in file.sections]
    table = bytearray(fmt.SYMBOL.size)
    for symbol in sorted(symbols, key=lambda symbol: symbol.is_global):  # ELF wants locals first.
        section = bisect_right(starts, symbol.address) - 1
        info = symbol.is_global << 4 | _symbol_type(symbol)
        table += fmt.SYMBOL.pack(
            names.add(symbol.name), symbol.address, symbol.size, info, 0, section
        )
    header = SectionHeader(
        ".symtab",
        fmt.SHT_SYMTAB,
        link=len(file.sections) + 1,
        info=1 + sum(not symbol.is_global for symbol in symbols),
        alignment=4,
        entry_size=fmt.SYMBOL.size,
    )
    file.add(header, table)
    file.add(SectionHeader(".strtab", fmt.SHT_STRTAB), names.data)


def _symbol_type(symbol: Symbol) -> int:
    if symbol.is_function:
        return fmt.STT_FUNC
    return fmt.STT_OBJECT if symbol.size else fmt.STT_NOTYPE


def _add_section_headers(file: _File) -> int:
    """Returns their offset."""
    names = _Strings()
    last = SectionHeader(".shstrtab", fmt.SHT_STRTAB)
    offsets = [0, *(names.add(section.name) for section in [*file.sections[1:], last])]
    file.add(last, names.data)
    headers = (
        fmt.SECTION_HEADER.pack(offset, *section[1:])
        for offset, section in zip(offsets, file.sections, strict=True)
    )
    return file.place(b"".join(headers), 4)
