"""Section layout and relocation: assigns addresses, patches references, builds the image.

Code, read-only data and writable data each start in a 2 MB page of their own: the emulator's
stores are fast only on pages that hold no code.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from diybench.compiler.assembler.objectfile import Section
from diybench.compiler.diagnostics import Diagnostic, LinkError
from diybench.compiler.linker.resolution import Program, Target, Unit, holds_code
from diybench.runtime.image import (
    LARGE_PAGE_SIZE,
    Image,
    LineEntry,
    Segment,
    align_up,
    line_table,
)
from diybench.runtime.symbols import Label, Region, infer_symbols

TEXT_ADDRESS = 0x08048000
MAX_IMAGE_BYTES = 1 << 30

_SEGMENT_KINDS = (("text",), ("rodata",), ("data", "bss"))
_NOP = b"\x90"


class _Piece(NamedTuple):
    unit: Unit
    section: Section
    address: int

    @property
    def end(self) -> int:
        return self.address + self.section.size


def lay_out(program: Program, start: Target) -> Image:
    groups = _place(program.units)
    pieces = [piece for group in groups for piece in group]
    _check_size(pieces)
    addresses = _Addresses(pieces)
    segments = tuple(
        _segment(group, addresses) for group in groups if any(piece.section.size for piece in group)
    )
    return Image(
        entry=addresses.of(start),
        segments=segments,
        symbols=infer_symbols((_region(piece, program) for piece in pieces), segments),
        lines=line_table(entry for piece in pieces for entry in _lines(piece)),
        sources={name: text for unit in program.units for name, text in unit.file.sources.items()},
    )


def _place(units: list[Unit]) -> list[list[_Piece]]:
    """The pieces of each segment, in the order of the files."""
    groups = []
    address = TEXT_ADDRESS
    for kinds in _SEGMENT_KINDS:
        group = []
        for kind in kinds:
            for unit in units:
                for section in unit.file.sections:
                    if section.kind == kind:
                        group.append(_Piece(unit, section, align_up(address, section.alignment)))
                        address = group[-1].end
        groups.append(group)
        address = align_up(address, LARGE_PAGE_SIZE)
    return groups


def _check_size(pieces: list[_Piece]) -> None:
    size = pieces[-1].end - TEXT_ADDRESS if pieces else 0
    if size > MAX_IMAGE_BYTES:
        unit, section, _ = max(pieces, key=lambda piece: piece.section.size)
        message = (
            f"the program's code and data take {size >> 20} MB, "
            f"more than the limit of {MAX_IMAGE_BYTES >> 20} MB"
        )
        help = f"its largest part is this file's {section.name}, at {section.size >> 20} MB"
        raise LinkError([Diagnostic("error", message, unit.file.name, help=help)])


class _Addresses:
    def __init__(self, pieces: list[_Piece]) -> None:
        self._sections = {(piece.unit, piece.section.name): piece.address for piece in pieces}

    def of(self, target: Target) -> int:
        section, offset = target.definition.section, target.definition.offset
        return offset if section is None else self._sections[target.unit, section] + offset

    def seen_from(self, unit: Unit) -> dict[str, int]:
        """The value of every name that the unit's relocations use."""
        sections = {name: self._sections[unit, name] for name in unit.sections}
        return sections | {name: self.of(target) for name, target in unit.targets.items()}


def _segment(pieces: list[_Piece], addresses: _Addresses) -> Segment:
    start, kind = pieces[0].address, pieces[0].section.kind
    values = {unit: addresses.seen_from(unit) for unit in {piece.unit for piece in pieces}}
    data = bytearray()
    for piece in pieces:
        if piece.section.data:
            data += (_NOP if kind == "text" else b"\0") * (piece.address - start - len(data))
            data += _relocated(piece, values[piece.unit])
    return Segment(
        start,
        bytes(data),
        pieces[-1].end - start,
        writable=kind in ("data", "bss"),
        executable=any(holds_code(piece.section) for piece in pieces),
    )


def _relocated(piece: _Piece, values: dict[str, int]) -> bytearray:
    data = bytearray(piece.section.data)
    for offset, target, addend, relative, _ in piece.section.relocations:
        value = values[target] + addend - (piece.address + offset if relative else 0)
        data[offset : offset + 4] = (value & 0xFFFFFFFF).to_bytes(4, "little")
    return data


def _region(piece: _Piece, program: Program) -> Region:
    labels = []
    for definition in piece.unit.file.definitions:
        if definition.section == piece.section.name:
            # A definition that lost its name to another stays, as a local one.
            holder = program.exports.get(definition.name)
            is_global = holder is not None and holder.definition is definition
            address = piece.address + definition.offset
            labels.append(Label(definition.name, address, is_global, definition.declared_type))
    return Region(piece.address, piece.end, holds_code(piece.section), labels)


def _lines(piece: _Piece) -> Iterator[LineEntry]:
    if piece.section.lines:
        for offset, location in piece.section.lines:
            yield LineEntry(piece.address + offset, location)
        yield LineEntry(piece.end, None)
