"""The forms of open and stat that C libraries use: relative to an open folder, and 64-bit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from diybench.emulator.linux.calls.attributes import DEVICE, sectors_of, stat_fields
from diybench.emulator.linux.calls.files import sys_open
from diybench.emulator.linux.calls.folders import open_folder
from diybench.emulator.linux.clock import SECOND
from diybench.emulator.linux.constants import GROUP_ID, USER_ID
from diybench.emulator.linux.descriptors import Status
from diybench.emulator.linux.filesystem import paths
from diybench.emulator.linux.filesystem.nodes import BLOCK_SIZE
from diybench.emulator.linux.process import Process

_AT_FDCWD, _AT_SYMLINK_NOFOLLOW, _AT_EMPTY_PATH = -100, 0x100, 0x1000
_STATX_BASIC_STATS = 0x7FF


@contextmanager
def _starting_at(process: Process, folder: int, path: bytes) -> Iterator[None]:
    working = process.folder
    if folder != _AT_FDCWD and not path.startswith(b"/"):
        process.folder = open_folder(process, folder).node
    try:
        yield
    finally:
        process.folder = working


def sys_openat(process: Process, folder: int, path: bytes, flags: int, mode: int) -> int:
    with _starting_at(process, folder, path):
        return sys_open(process, path, flags, mode)


def _status(process: Process, folder: int, path: bytes, flags: int) -> Status:
    if not path and flags & _AT_EMPTY_PATH:
        if folder != _AT_FDCWD:
            return process.descriptors.get(folder).status()
        path = b"."
    with _starting_at(process, folder, path):
        return paths.find(process, path, follow=not flags & _AT_SYMLINK_NOFOLLOW).status()


def sys_stat64(process: Process, path: bytes, address: int) -> int:
    return sys_fstatat64(process, _AT_FDCWD, path, address, 0)


def sys_lstat64(process: Process, path: bytes, address: int) -> int:
    return sys_fstatat64(process, _AT_FDCWD, path, address, _AT_SYMLINK_NOFOLLOW)


def sys_fstat64(process: Process, descriptor: int, address: int) -> int:
    return sys_fstatat64(process, descriptor, b"", address, _AT_EMPTY_PATH)


def sys_fstatat64(process: Process, folder: int, path: bytes, address: int, flags: int) -> int:
    status = _status(process, folder, path, flags)
    process.memory.pack("<Q4x5I12xQIQ6IQ", address, *stat_fields(status), status.inode)
    return 0


def sys_statx(
    process: Process, folder: int, path: bytes, flags: int, _wanted: int, address: int
) -> int:
    status = _status(process, folder, path, flags)
    times = (status.accessed, 0, status.changed, status.modified)
    process.memory.pack(
        "<2I8x3IH2x3Q8x" + "qI4x" * 4 + "8x2I112x",
        address,
        *(_STATX_BASIC_STATS, BLOCK_SIZE, status.links, USER_ID, GROUP_ID, status.mode),
        *(status.inode, status.size, sectors_of(status)),
        *(part for time in times for part in divmod(time, SECOND)),
        *divmod(DEVICE, 256),
    )
    return 0
