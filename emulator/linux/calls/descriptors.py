"""Calls on the table of descriptors, and on open files as such."""

from __future__ import annotations

from diybench.emulator.linux.constants import (
    O_APPEND,
    O_CLOEXEC,
    O_NONBLOCK,
    S_IFDIR,
    S_IFMT,
    S_IFREG,
)
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.locks import get_lock, set_lock
from diybench.emulator.linux.pipes import make_pipe
from diybench.emulator.linux.process import Process, Wait

_F_DUPFD, _F_GETFD, _F_SETFD, _F_GETFL, _F_SETFL, _F_DUPFD_CLOEXEC = 0, 1, 2, 3, 4, 1030
_F_GETLK, _F_SETLK, _F_SETLKW = 5, 6, 7
_FD_CLOEXEC = 1
_SETTABLE_FLAGS = O_APPEND | O_NONBLOCK

_TCGETS, _TIOCGWINSZ, _FIONREAD = 0x5401, 0x5413, 0x541B
# struct termios as Linux sets up a new terminal: four words of flags, the line discipline, and
# the control characters.
_TERMINAL_SETTINGS = (
    0x500,
    0x5,
    0xBF,
    0x8A3B,
    0,
    b"\3\x1c\x7f\x15\4\0\1\0\x11\x13\x1a\0\x12\x0f\x17\x16",
)
_ROWS, _COLUMNS = 24, 80


def sys_close(process: Process, descriptor: int) -> int:
    process.descriptors.close(descriptor)
    return 0


def sys_dup(process: Process, descriptor: int) -> int:
    table = process.descriptors
    file = table.get(descriptor)
    return table.install(table.lowest_free(), file)


def sys_dup2(process: Process, descriptor: int, new: int) -> int:
    file = process.descriptors.get(descriptor)
    if new == descriptor:
        return new
    if not 0 <= new < process.kernel.limits.open_files:
        raise CallError(Errno.EBADF)
    return process.descriptors.install(new, file)


def sys_pipe(process: Process, address: int) -> int:
    return sys_pipe2(process, address, 0)


def sys_pipe2(process: Process, address: int, flags: int) -> int:
    if flags & ~(O_CLOEXEC | O_NONBLOCK):
        raise CallError(Errno.EINVAL)
    descriptors = process.descriptors.make_room(2)
    process.memory.pack("<2i", address, *descriptors)
    for descriptor, end in zip(descriptors, make_pipe(), strict=True):
        end.flags |= flags & O_NONBLOCK
        process.descriptors.install(descriptor, end, close_on_exec=bool(flags & O_CLOEXEC))
    return 0


def sys_fcntl(process: Process, descriptor: int, command: int, argument: int) -> int | Wait:
    table = process.descriptors
    file = table.get(descriptor)
    if command in (_F_DUPFD, _F_DUPFD_CLOEXEC) and argument < process.kernel.limits.open_files:
        return table.install(table.lowest_free(argument), file, close_on_exec=command != _F_DUPFD)
    if command == _F_GETFD:
        return _FD_CLOEXEC if descriptor in table.close_on_exec else 0
    if command == _F_GETLK:
        return get_lock(process, file, argument)
    if command in (_F_SETLK, _F_SETLKW):
        return set_lock(process, file, argument, wait=command == _F_SETLKW)
    if command == _F_GETFL:
        return file.flags
    if command == _F_SETFL:
        file.flags = file.flags & ~_SETTABLE_FLAGS | argument & _SETTABLE_FLAGS
    elif command == _F_SETFD and argument & _FD_CLOEXEC:
        table.close_on_exec.add(descriptor)
    elif command == _F_SETFD:
        table.close_on_exec.discard(descriptor)
    else:
        raise CallError(Errno.EINVAL)
    return 0


sys_fcntl64 = sys_fcntl


def sys_ioctl(process: Process, descriptor: int, request: int, address: int) -> int:
    file = process.descriptors.get(descriptor)
    if request == _FIONREAD and not file.is_folder:
        process.memory.pack("<I", address, file.unread() & 0xFFFFFFFF)
    elif file.is_terminal and request == _TCGETS:
        process.memory.pack("<4IB19s", address, *_TERMINAL_SETTINGS)
    elif file.is_terminal and request == _TIOCGWINSZ:
        process.memory.pack("<2H4x", address, _ROWS, _COLUMNS)
    else:
        raise CallError(Errno.ENOTTY)
    return 0


def sys_sync(process: Process) -> int:
    return 0


def sys_fsync(process: Process, descriptor: int) -> int:
    if process.descriptors.get(descriptor).status().mode & S_IFMT not in (S_IFREG, S_IFDIR):
        raise CallError(Errno.EINVAL)
    return 0


sys_fdatasync = sys_fsync
