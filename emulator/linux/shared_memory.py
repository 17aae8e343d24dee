"""MAP_SHARED: pages that stay in step with a file, and so with other processes' mappings of it.

Only one process runs at a time, so it is enough to compare and copy around each system call and
each time slice: nothing else could notice a difference.
"""

from __future__ import annotations

from contextlib import suppress

from diybench.emulator.linux.errors import CallError
from diybench.emulator.linux.filesystem.opened import OpenRegularFile
from diybench.emulator.linux.kernel import Kernel
from diybench.emulator.memory import Memory
from diybench.runtime.image import PAGE_SIZE

EXTRA_COPIES = 2
"""Besides the pages, the host holds the file and what was last seen of it."""


class SharedMapping:
    def __init__(
        self, kernel: Kernel, memory: Memory, pages: range, opened: OpenRegularFile, offset: int
    ) -> None:
        self.pages, self.opened = pages, opened
        self._kernel, self._memory = kernel, memory
        self._file, self._offset = opened.node, offset
        self._last_seen = self._memory.peek(pages.start, len(pages))
        self._kernel.memory.used += EXTRA_COPIES * len(pages)
        opened.hold(self._kernel.open_files)

    def part(self, memory: Memory, pages: range, address: int) -> SharedMapping:
        """A new mapping of what `pages` show, whose contents are already at `address`."""
        offset = self._offset + pages.start - self.pages.start
        moved = range(address, address + len(pages))
        return SharedMapping(self._kernel, memory, moved, self.opened, offset)

    def synchronise(self) -> None:
        start, size = self.pages.start, len(self.pages)
        ours = self._memory.peek(start, size)
        with suppress(CallError):  # A store has no way to report that the host's disk failed.
            if ours != self._last_seen:
                self._write_back(ours)
            stored = self._file.read(self._offset, size)
            if not ours.startswith(stored):
                self._memory.poke(start, stored)
                ours = stored + ours[len(stored) :]
        self._last_seen = ours

    def release(self) -> None:
        self._kernel.memory.give_back(EXTRA_COPIES * len(self.pages))
        self.opened.let_go(self._kernel.open_files)

    def _write_back(self, contents: bytes) -> None:
        end = min(self._file.status().size - self._offset, len(contents))
        for start in range(0, end, PAGE_SIZE):
            page = slice(start, min(start + PAGE_SIZE, end))
            if contents[page] != self._last_seen[page]:
                self._file.write(self._offset + start, contents[page])
