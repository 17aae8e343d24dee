"""Resolves the guest's paths, one name at a time, as path_resolution(7) describes.

This is what keeps the guest in. The walk only ever moves between nodes of its own tree: `..` at the
root stays there, and an absolute path or link starts from that root.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.filesystem.nodes import BLOCK_SIZE, NAME_MAX, Folder, Link, Node
from diybench.emulator.linux.process import Process

MAY_READ, MAY_WRITE, MAY_EXECUTE = 4, 2, 1

_MAX_LINKS = 40
_MAX_DEPTH = 100
"""Of folders. The host's own tools must still be able to remove what the guest leaves."""

_N = TypeVar("_N", bound=Node)


class Place(NamedTuple):
    """Where a path ends: a name in a folder, and what has that name."""

    folder: Folder
    name: bytes
    """Empty for the root."""
    node: Node | None
    must_be_folder: bool
    """The path ends with a slash."""

    @property
    def is_special(self) -> bool:
        return self.name in (b"", b".", b"..")

    def existing(self) -> Node:
        if self.node is None:
            raise CallError(Errno.ENOENT)
        if self.must_be_folder and not isinstance(self.node, Folder):
            raise CallError(Errno.ENOTDIR)
        return self.node


def require(node: Node, rights: int) -> None:
    """The guest owns every file, so the owner's bits decide."""
    if rights & ~(node.status().mode >> 6):
        raise CallError(Errno.EACCES)


def working_folder(process: Process) -> Folder:
    return process.folder or process.kernel.root


def resolve(process: Process, path: bytes, *, follow: bool) -> Place:
    """`follow` says whether to follow a link that is the last name."""
    if not path:
        raise CallError(Errno.ENOENT)
    root = process.kernel.root
    folder = root if path.startswith(b"/") else working_folder(process)
    names, must_be_folder, links = _names(path), path.endswith(b"/"), 0
    while names:
        name = names.pop()
        node = _step(folder, name)
        if isinstance(node, Link) and (names or follow):
            links += 1
            if links > _MAX_LINKS:
                raise CallError(Errno.ELOOP)
            target = node.target()
            must_be_folder |= not names and target.endswith(b"/")
            folder = root if target.startswith(b"/") else folder
            names += _names(target)
        elif not names:
            return Place(folder, name, node, must_be_folder)
        elif isinstance(node, Folder):
            folder = node
        else:
            raise CallError(Errno.ENOTDIR if node else Errno.ENOENT)
    return Place(root, b"", root, True)


def find(process: Process, path: bytes, *, follow: bool = True) -> Node:
    return resolve(process, path, follow=follow or path.endswith(b"/")).existing()


def create(process: Process, place: Place, make: Callable[[Folder, bytes], _N]) -> _N:
    """Have `make` add a new name, if the guest may and there is space."""
    if place.node:
        raise CallError(Errno.EEXIST)
    if place.folder.removed:
        raise CallError(Errno.ENOENT)
    require(place.folder, MAY_WRITE)
    space = process.kernel.file_space
    if not space.take(BLOCK_SIZE):
        raise CallError(Errno.ENOSPC)
    try:
        node = make(place.folder, place.name)
    except CallError:
        space.give_back(BLOCK_SIZE)
        raise
    node.named()
    return node


def require_room_below(folder: Folder, moved: Folder | None = None) -> None:
    """Refuse to nest a new folder, or a tree that is being moved, too deeply."""
    level = [moved] if moved else []
    for _ in range(_MAX_DEPTH - len(folder.lineage())):
        children = (parent.lookup(name) for parent in level for name in parent.names())
        level = [child for child in children if isinstance(child, Folder)]
        if not level:
            return
    raise CallError(Errno.ENAMETOOLONG)


def is_last_name(node: Node) -> bool:
    return isinstance(node, Folder) or node.status().links <= 1


def remove(place: Place) -> None:
    node = place.existing()
    last = is_last_name(node)
    place.folder.remove(place.name, node)
    node.unnamed(last=last)


def _names(path: bytes) -> list[bytes]:
    """Last first."""
    return [name for name in reversed(path.split(b"/")) if name]


def _step(folder: Folder, name: bytes) -> Node | None:
    require(folder, MAY_EXECUTE)
    if name == b".":
        return folder
    if name == b"..":
        return folder.parent
    if len(name) > NAME_MAX:
        raise CallError(Errno.ENAMETOOLONG)
    return None if folder.removed else folder.lookup(name)
