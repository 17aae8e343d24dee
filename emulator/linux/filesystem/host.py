"""A file system kept in one folder of the host.

The host never resolves a path that the guest chose. It is given one checked name at a time, under
a folder that is first confirmed to be the one that was found there, and it follows no links.
"""

from __future__ import annotations

import errno
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from diybench.emulator.linux.descriptors import Status
from diybench.emulator.linux.errors import CallError, Errno, from_host
from diybench.emulator.linux.filesystem.links import LinkStore, guest_target, is_junction
from diybench.emulator.linux.filesystem.nodes import File, Folder, Link, Node
from diybench.emulator.outcome import LoadError
from diybench.emulator.quota import Quota

_N = TypeVar("_N", bound=Node)

WINDOWS = os.name == "nt"
_OPEN_FLAGS = sum(getattr(os, name, 0) for name in ("O_NOFOLLOW", "O_BINARY", "O_NONBLOCK"))

# On Windows these are separators, drives, streams, wildcards, aliases of other names, or devices.
_SPECIAL_ON_WINDOWS = re.compile(
    r'[\x00-\x1f\\:*?"<>|]|[. ]\Z|\A(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|\Z)',
    re.IGNORECASE,
)


@contextmanager
def _host_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EILSEQ:  # macOS takes only names in UTF-8.
            raise CallError(Errno.EINVAL) from error
        raise from_host(error) from error
    except ValueError as error:  # A name that the host cannot encode, or finds too long.
        raise CallError(Errno.EINVAL) from error


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


class _Volume:
    def __init__(self, path: str, space: Quota) -> None:
        self.path, self.space = path, space
        self.links = LinkStore(path)
        self.nodes: dict[tuple[int, int], _Node] = {}
        """One node for each file, so that a change made by one name is seen by all."""


class _Node(Node):
    parent: Folder
    name: bytes
    """With `parent`, where it was last seen."""
    _special_bits = 0
    """Set-id and sticky bits that the guest has set. The host's file never gets them."""

    def __init__(self, volume: _Volume, status: os.stat_result) -> None:
        super().__init__(volume.space)
        self._volume = volume
        self._last_status = status

    @property
    def _is_root(self) -> bool:
        return isinstance(self, Folder) and self.parent is self

    def path(self) -> str:
        """Its place on the host. Raises ENOENT if something else is there now."""
        names = [] if self._is_root else [self.name]
        names += [folder.name for folder in self.parent.lineage()]
        with _host_errors():
            path = os.path.join(self._volume.path, *map(os.fsdecode, reversed(names)))
            status = os.lstat(path)
        if not self.matches(status):
            raise CallError(Errno.ENOENT)
        self._last_status = status
        return path

    def matches(self, status: os.stat_result) -> bool:
        same_file = _identity(status) == _identity(self._last_status)
        return same_file and type(self) is _kind(status)

    def status(self) -> Status:
        found = self._host_status()
        # Windows has no execute bits, and one cannot be set.
        mode = found.st_mode | self._special_bits | (0o111 if WINDOWS else 0)
        times = (found.st_atime_ns, found.st_mtime_ns, found.st_ctime_ns)
        return Status(mode, found.st_ino % 0xFFFFFFFF, found.st_nlink, found.st_size, *times)

    def _host_status(self) -> os.stat_result:
        self.path()
        return self._last_status

    def set_mode(self, permissions: int) -> None:
        with _host_errors():
            os.chmod(self._chmod_target(), permissions & 0o777)
        self._special_bits = permissions & ~0o777

    def _chmod_target(self) -> str | int:
        return self._changeable_path()

    def set_times(self, accessed: int, modified: int) -> None:
        with _host_errors():
            os.utime(self._changeable_path(), ns=(accessed, modified))

    def _changeable_path(self) -> str:
        if not isinstance(self, File | Folder) or self._is_root:
            raise CallError(Errno.EPERM)
        return self.path()

    def unnamed(self, *, last: bool) -> None:
        super().unnamed(last=last)
        if last:  # The host may give its number to the next new file.
            self._volume.nodes.pop(_identity(self._last_status), None)


class _Link(_Node, Link):
    def target(self) -> bytes:
        with _host_errors():
            return guest_target(os.readlink(self.path()))

    def status(self) -> Status:
        return super().status()._replace(size=len(self.target()))


