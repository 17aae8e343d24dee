"""A process's address space: which pages exist, what may be done with them, and their contents.

Unicorn sees only a few large banks of physical memory, since its own mapping calls grow slow, and
then abort, as regions multiply. Pages come and go in the page tables alone.
"""

from __future__ import annotations

import mmap
import re
import struct
from collections.abc import Callable, Iterator
from typing import Any

from unicorn import Uc

from diybench.emulator.paging import Access, PageTables, attach_memory
from diybench.emulator.quota import Quota
from diybench.runtime.image import PAGE_SIZE, STACK_SIZE, USER_END

STACK = range(USER_END - STACK_SIZE, USER_END)
READ, WRITE, EXECUTE = int(Access.READ), int(Access.WRITE), int(Access.EXECUTE)
MAPPED = 8
"""Marks a page that exists, even if it allows no access."""

_ADDRESS_SPACE = 1 << 32
_BANK_SIZE = 8 << 20
_COPY_SIZE = 16 * PAGE_SIZE
_HAS_FLAG = {
    flag: bytes(bool(flags & flag) for flags in range(16)).ljust(256, b"\0")
    for flag in (READ, WRITE, EXECUTE, MAPPED)
}


class BadAddress(Exception):
    """The guest itself could not have made this access."""


class OutOfMemory(Exception):
    """The memory limit does not allow the mapping."""


def page_floor(address: int) -> int:
    return address & -PAGE_SIZE


def page_ceiling(address: int) -> int:
    return page_floor(address + PAGE_SIZE - 1)


def _pieces(start: int, end: int, unit: int = _BANK_SIZE) -> Iterator[tuple[int, slice]]:
    """The bank and the slice of it for each part of a range, cut at multiples of `unit`."""
    while start < end:
        bank, offset = divmod(start, _BANK_SIZE)
        size = min(end - start, unit - start % unit)
        yield bank, slice(offset, offset + size)
        start += size


