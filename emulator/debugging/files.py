"""The protocol's file transfer, by which gdb fetches the executable. No other file is served."""

from __future__ import annotations

import struct
from typing import NamedTuple

from diybench.emulator.debugging.connection import MAX_PACKET, escaped

_DESCRIPTOR = b"F3"
_NO_SUCH_FILE = b"F-1,2"
_READABLE_FILE = 0o100555


class Executable(NamedTuple):
    """An ELF file with the program's symbols and source lines."""

    name: bytes
    data: bytes


def answer_file_request(request: bytes, executable: Executable) -> bytes:
    """`request` is what follows `vFile:`."""
    operation, _, arguments = request.partition(b":")
    match operation, arguments.split(b","):
        case b"open", [name, b"0", _]:
            return _DESCRIPTOR if name == executable.name.hex().encode() else _NO_SUCH_FILE
        case b"pread", [_, count, offset]:
            start, size = int(offset, 16), min(int(count, 16), MAX_PACKET // 2 - 16)
            return _with_length(executable.data[start : start + size])
        case b"fstat", _:
            return _with_length(struct.pack(">8xI16xQ28x", _READABLE_FILE, len(executable.data)))
        case ((b"close" | b"setfs"), _):
            return b"F0"
    return b""


def _with_length(data: bytes) -> bytes:
    return b"F%x;%b" % (len(data), escaped(data))
