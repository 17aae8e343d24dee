"""Turns a recording into the history of each register and each word of memory.

Moments are numbered from 0. A change at moment n was made by the instruction of moment n - 1, so
a change at moment 0 is only what was there when the recording began.
"""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from diybench.emulator.disassembly import registers_used
from diybench.emulator.tracing import registers
from diybench.emulator.tracing.recorder import Recorder
from diybench.runtime.image import PAGE_SIZE


class Change(NamedTuple):
    moment: int
    value: registers.Value


def register_histories(recording: Recorder) -> dict[str, list[Change]]:
    """An instruction that writes a register counts as a change, even if the value is the same."""
    moments = recording.moments
    snapshots = [*(moment.snapshot for moment in moments), recording.final_snapshot]
    mnemonics = ["", *(moment.op.name for moment in moments)]
    codes = [b"", *(moment.op.code for moment in moments)]
    histories: dict[str, list[Change]] = {}
    latest: dict[str, object] = {}
    for number, snapshot in enumerate(snapshots):
        _, written = registers_used(codes[number])
        for name, bits in registers.contents(snapshot):
            if name not in latest:  # No instruction so far could have changed it.
                histories[name] = [Change(0, registers.interpreted(name, bits, ""))]
            elif bits != latest[name] or name in written:
                value = registers.interpreted(name, bits, mnemonics[number])
                histories[name].append(Change(number, value))
            latest[name] = bits
    return histories


class MemoryHistory:
    """Made by undoing every write, from the last to the first."""

    def __init__(self, recording: Recorder) -> None:
        self._pages = {page: bytearray(data) for page, data in recording.final_pages.items()}
        self.changes: dict[int, list[Change]] = defaultdict(list)
        """By the address of each word that was written."""
        numbers = range(len(recording.moments), 0, -1)
        for number, moment in zip(numbers, reversed(recording.moments), strict=True):
            for address, data in reversed(moment.overwritten):
                for word in range(address & -4, address + len(data), 4):
                    changes = self.changes[word]
                    if not changes or changes[-1].moment != number:
                        changes.append(Change(number, self.first_value(word)))
                self._put(address, data)
        for word, changes in self.changes.items():
            changes.append(Change(0, self.first_value(word)))
            changes.reverse()

    def first_value(self, word: int) -> int:
        page, offset = word & -PAGE_SIZE, word % PAGE_SIZE
        return int(struct.unpack_from("<I", self._pages[page], offset)[0])

    def unchanged(self, words: range) -> Iterator[tuple[int, int]]:
        """The address and value of those that were never written, are known, and are not 0."""
        for word in words:
            is_known = word not in self.changes and word & -PAGE_SIZE in self._pages
            if is_known and (value := self.first_value(word)):
                yield word, value

    def _put(self, address: int, data: bytes) -> None:
        while data:
            offset = address % PAGE_SIZE
            part, data = data[: PAGE_SIZE - offset], data[PAGE_SIZE - offset :]
            self._pages[address - offset][offset : offset + len(part)] = part
            address += len(part)
