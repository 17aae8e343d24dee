"""Writes an image's line table as DWARF 4: one unit, with its functions and their inlined calls.

An inlined call gets an entry for each unbroken run of its code, so no range lists are needed.
"""

from __future__ import annotations

import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from diybench.runtime.image import Image, LineEntry, Location, Symbol, with_callers

_VERSION = 4
_UNIT_HEADER_SIZE = 11
_LANGUAGE_C = 2  # DWARF has no code for ours, and debuggers treat C's functions and lines best.

_TAG_COMPILE_UNIT, _TAG_INLINED_SUBROUTINE, _TAG_SUBPROGRAM = 0x11, 0x1D, 0x2E
_ADDRESS, _DATA1, _DATA4, _STRING, _UDATA, _REF4, _OFFSET = 0x01, 0x0B, 0x06, 0x08, 0x0F, 0x13, 0x17
_NAME, _PRODUCER, _LANGUAGE = (0x03, _STRING), (0x25, _STRING), (0x13, _DATA1)
_LOW_PC, _HIGH_PC, _STMT_LIST = (0x11, _ADDRESS), (0x12, _DATA4), (0x10, _OFFSET)
_INLINE, _ABSTRACT_ORIGIN, _COMP_DIR = (0x20, _DATA1), (0x31, _REF4), (0x1B, _STRING)
_CALL_FILE, _CALL_LINE = (0x58, _UDATA), (0x59, _UDATA)

_COPY, _ADVANCE_PC, _ADVANCE_LINE, _SET_FILE = b"\x01", b"\x02", b"\x03", b"\x04"
_END_SEQUENCE, _SET_ADDRESS = b"\x00\x01\x01", b"\x00\x05\x02"
# Instruction length, operations in one, is_stmt, line base and range; the standard opcodes.
_LINE_PARAMETERS = bytes([1, 1, 1, 0, 1, 13, 0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1])


class _Abbreviation(NamedTuple):
    """The tag and the attributes that entries of one kind have."""

    code: int
    tag: int
    has_children: bool
    attributes: tuple[tuple[int, int], ...]

    def declaration(self) -> bytes:
        attributes = (number for attribute in self.attributes for number in attribute)
        return bytes([self.code, self.tag, self.has_children, *attributes, 0, 0])


_UNIT = _Abbreviation(
    1,
    _TAG_COMPILE_UNIT,
    True,
    (_PRODUCER, _LANGUAGE, _NAME, _COMP_DIR, _LOW_PC, _HIGH_PC, _STMT_LIST),
)
_FUNCTION = _Abbreviation(2, _TAG_SUBPROGRAM, True, (_NAME, _LOW_PC, _HIGH_PC))
_INLINED_FUNCTION = _Abbreviation(3, _TAG_SUBPROGRAM, False, (_NAME, _INLINE))
_INLINED_CALL = _Abbreviation(
    4, _TAG_INLINED_SUBROUTINE, True, (_ABSTRACT_ORIGIN, _LOW_PC, _HIGH_PC, _CALL_FILE, _CALL_LINE)
)


class _Run(NamedTuple):
    """Code, and the inlined calls that it stands in, from the outermost: function, and place."""

    start: int
    end: int
    calls: tuple[tuple[str, Location], ...]


def debug_sections(image: Image, folder: str) -> dict[str, bytes]:
    """The contents of each section, by name. Relative file names start from `folder`."""
    if not image.lines:
        return {}
    locations = [place for entry in image.lines for place in with_callers(entry.location)]
    names = dict.fromkeys(location.file for location in locations)
    files = {name: number for number, name in enumerate(names, 1)}
    abbrevs = (_UNIT, _FUNCTION, _INLINED_FUNCTION, _INLINED_CALL)
    return {
        ".debug_abbrev": b"".join(abbrev.declaration() for abbrev in abbrevs) + b"\0",
        ".debug_info": _Tree(image, files).unit(locations, folder),
        ".debug_line": _line_section(image.lines, files),
    }


