"""A file system that exists only for the length of a run."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping
from typing import TypeVar

from diybench.emulator.linux.clock import Clock
from diybench.emulator.linux.constants import S_IFDIR, S_IFLNK, S_IFMT, S_IFREG
from diybench.emulator.linux.descriptors import Status
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.filesystem.nodes import BLOCK_SIZE, File, Folder, Link, Node
from diybench.emulator.outcome import LoadError
from diybench.emulator.quota import Quota
from diybench.runtime.elf import format as elf_format

_N = TypeVar("_N", bound=Node)


class _Volume:
    def __init__(self, space: Quota, clock: Clock) -> None:
        self.space, self.clock = space, clock
        self.inodes = itertools.count(2)


class _Node(Node):
    def __init__(self, volume: _Volume, mode: int) -> None:
        super().__init__(volume.space)
        self._volume = volume
        self._mode = mode
        self._inode = next(volume.inodes)
        self.links = 0
        self._accessed = self._modified = self._changed = volume.clock.now

    def status(self) -> Status:
        times = (self._accessed, self._modified, self._changed)
        return Status(self._mode, self._inode, self.links, self._size(), *times)

    def set_mode(self, permissions: int) -> None:
        self._mode = self._mode & S_IFMT | permissions
        self._changed = self._volume.clock.now

    def set_times(self, accessed: int, modified: int) -> None:
        self._accessed, self._modified, self._changed = accessed, modified, self._volume.clock.now

    def _size(self) -> int:
        return BLOCK_SIZE

    def _touch(self) -> None:
        self._modified = self._changed = self._volume.clock.now


class _Link(_Node, Link):
    def __init__(self, volume: _Volume, target: bytes) -> None:
        super().__init__(volume, S_IFLNK | 0o777)
        self._target = target

    def target(self) -> bytes:
        return self._target

    def _size(self) -> int:
        return len(self._target)


class _File(_Node, File):
    def __init__(self, volume: _Volume, permissions: int, contents: bytes = b"") -> None:
        super().__init__(volume, S_IFREG | permissions)
        self._contents = bytearray(contents)

    def read(self, offset: int, count: int) -> bytes:
        return bytes(self._contents[offset : offset + count])

    def _size(self) -> int:
        return len(self._contents)

    def _store(self, offset: int, data: bytes | memoryview) -> None:
        self._set_size(max(offset, len(self._contents)))
        self._contents[offset : offset + len(data)] = data

    def _set_size(self, size: int) -> None:
        self._contents += bytes(max(size - len(self._contents), 0))
        del self._contents[size:]
        self._touch()


class _Folder(_Node, Folder):
    def __init__(self, volume: _Volume, permissions: int) -> None:
        super().__init__(volume, S_IFDIR | permissions)
        self.parent = self
        self._entries: dict[bytes, _Node] = {}
        self._subfolders = 0

    def status(self) -> Status:
        return super().status()._replace(links=0 if self.removed else 2 + self._subfolders)

    def lookup(self, name: bytes) -> Node | None:
        return self._entries.get(name)

    def names(self) -> list[bytes]:
        return list(self._entries)

    def make_file(self, name: bytes, permissions: int) -> File:
        file = self.add_name(name, _File(self._volume, permissions))
        file.open(reading=True, writing=True)
        return file

    def make_folder(self, name: bytes, permissions: int) -> Folder:
        return self.add_name(name, _Folder(self._volume, permissions))

    def make_link(self, name: bytes, target: bytes) -> Link:
        return self.add_name(name, _Link(self._volume, target))

    def add_name(self, name: bytes, node: _N) -> _N:
        entry: Node = node
        assert isinstance(entry, _Node)
        self._entries[name] = entry
        entry.links += 1
        if isinstance(entry, Folder):
            entry.parent, entry.name = self, name
            self._subfolders += 1
        self._touch()
        return node

    def remove(self, name: bytes, node: Node) -> None:
        if isinstance(node, Folder) and node.names():
            raise CallError(Errno.ENOTEMPTY)
        self._drop(name)

    def move(self, name: bytes, node: Node, folder: Folder, new_name: bytes) -> None:
        if replaced := folder.lookup(new_name):
            folder.remove(new_name, replaced)
        self._drop(name)
        folder.add_name(new_name, node)

    def _drop(self, name: bytes) -> None:
        entry = self._entries.pop(name)
        entry.links -= 1
        self._subfolders -= isinstance(entry, Folder)
        self._touch()


def make_root(files: Mapping[str, bytes], space: Quota, clock: Clock) -> Folder:
    """A file that starts like an ELF executable may be executed."""
    volume = _Volume(space, clock)
    root = _Folder(volume, 0o755)
    for path, contents in files.items():
        *parents, name = [os.fsencode(part) for part in path.split("/") if part != "."] or [b""]
        folder: Node | None = root
        for part in parents:
            if isinstance(folder, Folder):
                folder = folder.lookup(part) or folder.make_folder(part, 0o755)
        if {b"", b".."} & {*parents, name} or not isinstance(folder, Folder):
            raise LoadError(f"{path!r} is not a path inside the program's folder")
        permissions = 0o755 if contents.startswith(elf_format.MAGIC) else 0o644
        folder.add_name(name, _File(volume, permissions, contents))
    return root


def make_nameless_file(size: int, clock: Clock) -> File:
    """What anonymous shared memory is kept in. It counts as memory, not as file space."""
    return _File(_Volume(Quota(0), clock), 0o600, bytes(size))