class _File(_Node, File):
    """Holds one descriptor of the host for as long as the guest has it open."""

    _descriptor = -1
    _reading = _writing = False

    def adopt(self, descriptor: int, *, reading: bool, writing: bool) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
        self._descriptor, self._reading, self._writing = descriptor, reading, writing

    def open(self, *, reading: bool, writing: bool) -> None:
        reading, writing = reading or self._reading, writing or self._writing
        if (reading, writing) != (self._reading, self._writing):
            access = os.O_RDWR if reading and writing else os.O_WRONLY if writing else os.O_RDONLY
            with _host_errors():
                descriptor = os.open(self.path(), access | _OPEN_FLAGS)
            self.adopt(descriptor, reading=reading, writing=writing)
        super().open(reading=reading, writing=writing)

    def close(self) -> None:
        super().close()
        if not self._users:
            self.adopt(-1, reading=False, writing=False)

    def read(self, offset: int, count: int) -> bytes:
        with _host_errors():
            count = min(count, os.fstat(self._descriptor).st_size - offset)
            if count <= 0:
                return b""
            os.lseek(self._descriptor, offset, os.SEEK_SET)
            return os.read(self._descriptor, count)

    def _chmod_target(self) -> str | int:
        by_descriptor = self._descriptor >= 0 and os.chmod in os.supports_fd
        return self._descriptor if by_descriptor else super()._chmod_target()

    def _store(self, offset: int, data: bytes | memoryview) -> None:
        with _host_errors():
            os.lseek(self._descriptor, offset, os.SEEK_SET)
            while data:
                data = data[os.write(self._descriptor, data) :]

    def _set_size(self, size: int) -> None:
        with _host_errors():
            os.ftruncate(self._descriptor, size)

    def _host_status(self) -> os.stat_result:
        return os.fstat(self._descriptor) if self._descriptor >= 0 else super()._host_status()


class _Folder(_Node, Folder):
    def lookup(self, name: bytes) -> _Node | None:
        with _host_errors():
            try:
                status = os.lstat(self._path_of(name))
            except FileNotFoundError:
                return None
        node = self._volume.nodes.get(_identity(status))
        if node is None or not node.matches(status):
            node = self._volume.nodes[_identity(status)] = _kind(status)(self._volume, status)
        elif node._is_root or (isinstance(node, Folder) and node in self.lineage()):
            raise CallError(Errno.ELOOP)  # A mount of a folder inside itself.
        node.parent, node.name = self, name
        return node

    def names(self) -> list[bytes]:
        with _host_errors():
            return [os.fsencode(name) for name in os.listdir(self.path())]

    def make_file(self, name: bytes, permissions: int) -> File:
        flags = os.O_CREAT | os.O_EXCL | os.O_RDWR | _OPEN_FLAGS
        with _host_errors():
            descriptor = os.open(self._path_of(name), flags, 0o600)
        file = self._made(name, _File)
        file.adopt(descriptor, reading=True, writing=True)
        file.open(reading=True, writing=True)
        file.set_mode(permissions)  # The host's own umask must play no part.
        return file

    def make_folder(self, name: bytes, permissions: int) -> Folder:
        with _host_errors():
            os.mkdir(self._path_of(name))
        folder = self._made(name, _Folder)
        folder.set_mode(permissions)
        return folder

    def make_link(self, name: bytes, target: bytes) -> Link:
        with _host_errors():
            os.symlink(self._volume.links.host_target(target), self._path_of(name))
        return self._made(name, _Link)

    def add_name(self, name: bytes, node: Node) -> Node:
        with _host_errors():
            if isinstance(node, _File):
                os.link(node.path(), self._path_of(name))
            elif isinstance(node, _Link) and os.link in os.supports_follow_symlinks:
                os.link(node.path(), self._path_of(name), follow_symlinks=False)
            else:
                raise CallError(Errno.EPERM)
        return node

    def remove(self, name: bytes, node: Node) -> None:
        with _host_errors():
            (os.rmdir if isinstance(node, Folder) else os.unlink)(self._path_of(name))

    def move(self, name: bytes, node: Node, folder: Folder, new_name: bytes) -> None:
        assert isinstance(folder, _Folder)
        with _host_errors():
            os.replace(self._path_of(name), folder._path_of(new_name))
        folder.lookup(new_name)  # Which notes the node's new place.

    def status(self) -> Status:
        return super().status()._replace(links=0) if self.removed else super().status()

    def _host_status(self) -> os.stat_result:
        return self._last_status if self.removed else super()._host_status()

    def _path_of(self, name: bytes) -> str:
        text = os.fsdecode(name)
        if WINDOWS and _SPECIAL_ON_WINDOWS.search(text):
            raise CallError(Errno.EINVAL)
        return os.path.join(self.path(), text)

    def _made(self, name: bytes, kind: type[_N]) -> _N:
        node = self.lookup(name)
        if not isinstance(node, kind):
            raise CallError(Errno.EIO)
        return node


def _kind(status: os.stat_result) -> type[_Node]:
    if stat.S_ISLNK(status.st_mode):
        return _Link
    if is_junction(status):
        return _Node
    if stat.S_ISDIR(status.st_mode):
        return _Folder
    return _File if stat.S_ISREG(status.st_mode) else _Node


def make_root(directory: str, space: Quota) -> Folder:
    path = os.path.realpath(directory)
    if not os.path.isdir(path):
        raise LoadError(f"cannot share {directory}: it is not a folder")
    volume, status = _Volume(path, space), os.lstat(path)
    root = volume.nodes[_identity(status)] = _Folder(volume, status)
    root.parent = root
    return root