class Memory:
    """Calls that map, protect or unmap work on every page that their range touches."""

    def __init__(self, uc: Uc, quota: Quota) -> None:
        self.tables = PageTables(uc)
        self.on_poke: Callable[[int, int], None] | None = None
        """Told the address and size of each write that we make, as opposed to the guest."""
        self._uc = uc
        self._quota = quota
        self._charged = 0
        self._flags = mmap.mmap(-1, _ADDRESS_SPACE // PAGE_SIZE, access=mmap.ACCESS_COPY)
        self._banks: dict[int, mmap.mmap] = {}
        self._banks_with_holes: set[int] = set()
        self._unmapped_size = 0

    def flags_at(self, address: int) -> int:
        return self._flags[address // PAGE_SIZE] if 0 <= address < _ADDRESS_SPACE else 0

    def extent(self, address: int, size: int, flag: int) -> int:
        """How many of the `size` bytes at `address` come before a page that lacks `flag`."""
        if not self.flags_at(address) & flag:
            return 0
        if address % PAGE_SIZE + size <= PAGE_SIZE:
            return size
        pages = self._pages_with(flag, address, address + size) + b"\0"
        return min(size, pages.index(0) * PAGE_SIZE - address % PAGE_SIZE)

    def read(self, address: int, size: int) -> bytes:
        if self.extent(address, size, READ) < size:
            raise BadAddress
        return self.peek(address, size)

    def write(self, address: int, data: bytes) -> None:
        if self.extent(address, len(data), WRITE) < len(data):
            raise BadAddress
        self.poke(address, data)

    def unpack(self, layout: str, address: int) -> tuple[Any, ...]:
        return struct.unpack(layout, self.read(address, struct.calcsize(layout)))

    def pack(self, layout: str, address: int, *values: int | bytes) -> None:
        self.write(address, struct.pack(layout, *values))

    def read_string(self, address: int, limit: int) -> bytes:
        """The bytes before the next zero, or the first `limit` if there is none among them."""
        text = b""
        while len(text) < limit:
            position = address + len(text)
            part, zero, _ = self.read(position, PAGE_SIZE - position % PAGE_SIZE).partition(b"\0")
            text += part
            if zero:
                break
        return text[:limit]

    def peek(self, address: int, size: int) -> bytes:
        """Read mapped memory, whatever its protection."""
        bank, offset = divmod(address, _BANK_SIZE)
        if 0 < size <= _BANK_SIZE - offset:
            return self._banks[bank][offset : offset + size]
        return b"".join(self._banks[bank][part] for bank, part in _pieces(address, address + size))

    def view(self, address: int, size: int) -> bytes | memoryview:
        """As `peek`, but where possible with no copy, which for a whole stack is megabytes."""
        bank, offset = divmod(address, _BANK_SIZE)
        if 0 < size <= _BANK_SIZE - offset:
            return memoryview(self._banks[bank])[offset : offset + size]
        return self.peek(address, size)

    def poke(self, address: int, data: bytes) -> None:
        """Write mapped memory, whatever its protection."""
        if self.on_poke:
            self.on_poke(address, len(data))
        bank, offset = divmod(address, _BANK_SIZE)
        if (
            0 < len(data) <= PAGE_SIZE - address % PAGE_SIZE
            and not self.flags_at(address) & EXECUTE
        ):
            self._banks[bank][offset : offset + len(data)] = data
            return
        done = 0
        for bank, part in _pieces(address, address + len(data)):
            size = part.stop - part.start
            self._banks[bank][part] = data[done : done + size]
            done += size
        self._forget_code(address, address + len(data))

    def map(self, address: int, size: int, access: int) -> None:
        """Add zeroed pages where there are none, and give them all this access."""
        start, end = page_floor(address), page_ceiling(address + size)
        cost = self._chargeable(start, end, mapped=False)
        if not self._quota.take(cost):
            raise OutOfMemory
        try:
            for bank, _ in _pieces(start, end):
                if bank not in self._banks:
                    self._banks[bank] = attach_memory(self._uc, bank * _BANK_SIZE, _BANK_SIZE)
        except OSError as error:
            self._quota.give_back(cost)
            raise OutOfMemory from error
        self._charged += cost
        self.protect(address, size, access)

    def protect(self, address: int, size: int, access: int) -> None:
        # The processor has no way to allow writing or executing without reading.
        self._set_flags(address, address + size, MAPPED | access | (READ if access else 0))

    def unmap(self, address: int, size: int) -> None:
        for pages, _ in self.regions(page_floor(address), page_ceiling(address + size)):
            refund = self._chargeable(pages.start, pages.stop, mapped=True)
            self._quota.give_back(refund)
            self._charged -= refund
            self._set_flags(pages.start, pages.stop, 0)
            self._banks_with_holes.update(bank for bank, _ in _pieces(pages.start, pages.stop))
            self._unmapped_size += len(pages)
            self._erase(pages)

    def regions(self, start: int = 0, end: int = _ADDRESS_SPACE) -> list[tuple[range, int]]:
        """Each run of pages that have the same access, with that access."""
        flags = self._flags[start // PAGE_SIZE : end // PAGE_SIZE]
        return [
            (range(start + run.start() * PAGE_SIZE, start + run.end() * PAGE_SIZE), access)
            for access in range(8)
            if (value := bytes([MAPPED | access])) in flags
            for run in re.finditer(re.escape(value) * 2 + b"*", flags)
        ]

    def is_free(self, address: int, size: int) -> bool:
        return 1 not in self._pages_with(MAPPED, address, address + size)

    def find_free(self, size: int, within: range) -> int | None:
        """The highest address at which `size` bytes are free."""
        wanted = page_ceiling(size) // PAGE_SIZE
        taken = self._pages_with(MAPPED, within.start, within.stop)
        end = len(taken)
        while (end := taken.rfind(0, 0, end) + 1) >= wanted:
            obstacle = taken.find(1, end - wanted, end)
            if obstacle < 0:
                return within.start + (end - wanted) * PAGE_SIZE
            end = obstacle
        return None

    def copy_from(self, other: Memory) -> None:
        for pages, access in other.regions():
            self.map(pages.start, len(pages), access)
            self._copy(other._banks, pages)

    def release_quota(self) -> None:
        """Stop counting towards the limit, just before being closed."""
        self._quota.give_back(self._charged)
        self._charged = 0

    def close(self) -> None:
        self.release_quota()
        self.on_poke = None
        self.tables.close()
        self._flags.close()
        self._banks.clear()

    def _pages_with(self, flag: int, start: int, end: int) -> bytes:
        """A byte for each page of the range: 1 if it has the flag, else 0."""
        pages = self._flags[start // PAGE_SIZE : page_ceiling(end) // PAGE_SIZE]
        return pages.translate(_HAS_FLAG[flag])

    def _chargeable(self, start: int, end: int, *, mapped: bool) -> int:
        """The stack and what lies above it do not count towards the limit."""
        return self._pages_with(MAPPED, start, min(end, STACK.start)).count(mapped) * PAGE_SIZE

    def _set_flags(self, start: int, end: int, flags: int) -> None:
        start, end = page_floor(start), page_ceiling(end)
        if not self.is_free(start, end - start):
            self._forget_code(start, end)
            self.tables.flush()
        count = (end - start) // PAGE_SIZE
        self._flags[start // PAGE_SIZE : end // PAGE_SIZE] = bytes([flags]) * count
        self.tables.allow(start, end, flags & ~MAPPED)

    def _forget_code(self, start: int, end: int) -> None:
        """Unicorn does not see our writes, and would go on running its old translations."""
        if 1 in self._pages_with(EXECUTE, start, end):
            self._uc.ctl_flush_tb()

    def _erase(self, pages: range) -> None:
        """Zero unmapped pages. Once enough have piled up, hand them back to the host instead."""
        if self._unmapped_size < _BANK_SIZE:
            self.poke(pages.start, bytes(len(pages)))
            return
        for bank in self._banks_with_holes & self._banks.keys():
            self._renew(bank)
        self._banks_with_holes, self._unmapped_size = set(), 0

    def _renew(self, bank: int) -> None:
        """Replace a bank by a fresh one that holds only the pages still mapped."""
        start, old = bank * _BANK_SIZE, {bank: self._banks.pop(bank)}
        self._forget_code(start, start + _BANK_SIZE)
        # Unicorn looks for code there and takes a page fault, which would make the next a double.
        processor = self._uc.context_save()
        self._uc.mem_unmap(start, _BANK_SIZE)
        self._uc.context_restore(processor)
        if in_use := self.regions(start, start + _BANK_SIZE):
            self._banks[bank] = attach_memory(self._uc, start, _BANK_SIZE)
            for pages, _ in in_use:
                self._copy(old, pages)

    def _copy(self, banks: dict[int, mmap.mmap], pages: range) -> None:
        """Stretches of zeros are skipped, so that untouched memory stays free of cost."""
        for bank, part in _pieces(pages.start, pages.stop, _COPY_SIZE):
            data = banks[bank][part]
            if data != bytes(len(data)):
                self._banks[bank][part] = data
