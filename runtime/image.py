"""A linked program: its memory, its symbols, and where each instruction came from."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

PAGE_SIZE = 0x1000
LARGE_PAGE_SIZE = 0x200000
STACK_SIZE = 8 << 20
USER_END = 0xC0000000
"""A program's own memory lies below this address."""


def align_up(value: int, alignment: int) -> int:
    return value + -value % alignment


class Location(NamedTuple):
    """A source line. In inlined code, also the function it belongs to and the call it replaced."""

    file: str
    line: int
    inlined: str = ""
    caller: Location | None = None

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"


def with_callers(location: Location | None) -> Iterator[Location]:
    """The line itself, then that of each inlined call that led to it."""
    while location:
        yield location
        location = location.caller


class Segment(NamedTuple):
    """Readable memory. What `size` has beyond `data` is zero."""

    address: int
    data: bytes
    size: int
    writable: bool = False
    executable: bool = False

    @property
    def end(self) -> int:
        return self.address + self.size


class Symbol(NamedTuple):
    name: str
    address: int
    size: int
    is_function: bool
    is_global: bool = False


def undecorated(function_symbol: str) -> str:
    """A function's name as its author wrote it: compilers put an underscore in front."""
    return function_symbol.removeprefix("_") or function_symbol


def source_name(function_symbol: str) -> str:
    """Likewise, for a symbol that may be the start-up code's, whose underscore is its own."""
    return function_symbol if function_symbol == "_start" else undecorated(function_symbol)


class LineEntry(NamedTuple):
    """Code from `address` up to the next entry came from `location`; None marks a gap."""

    address: int
    location: Location | None


def line_table(entries: Iterable[LineEntry]) -> tuple[LineEntry, ...]:
    """Sorted, and with no entry that says nothing new. Of two at one address, the later holds."""
    table: list[LineEntry] = []
    current = None
    for address, location in sorted(dict(entries).items()):
        if location != current:
            table.append(LineEntry(address, location))
            current = location
    return tuple(table)


@dataclass(frozen=True)
class Image:
    """All three tables are sorted by address. Of a symbol's aliases, the preferred comes first."""

    entry: int
    segments: tuple[Segment, ...]
    symbols: Sequence[Symbol] = ()
    lines: Sequence[LineEntry] = ()
    sources: Mapping[str, str] = field(default_factory=dict)
    """The text of the files that `lines` names, as far as it is known."""
    page_padding: Mapping[int, bytes] = field(default_factory=dict, compare=False)
    """By address, what a loaded file has beside its segments in their first and last pages."""

    def location_at(self, address: int) -> Location | None:
        index = bisect_right(self._line_addresses, address)
        return self.lines[index - 1].location if index else None

    def symbol_at(self, address: int) -> Symbol | None:
        """The function or variable that holds `address`."""
        extents = self._extents
        index = bisect_right(extents, address, key=lambda symbol: symbol.address)
        if index and address < extents[index - 1].address + extents[index - 1].size:
            return extents[index - 1]
        return None

    def segment_at(self, address: int) -> Segment | None:
        return next((part for part in self.segments if part.address <= address < part.end), None)

    def read(self, address: int, size: int) -> bytes:
        """The stored bytes there, or fewer where they end."""
        if segment := self.segment_at(address):
            return segment.data[address - segment.address : address - segment.address + size]
        return b""

    def is_outermost(self, function: Symbol) -> bool:
        """Whether it is start-up code, which nothing calls. A library's may lead on to `_start`."""
        if function.address == self.entry:
            return True
        first = self.symbol_at(self.entry)
        return function.name == "_start" and first is not None and "." in first.name

    def name_of(self, symbol: Symbol) -> str:
        """As users know it. Away from the entry point, `_start` is a function called `start`."""
        if not symbol.is_function:
            return symbol.name
        return source_name(symbol.name) if self.is_outermost(symbol) else undecorated(symbol.name)

    def source_line(self, location: Location) -> str | None:
        lines = self._source_lines.get(location.file, ())
        return lines[location.line - 1] if 0 < location.line <= len(lines) else None

    @cached_property
    def _line_addresses(self) -> list[int]:
        return [entry.address for entry in self.lines]

    @cached_property
    def _extents(self) -> list[Symbol]:
        # Labels inside a function have no size, and must not hide it.
        preferred: dict[int, Symbol] = {}
        for symbol in self.symbols:
            if symbol.size:
                preferred.setdefault(symbol.address, symbol)
        return list(preferred.values())

    @cached_property
    def _source_lines(self) -> dict[str, list[str]]:
        return {name: text.split("\n") for name, text in self.sources.items()}
