"""Turns bare labels into functions and variables with sizes, for the linker and the ELF reader.

Assembly text seldom says which labels are functions, and never how long they are. A function is
taken to start where there is evidence for one, and to run up to the next; other labels in code are
jump targets, and get no size. A variable runs up to the next label.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from diybench.runtime.image import Segment, Symbol

_CALL = b"\xe8"
_FRAME_SET_UP = (b"\x55\x89\xe5", b"\x55\x8b\xec")  # push ebp, then mov ebp, esp in either form


class Label(NamedTuple):
    """What a file declares: `kind` is "function", "object" or empty, and `size` 0 if unknown."""

    name: str
    address: int
    is_global: bool
    kind: str = ""
    size: int = 0


class Region(NamedTuple):
    """A section and its labels. No symbol reaches beyond its region."""

    start: int
    end: int
    is_code: bool
    labels: Sequence[Label]


def infer_symbols(regions: Iterable[Region], segments: Sequence[Segment]) -> tuple[Symbol, ...]:
    """The symbols in the order that an image keeps them in."""
    evidence = _Evidence(segments)
    symbols = [symbol for region in regions for symbol in _measure(region, evidence)]
    return tuple(sorted(symbols, key=_address_then_preference))


def _address_then_preference(symbol: Symbol) -> tuple[int, bool, bool, bool, int, str]:
    name = symbol.name
    # Of a C library's aliases (printf, _IO_printf, __printf), users know the plainest.
    ornaments = name.count("_", 1)
    return symbol.address, not symbol.size, not symbol.is_global, "." in name, ornaments, name


def _measure(region: Region, evidence: _Evidence) -> Iterator[Symbol]:
    starts = _starts(region, evidence)
    addresses = sorted(starts)
    ends = dict(zip(addresses, [*addresses[1:], region.end], strict=False))
    for label in region.labels:
        size = label.size
        if not size and label in starts.get(label.address, ()):
            size = ends[label.address] - label.address
        is_function = region.is_code and size > 0 and label.kind != "object"
        yield Symbol(label.name, label.address, size, is_function, label.is_global)


def _starts(region: Region, evidence: _Evidence) -> dict[int, set[Label]]:
    """The labels that begin a function or a variable, by address."""
    places: dict[int, list[Label]] = {}
    for label in region.labels:
        places.setdefault(label.address, []).append(label)
    starts: dict[int, set[Label]] = {}
    covered = region.start
    names = {label.name for label in region.labels}
    for address, labels in sorted(places.items()):
        declared = [label for label in labels if label.size or label.kind or label.is_global]
        if address < covered and not any(label.size for label in labels):
            continue
        covered = max(covered, address + max(label.size for label in labels))
        named = [label for label in labels if not _looks_like_jump_target(label.name, names)]
        if not region.is_code:
            starts[address] = set(labels)
        elif declared:
            starts[address] = set(declared)
        elif not starts or address in evidence.called or (named and evidence.suggests(address)):
            starts[address] = set(named or labels)
    return starts


def _looks_like_jump_target(name: str, names: set[str]) -> bool:
    """A local label such as `f.loop`, or one that a compiler numbered, such as `_i12` or `L3`."""
    stem = name.rstrip("0123456789")
    if "." in name:  # The library's routines have dots too, but no label owns them.
        owner = name.rpartition(".")[0]
        return stem != name or name[0] == "." or owner in names or name.partition(".")[0] in names
    return stem != name and stem.strip("_").lower() in ("i", "l", "lbl", "label")


class _Evidence:
    """Searches the bytes without decoding them: a chance match on a label is too rare to matter."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        self._code = [segment for segment in segments if segment.executable]
        self.called = {target for segment in self._code for target in _call_targets(segment)}
        self._segments = segments
        self._words_by_high_half: dict[int, set[int]] = {}

    def suggests(self, address: int) -> bool:
        """Whether the code there sets up a frame, or has its address taken."""
        return self._is_stored(address) or any(
            segment.data.startswith(_FRAME_SET_UP, address - segment.address)
            for segment in self._code
            if segment.address <= address
        )

    def _is_stored(self, address: int) -> bool:
        high = address >> 16
        if high not in self._words_by_high_half:
            self._words_by_high_half[high] = {
                int.from_bytes(segment.data[offset - 2 : offset + 2], "little")
                for segment in self._segments
                for offset in _occurrences(segment.data, high.to_bytes(2, "little"))
            }
        return address in self._words_by_high_half[high]


def _call_targets(code: Segment) -> Iterator[int]:
    for offset in _occurrences(code.data, _CALL):
        distance = int.from_bytes(code.data[offset + 1 : offset + 5], "little", signed=True)
        if distance:  # A call to the next instruction only fetches its own address.
            yield code.address + offset + 5 + distance


def _occurrences(data: bytes, pattern: bytes) -> Iterator[int]:
    offset = data.find(pattern)
    while offset >= 0:
        yield offset
        offset = data.find(pattern, offset + 1)