class _Tree:
    def __init__(self, image: Image, files: dict[str, int]) -> None:
        self._image = image
        self._files = files
        self._addresses = [entry.address for entry in image.lines]
        self._origins: dict[str, int] = {}
        self._data = bytearray()

    def unit(self, locations: list[Location], folder: str) -> bytes:
        start, end = self._addresses[0], self._addresses[-1]
        self._add(_UNIT, "diybench", _LANGUAGE_C, locations[0].file, folder, start, end - start, 0)
        for name in dict.fromkeys(location.inlined for location in locations if location.caller):
            self._origins[name] = _UNIT_HEADER_SIZE + len(self._data)
            self._add(_INLINED_FUNCTION, name, 1)
        for symbol in self._image.symbols:
            if symbol.is_function and self._image.symbol_at(symbol.address) is symbol:
                self._add(_FUNCTION, self._image.name_of(symbol), symbol.address, symbol.size)
                self._add_children(list(self._runs(symbol)), depth=0)
        return _with_length(struct.pack("<HIB", _VERSION, 0, 4) + self._data + b"\0")

    def _runs(self, function: Symbol) -> Iterator[_Run]:
        start, end = function.address, function.address + function.size
        first, last = bisect_right(self._addresses, start), bisect_left(self._addresses, end)
        for edges in pairwise([start, *self._addresses[first:last], end]):
            chain = pairwise(with_callers(self._image.location_at(edges[0])))
            yield _Run(*edges, tuple((inner.inlined, call) for inner, call in chain)[::-1])

    def _add_children(self, runs: list[_Run], depth: int) -> None:
        for call, group in groupby(runs, key=lambda run: run.calls[depth : depth + 1]):
            if call:
                (function, place), inside = call[0], list(group)
                start, size = inside[0].start, inside[-1].end - inside[0].start
                file = self._files[place.file]
                self._add(_INLINED_CALL, self._origins[function], start, size, file, place.line)
                self._add_children(inside, depth + 1)
        self._data.append(0)

    def _add(self, abbrev: _Abbreviation, *values: int | str) -> None:
        self._data.append(abbrev.code)
        for (_, form), value in zip(abbrev.attributes, values, strict=True):
            if isinstance(value, str):
                self._data += _string(value)
            elif form == _UDATA:
                self._data += leb128(value)
            else:
                self._data += value.to_bytes(1 if form == _DATA1 else 4, "little")


def _line_section(lines: Sequence[LineEntry], files: dict[str, int]) -> bytes:
    # No folders; and for each file, no folder, time or size.
    tables = b"\0" + b"".join(_string(name or "?") + bytes(3) for name in files) + b"\0"
    header = struct.pack("<H", _VERSION) + _with_length(_LINE_PARAMETERS + tables)
    return _with_length(header + b"".join(_line_program(lines, files)))


def _line_program(lines: Sequence[LineEntry], files: dict[str, int]) -> Iterator[bytes]:
    previous_address, previous = 0, None
    for address, location in lines:
        if previous:
            yield _ADVANCE_PC + leb128(address - previous_address)
        else:
            yield _SET_ADDRESS + struct.pack("<I", address)
        if location:
            if not previous or previous.file != location.file:
                yield _SET_FILE + leb128(files[location.file])
            yield _ADVANCE_LINE + leb128(location.line - (previous.line if previous else 1))
        yield _COPY if location else _END_SEQUENCE
        previous_address, previous = address, location


def _with_length(content: bytes) -> bytes:
    return struct.pack("<I", len(content)) + content


def _string(text: str) -> bytes:
    return text.encode("utf-8", errors="replace").replace(b"\0", b"?") + b"\0"


def leb128(value: int) -> bytes:
    """The signed form, which for a value that is not negative also serves as the unsigned."""
    encoded = bytearray()
    while not -64 <= value < 64:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*encoded, value & 0x7F])
