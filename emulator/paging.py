"""PAE page tables, which map each guest page to itself and hold all memory protection.

Unicorn checks every store for self-modifying code unless the page has the no-execute bit, so paging
is what makes stores fast. It also makes faults exact. The processor reads the tables by physical
address and no page maps them, so the guest cannot reach them.
"""

from __future__ import annotations

import ctypes
import functools
import mmap
import struct
from array import array
from enum import IntFlag

from unicorn import Uc
from unicorn import unicorn_const as uc_const
from unicorn import x86_const as x86

from diybench.runtime.image import LARGE_PAGE_SIZE, PAGE_SIZE

_BASE = 0xFF000000
# Offsets from _BASE. The entries of all 2**20 pages come first, as one array.
_DIRECTORIES = 8 << 20
_DIRECTORY_POINTERS = _DIRECTORIES + 4 * PAGE_SIZE
_SIZE = _DIRECTORY_POINTERS + PAGE_SIZE
_TRIPWIRE = 0xFE000000

_PRESENT, _WRITABLE, _USER, _ACCESSED, _DIRTY, _NO_EXECUTE = 1, 2, 4, 0x20, 0x40, 1 << 63
_CR0_PAGING_AND_FPU = 0x80050033
_CR4_PAE_AND_SSE = 0x620
_EFER, _EFER_NO_EXECUTE = 0xC0000080, 0x800


class Access(IntFlag):
    """The values are those of mmap's PROT_ flags."""

    READ = 1
    WRITE = 2
    EXECUTE = 4


def attach_memory(uc: Uc, address: int, size: int) -> mmap.mmap:
    """Physical memory that Python can slice. It costs the host nothing until it is touched."""
    memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    host_address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    uc.mem_map_ptr(address, size, uc_const.UC_PROT_ALL, host_address)
    return memory


def _directory_pointers(directories: int) -> bytes:
    return struct.pack("<4Q", *(directories + i * PAGE_SIZE | _PRESENT for i in range(4)))


_DIRECT = _directory_pointers(_BASE + _DIRECTORIES)
_THROUGH_TRIPWIRE = _directory_pointers(_TRIPWIRE)


@functools.lru_cache(maxsize=16)
def _entries(values: range) -> array[int]:
    """Cached for the tables of the stack, which every process has."""
    return array("Q", values)


class PageTables:
    def __init__(self, uc: Uc) -> None:
        self._uc = uc
        self._tables = attach_memory(uc, _BASE, _SIZE)
        self._pointers = slice(_DIRECTORY_POINTERS, _DIRECTORY_POINTERS + len(_DIRECT))
        self._tables[self._pointers] = _DIRECT
        uc.mmio_map(_TRIPWIRE, 4 * PAGE_SIZE, self._trip, None, None, None)
        uc.reg_write(x86.UC_X86_REG_CR3, _BASE + _DIRECTORY_POINTERS)
        uc.reg_write(x86.UC_X86_REG_CR4, _CR4_PAE_AND_SSE)
        uc.reg_write(x86.UC_X86_REG_MSR, (_EFER, _EFER_NO_EXECUTE))
        uc.reg_write(x86.UC_X86_REG_CR0, _CR0_PAGING_AND_FPU)

    def allow(self, start: int, end: int, access: int, *, user: bool = True) -> None:
        """Set the protection of whole pages. Call `flush` after taking any right away."""
        flags = _ACCESSED | _DIRTY | (_USER if user else 0) | (_PRESENT if access else 0)
        flags |= _WRITABLE if access & Access.WRITE else 0
        flags |= 0 if access & Access.EXECUTE else _NO_EXECUTE
        for index in range(start // LARGE_PAGE_SIZE, (end - 1) // LARGE_PAGE_SIZE + 1):
            low, high = max(start, index * LARGE_PAGE_SIZE), min(end, (index + 1) * LARGE_PAGE_SIZE)
            entries = _entries(range(low + flags, high + flags, PAGE_SIZE))
            self._tables[8 * low // PAGE_SIZE : 8 * high // PAGE_SIZE] = entries
            table = _BASE + index * PAGE_SIZE | _PRESENT | _WRITABLE | _USER | _ACCESSED
            struct.pack_into("<Q", self._tables, _DIRECTORIES + 8 * index, table)

    def flush(self) -> None:
        self._uc.ctl(uc_const.UC_CTL_TLB_FLUSH, uc_const.UC_CTL_IO_WRITE)

    def withdraw(self) -> None:
        """Make every access fault, until a saved context is restored and `flush` is called."""
        self._uc.reg_write(x86.UC_X86_REG_CR3, _BASE + self._pointers.stop)  # Zeros follow them.
        self.flush()

    def flush_at_next_miss(self) -> None:
        """Let the TLB grow to fit the program. Safe from another thread while the guest runs.

        Unicorn's TLB covers 1 MB and is resized only when flushed, so a program with large arrays
        spends most of its time on misses. A guest that another thread has stopped cannot be
        resumed, as it may be half-way through an instruction. So the next table walk is led through
        memory-mapped I/O, whose callback flushes from the guest's own thread.
        """
        self._tables[self._pointers] = _THROUGH_TRIPWIRE

    def _trip(self, uc: Uc, offset: int, size: int, _: object) -> int:
        if self._tables[self._pointers] != _DIRECT:
            self._tables[self._pointers] = _DIRECT
            self.flush()
        start = _DIRECTORIES + offset
        return int.from_bytes(self._tables[start : start + size], "little")

    def close(self) -> None:
        self._tables.close()
