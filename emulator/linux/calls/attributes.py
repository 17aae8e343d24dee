"""Reading and changing what is known about a file: kind, size, permissions, owner and times."""

from __future__ import annotations

from diybench.emulator.linux.clock import SECOND
from diybench.emulator.linux.constants import GROUP_ID, INT_MAX, PERMISSIONS, USER_ID, keeps_id
from diybench.emulator.linux.descriptors import Status
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.filesystem import paths
from diybench.emulator.linux.filesystem.nodes import BLOCK_SIZE, NAME_MAX
from diybench.emulator.linux.filesystem.opened import OpenNode
from diybench.emulator.linux.process import Process

DEVICE = 0x801
_TMPFS_MAGIC = 0x01021994
_SECTOR_SIZE = 512


def sys_stat(process: Process, path: bytes, address: int) -> int:
    return _report(process, paths.find(process, path).status(), address)


def sys_lstat(process: Process, path: bytes, address: int) -> int:
    return _report(process, paths.find(process, path, follow=False).status(), address)


def sys_fstat(process: Process, descriptor: int, address: int) -> int:
    return _report(process, process.descriptors.get(descriptor).status(), address)


def sectors_of(status: Status) -> int:
    return -(-status.size // BLOCK_SIZE) * (BLOCK_SIZE // _SECTOR_SIZE)


def stat_fields(status: Status) -> tuple[int, ...]:
    """What struct stat and struct stat64 share, in their order."""
    times = (status.accessed, status.modified, status.changed)
    return (
        *(DEVICE, status.inode, status.mode, status.links, USER_ID, GROUP_ID),
        *(status.size, BLOCK_SIZE, sectors_of(status)),
        *(part & 0xFFFFFFFF for time in times for part in divmod(time, SECOND)),
    )


def _report(process: Process, status: Status, address: int) -> int:
    """Fill in a struct stat."""
    if status.size > INT_MAX or status.links > 0xFFFF:
        raise CallError(Errno.EOVERFLOW)
    process.memory.pack("<2I4H4x9I8x", address, *stat_fields(status))
    return 0


def sys_statfs(process: Process, path: bytes, address: int) -> int:
    paths.find(process, path)
    return _report_space(process, address)


def sys_fstatfs(process: Process, descriptor: int, address: int) -> int:
    process.descriptors.get(descriptor)
    return _report_space(process, address)


def _report_space(process: Process, address: int) -> int:
    """Fill in a struct statfs. Each file takes a block, so the counts serve for files too."""
    space = process.kernel.file_space
    total, free = (min(size // BLOCK_SIZE, INT_MAX) for size in (space.limit, space.left))
    counts = (total, free, free, total, free)
    fields = (_TMPFS_MAGIC, BLOCK_SIZE, *counts, NAME_MAX, BLOCK_SIZE)
    process.memory.pack("<7I8x2I20x", address, *fields)
    return 0


def sys_access(process: Process, path: bytes, rights: int) -> int:
    if rights & ~7:
        raise CallError(Errno.EINVAL)
    paths.require(paths.find(process, path), rights)
    return 0


def sys_chmod(process: Process, path: bytes, mode: int) -> int:
    paths.find(process, path).set_mode(mode & PERMISSIONS)
    return 0


def sys_fchmod(process: Process, descriptor: int, mode: int) -> int:
    file = process.descriptors.get(descriptor)
    if isinstance(file, OpenNode):
        file.node.set_mode(mode & PERMISSIONS)
    return 0


def sys_chown(process: Process, path: bytes, user: int, group: int) -> int:
    paths.find(process, path)
    return _keep_owner(user, group)


def sys_lchown(process: Process, path: bytes, user: int, group: int) -> int:
    paths.find(process, path, follow=False)
    return _keep_owner(user, group)


def sys_fchown(process: Process, descriptor: int, user: int, group: int) -> int:
    process.descriptors.get(descriptor)
    return _keep_owner(user, group)


def _keep_owner(user: int, group: int) -> int:
    return 0 if keeps_id(user) and keeps_id(group) else -Errno.EPERM


def sys_umask(process: Process, mask: int) -> int:
    old, process.umask = process.umask, mask & 0o777
    return old


def sys_utime(process: Process, path: bytes, address: int) -> int:
    if address:
        accessed, modified = (time * SECOND for time in process.memory.unpack("<2i", address))
    else:
        accessed = modified = process.kernel.clock.read()
    paths.find(process, path).set_times(accessed, modified)
    return 0
