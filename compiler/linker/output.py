"""Relocation, and the image that results: its segments, symbols and source lines."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from diybench.compiler.assembler.objectfile import Definition, Relocation, Section
from diybench.compiler.diagnostics import Diagnostic, LinkError
from diybench.compiler.linker.layout import Layout, Placed
from diybench.compiler.linker.resolution import Program, Target, Unit, holds_code
from diybench.compiler.linker.sources import with_nearby_sources
from diybench.runtime.image import Image, LineEntry, Segment, line_table
from diybench.runtime.lazy import LazyTuple
from diybench.runtime.symbols import Label, Region, infer_symbols

_NOP = b"\x90"


def build_image(program: Program, start: Target) -> Image:
    layout = Layout(program.units)
    segments = tuple(
        _segment(group, layout)
        for group in (layout.code, layout.constants, layout.variables)
        if any(placed.section.size for placed in group)
    )
    entry = layout.address_of(start)
    if start.unit.file.is_elf and not any(part.address <= entry < part.end for part in segments):
        message = f"the entry point {entry:#x} is outside the program"
        raise LinkError([Diagnostic("error", message, start.unit.file.name)])
    files = [unit.file for unit in program.units]
    # A run that ends well reads neither table.
    lines = LazyTuple(lambda: _lines(program, layout))
    symbols = LazyTuple(lambda: infer_symbols(_regions(program, layout), segments))
    sources: Mapping[str, str] = {
        name: text for file in files for name, text in file.sources.items()
    }
    if folders := {file.source_folder for file in files if file.debug_sections}:
        sources = with_nearby_sources(sources, lines, sorted(folders))
    return Image(entry, segments, symbols, lines, sources)


def _segment(group: list[Placed], layout: Layout) -> Segment:
    start = group[0].address
    values = {unit: layout.seen_from(unit) for unit in {placed.unit for placed in group}}
    padding = _NOP if group is layout.code else b"\0"
    data = bytearray()
    for unit, section, address in group:
        if section.data:
            data += padding * (address - start - len(data))
            data += _relocated(section, address, values[unit])
    return Segment(
        start,
        bytes(data),
        group[-1].end - start,
        writable=group is layout.variables,
        executable=any(holds_code(placed.section) for placed in group),
    )


def _relocated(section: Section, address: int, values: Mapping[str, int]) -> bytearray:
    data = bytearray(section.data)
    for relocation in section.relocations:
        offset, target, addend, relative, _, size = relocation
        value = values[target] + addend - (address + offset if relative else 0)
        if size < 4:
            _check_range(relocation, value)
        data[offset : offset + size] = (value & 0xFFFFFFFF).to_bytes(4, "little")[:size]
    return data


def _check_range(relocation: Relocation, value: int) -> None:
    bits = 8 * relocation.size
    highest = (1 << bits - relocation.relative) - 1
    if (value + (1 << bits - 1)) & 0xFFFFFFFF > highest + (1 << bits - 1):
        what = "distance to" if relocation.relative else "address of"
        name = relocation.target.partition(" #")[0]
        message = f"the {what} `{name}` does not fit in the {bits} bits that it is given"
        raise LinkError([Diagnostic("error", message, relocation.location.file)])


def _regions(program: Program, layout: Layout) -> Iterator[Region]:
    by_section: dict[tuple[Unit, str | None], list[Definition]] = {}
    for unit in program.units:
        for definition in unit.file.definitions:
            by_section.setdefault((unit, definition.section), []).append(definition)
    for unit, section, address in layout.sections:
        labels = []
        for definition in by_section.get((unit, section.name), ()):
            name, offset = definition.name, definition.offset
            # A definition that lost its name to another stays, as a local one.
            holder = program.exports.get(name)
            is_global = holder is not None and holder.definition is definition
            if not unit.file.is_elf or offset <= section.size:
                kind, size = definition.declared_type, definition.size
                labels.append(Label(name, address + offset, is_global, kind, size))
        yield Region(address, address + section.size, holds_code(section), labels)


def _lines(program: Program, layout: Layout) -> tuple[LineEntry, ...]:
    entries: list[LineEntry] = []
    for placed in layout.sections:
        if lines := placed.section.lines:
            entries += (LineEntry(placed.address + offset, location) for offset, location in lines)
            entries.append(LineEntry(placed.end, None))
    described = [entry for unit in program.units for entry in _dwarf_lines(unit, layout)]
    gaps = [entry for entry in described if entry.location is None]
    # Gaps go first, so as to give way where one file's end is another's start.
    return line_table([*gaps, *entries, *(entry for entry in described if entry.location)])


def _dwarf_lines(unit: Unit, layout: Layout) -> tuple[LineEntry, ...]:
    sections = unit.file.debug_sections
    if not sections:
        return ()
    from diybench.runtime.elf.dwarf_reader import read_lines

    targets = {entry.target for section in sections for entry in section.relocations}
    values = dict.fromkeys(targets, 0) | layout.seen_from(unit)
    try:
        return read_lines({part.base_name: bytes(_relocated(part, 0, values)) for part in sections})
    except LinkError:
        return ()
