"""Reads an image's line table from DWARF: the line programs, and the tree of inlined calls."""

from __future__ import annotations

import inspect
import io
import posixpath
import struct
import sys
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, cast

from elftools.dwarf.compileunit import CompileUnit
from elftools.dwarf.die import DIE
from elftools.dwarf.dwarfinfo import DebugSectionDescriptor, DwarfConfig, DWARFInfo
from elftools.dwarf.lineprogram import LineProgram
from elftools.dwarf.ranges import BaseAddressEntry

from diybench.runtime.image import USER_END, LineEntry, Location, line_table

_CALLS_FOR_HEADERS = 500_000
_CALLS_PER_BYTE = 500
_MAX_CALLS = 20_000_000
# `.loc` directives may give a line table alone. This unit has one attribute, which points at it.
_UNIT_FOR_LINES = {
    ".debug_abbrev": bytes([1, 0x11, 0, 0x10, 0x17, 0, 0, 0]),
    ".debug_info": struct.pack("<IHIBBI", 12, 4, 0, 4, 1, 0),
}


class _Inlined(NamedTuple):
    """The function whose code this is, and the call that it replaced. Empty in ordinary code."""

    function: str = ""
    caller: Location | None = None


def read_lines(sections: Mapping[str, bytes]) -> tuple[LineEntry, ...]:
    """From relocated sections, by name. A program runs without lines, so damage gives none."""
    size = sum(map(len, sections.values()))
    try:
        with _work_limit(min(_CALLS_FOR_HEADERS + _CALLS_PER_BYTE * size, _MAX_CALLS)):
            lines = _all_lines(_dwarf_info(sections))
    except Exception:  # Damage surfaces in pyelftools as exceptions of any type.
        return ()
    return lines if all(0 <= entry.address <= USER_END for entry in lines) else ()


def _dwarf_info(sections: Mapping[str, bytes]) -> DWARFInfo:
    if ".debug_info" not in sections:
        sections = {**sections, **_UNIT_FOR_LINES}
    # Each release of pyelftools asks for more sections than the last.
    arguments: dict[str, Any] = dict.fromkeys(inspect.signature(DWARFInfo).parameters)
    arguments["config"] = DwarfConfig(True, "x86", 4)
    for name, data in sections.items():
        arguments[f"{name[1:]}_sec"] = DebugSectionDescriptor(
            io.BytesIO(data), name, 0, len(data), 0
        )
    return DWARFInfo(**arguments)


@contextmanager
def _work_limit(calls: int) -> Iterator[None]:
    """Raise after so many calls: a damaged count can make pyelftools loop without reading."""

    def count(_frame: object, event: str, _argument: object) -> None:
        nonlocal calls
        if event in ("call", "c_call"):
            calls -= 1
            if calls < 0:
                raise ValueError("the tables do not end")

    if sys.getprofile():  # The hook is taken: a developer is profiling us.
        yield
        return
    sys.setprofile(count)
    try:
        yield
    finally:
        sys.setprofile(None)


def _all_lines(dwarf: DWARFInfo) -> tuple[LineEntry, ...]:
    entries: list[LineEntry] = []
    for unit in dwarf.iter_CUs():
        if program := dwarf.line_program_for_CU(unit):
            entries += _unit_lines(unit, program)
    # Gaps go first, so as to give way where one unit's end is another's start.
    return line_table(sorted(entries, key=lambda entry: entry.location is not None))


def _unit_lines(unit: CompileUnit, program: LineProgram) -> Iterator[LineEntry]:
    files = _file_names(program)
    rows = _rows(program, files)
    calls = list(_inlined_calls(unit.get_top_DIE(), files, _Inlined()))
    addresses = sorted({*rows, *(edge for start, end, _ in calls for edge in (start, end))})
    scopes = [_Inlined()] * len(addresses)
    for start, end, scope in calls:
        first, last = bisect_left(addresses, start), bisect_left(addresses, end)
        scopes[first:last] = [scope] * (last - first)
    row = None
    for address, scope in zip(addresses, scopes, strict=True):
        row = rows.get(address, row)
        yield LineEntry(address, row and Location(row.file, row.line, *scope))


def _file_names(program: LineProgram) -> dict[int, str]:
    """By file number. Names stay relative to the folder that the compiler ran in, number 0."""
    first = 0 if program["version"] >= 5 else 1
    folders = dict(enumerate(program["include_directory"], first)) | {0: b""}
    return {
        number: _text(posixpath.join(folders[entry.dir_index or 0], entry.name))
        for number, entry in enumerate(program["file_entry"], first)
    }


def _rows(program: LineProgram, files: dict[int, str]) -> dict[int, Location | None]:
    rows: dict[int, Location | None] = {}
    for entry in program.get_entries():
        if state := entry.state:
            if state.end_sequence or state.line <= 0:
                rows.setdefault(state.address, None)
            else:
                rows[state.address] = Location(files[state.file], state.line)
    return rows


def _inlined_calls(
    parent: DIE, files: dict[int, str], outer: _Inlined
) -> Iterator[tuple[int, int, _Inlined]]:
    """Address ranges, each call before those inlined into it."""
    for die in parent.iter_children():
        scope = outer
        if die.tag == "DW_TAG_inlined_subroutine":
            file, line = (die.attributes[f"DW_AT_call_{part}"].value for part in ("file", "line"))
            name = die.get_DIE_from_attribute("DW_AT_abstract_origin").attributes.get("DW_AT_name")
            scope = _Inlined(
                _text(name.value) if name else "?", Location(files[file], line, *outer)
            )
            yield from ((start, end, scope) for start, end in _ranges(die))
        if die.tag in ("DW_TAG_subprogram", "DW_TAG_lexical_block", "DW_TAG_inlined_subroutine"):
            yield from _inlined_calls(die, files, scope)


def _ranges(die: DIE) -> Iterator[tuple[int, int]]:
    if high := die.attributes.get("DW_AT_high_pc"):
        start = die.attributes["DW_AT_low_pc"].value
        yield start, high.value if high.form == "DW_FORM_addr" else start + high.value
    elif (ranges := die.attributes.get("DW_AT_ranges")) and (lists := die.dwarfinfo.range_lists()):
        unit_start = die.cu.get_top_DIE().attributes.get("DW_AT_low_pc")
        base = unit_start.value if unit_start else 0
        for entry in lists.get_range_list_at_offset(ranges.value, cast(CompileUnit, die.cu)):
            if isinstance(entry, BaseAddressEntry):
                base = entry.base_address
            else:
                origin = 0 if entry.is_absolute else base
                yield origin + entry.begin_offset, origin + entry.end_offset


def _text(name: bytes) -> str:
    return name.decode("utf-8", errors="replace")
