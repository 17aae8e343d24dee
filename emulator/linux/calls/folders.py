"""Making, removing, entering and listing folders."""

from __future__ import annotations

import struct
from collections.abc import Callable

from diybench.emulator.linux.constants import PATH_MAX, S_IFMT, S_ISVTX
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.filesystem import paths
from diybench.emulator.linux.filesystem.nodes import Folder, Node
from diybench.emulator.linux.filesystem.opened import OpenFolder
from diybench.emulator.linux.process import Process

_CANNOT_REMOVE = {b"": Errno.EBUSY, b".": Errno.EINVAL, b"..": Errno.ENOTEMPTY}
_ENTRY_HEADER = struct.Struct("<IIH")
_ENTRY_HEADER_64 = struct.Struct("<QQHB")
_Record = Callable[[int, int, int, bytes], bytes]


def sys_mkdir(process: Process, path: bytes, mode: int) -> int:
    def make(folder: Folder, name: bytes) -> Folder:
        paths.require_room_below(folder)
        return folder.make_folder(name, mode & (S_ISVTX | 0o777) & ~process.umask)

    paths.create(process, paths.resolve(process, path, follow=False), make)
    return 0


def sys_rmdir(process: Process, path: bytes) -> int:
    place = paths.resolve(process, path, follow=False)
    if place.is_special:
        raise CallError(_CANNOT_REMOVE[place.name])
    node = place.existing()
    paths.require(place.folder, paths.MAY_WRITE)
    if not isinstance(node, Folder):
        raise CallError(Errno.ENOTDIR)
    paths.remove(place)
    return 0


def sys_chdir(process: Process, path: bytes) -> int:
    return _enter(process, paths.find(process, path))


def sys_fchdir(process: Process, descriptor: int) -> int:
    return _enter(process, open_folder(process, descriptor).node)


def _enter(process: Process, node: Node) -> int:
    if not isinstance(node, Folder):
        raise CallError(Errno.ENOTDIR)
    paths.require(node, paths.MAY_EXECUTE)
    process.folder = node
    return 0


def sys_getcwd(process: Process, address: int, size: int) -> int:
    folder = paths.working_folder(process)
    if folder.removed:
        raise CallError(Errno.ENOENT)
    path = b"/" + b"/".join(part.name for part in reversed(folder.lineage())) + b"\0"
    if len(path) > min(size, PATH_MAX):
        raise CallError(Errno.ENAMETOOLONG if len(path) > PATH_MAX else Errno.ERANGE)
    process.memory.write(address, path)
    return len(path)


def sys_getdents(process: Process, descriptor: int, address: int, size: int) -> int:
    """Fills in struct linux_dirent records, each with the file's kind in its last byte."""

    def record(inode: int, position: int, kind: int, name: bytes) -> bytes:
        length = (_ENTRY_HEADER.size + len(name) + 2 + 3) & -4
        start = _ENTRY_HEADER.pack(inode, position, length) + name
        return start.ljust(length - 1, b"\0") + bytes([kind])

    return _list(process, descriptor, address, size, record)


def sys_getdents64(process: Process, descriptor: int, address: int, size: int) -> int:
    def record(inode: int, position: int, kind: int, name: bytes) -> bytes:
        length = (_ENTRY_HEADER_64.size + len(name) + 1 + 7) & -8
        return (_ENTRY_HEADER_64.pack(inode, position, length, kind) + name).ljust(length, b"\0")

    return _list(process, descriptor, address, size, record)


def _list(process: Process, descriptor: int, address: int, size: int, record: _Record) -> int:
    folder, used = open_folder(process, descriptor), 0
    while entry := folder.next_entry():
        name, status = entry
        data = record(status.inode, folder.position + 1, (status.mode & S_IFMT) >> 12, name)
        if used + len(data) > size:
            return used or -Errno.EINVAL
        process.memory.write(address + used, data)
        folder.position += 1
        used += len(data)
    return used


def sys_readdir(process: Process, descriptor: int, address: int, _count: int) -> int:
    """Fills in one struct old_linux_dirent."""
    folder = open_folder(process, descriptor)
    entry = folder.next_entry()
    if entry is None:
        return 0
    name, status = entry
    header = _ENTRY_HEADER.pack(status.inode, folder.position, len(name))
    process.memory.write(address, header + name + b"\0")
    folder.position += 1
    return 1


def open_folder(process: Process, descriptor: int) -> OpenFolder:
    file = process.descriptors.get(descriptor)
    if not isinstance(file, OpenFolder):
        raise CallError(Errno.ENOTDIR)
    return file
