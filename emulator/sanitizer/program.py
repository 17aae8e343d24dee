"""What the symbols and the line table say about a program's code: whose it is, and its role."""

from __future__ import annotations

import re
from enum import Enum, auto
from functools import cache

from diybench.runtime.image import Image
from diybench.runtime.library import is_library_file, is_private

_ALLOCATOR_ROUTINES = ("malloc", "calloc", "realloc", "memalign", "free")
_CHARACTER_WRITERS = ("putchar", "putc", "fputc")
_ALLOCATOR_FILE = "libc/malloc.asm"
_RETURNS_64_BITS = re.compile(r"^ll|ll$|64|di\d?$|div|max$|maxabs")
_C_LIBRARY_START = "__libc_start_main"
_STDIO = ("printf", "fprintf", "scanf", "__isoc99_scanf", "puts", "putchar", "getchar", "fflush")
# These read whole words beyond the end of a string, or look at the contents of freed blocks.
_READS_AHEAD = re.compile(r"_*(GI_+)?(str|stp|w?mem|rawmem|wc[sp]|r?index|(int_|libc_|c)?free)")


class Role(Enum):
    USER = auto()
    LIBRARY = auto()
    ALLOCATOR = auto()
    READS_AHEAD = auto()
    """One of the routines of glibc or musl that Valgrind replaces. They go unchecked."""


class Program:
    def __init__(self, image: Image) -> None:
        self.image = image
        self.role = cache(self._role)
        self.is_library = cache(self._is_library)
        self.scratch_registers = cache(self._scratch_registers)
        self._has_c_library = any(symbol.name == _C_LIBRARY_START for symbol in image.symbols)
        self.allocator = {
            symbol.address: routine
            for symbol in image.symbols
            if (routine := symbol.name.removeprefix("libc.")) in _ALLOCATOR_ROUTINES
            and self.role(symbol.address) is Role.ALLOCATOR
        }
        """The entry points of our own malloc and its family."""
        self.character_writers = {
            symbol.address
            for symbol in image.symbols
            if symbol.name in _CHARACTER_WRITERS and self.is_library(symbol.address)
        }

    def is_unchecked(self, address: int) -> bool:
        return self.role(address) in (Role.ALLOCATOR, Role.READS_AHEAD)

    def is_exported(self, address: int) -> bool:
        symbol = self.image.symbol_at(address)
        return bool(symbol and symbol.address == address and symbol.is_global)

    def function_name(self, address: int) -> str:
        symbol = self.image.symbol_at(address)
        return self.image.name_of(symbol) if symbol else f"the function at {address:#x}"

    def _is_library(self, address: int) -> bool:
        return self.role(address) in (Role.LIBRARY, Role.ALLOCATOR)

    def _role(self, address: int) -> Role:
        location = self.image.location_at(address)
        if location and is_library_file(location.file):
            return Role.ALLOCATOR if location.file.endswith(_ALLOCATOR_FILE) else Role.LIBRARY
        symbol = self.image.symbol_at(address) if self._has_c_library else None
        return Role.READS_AHEAD if symbol and _READS_AHEAD.match(symbol.name) else Role.USER

    def _scratch_registers(self, callee: int) -> tuple[str, ...]:
        """Those that hold nothing after a call. Only public library routines are known to."""
        symbol = self.image.symbol_at(callee)
        if not symbol or is_private(symbol.name):
            return ()
        if not self.is_library(callee) and not (self._has_c_library and symbol.name in _STDIO):
            return ()
        return ("ecx",) if _RETURNS_64_BITS.search(symbol.name) else ("ecx", "edx")
