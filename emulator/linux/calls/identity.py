"""Who and where the process is: always an ordinary user, alone on the same small machine."""

from __future__ import annotations

from diybench.emulator.linux.clock import SECOND, UPTIME
from diybench.emulator.linux.constants import INT_MAX, USER_ID, keeps_id
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.process import Process
from diybench.emulator.machine import THREAD_DESCRIPTORS
from diybench.runtime.image import PAGE_SIZE, STACK_SIZE

_INIT = 1
_UNLIMITED = 0xFFFFFFFF
_RANDOM_FLAGS, _MOST_RANDOM_BYTES = 7, 1 << 20
_UTSNAME = (b"Linux", b"diybench", b"6.1.0", b"#1", b"i686", b"(none)")

_RLIMIT_FSIZE, _RLIMIT_DATA, _RLIMIT_STACK, _RLIMIT_CORE = 1, 2, 3, 4
_RLIMIT_NPROC, _RLIMIT_NOFILE, _RLIMIT_AS, _RLIMIT_COUNT = 6, 7, 9, 16


def sys_getpid(process: Process) -> int:
    return process.pid


sys_gettid = sys_getpid


def sys_set_tid_address(process: Process, _address: int) -> int:
    return process.pid


def sys_getppid(process: Process) -> int:
    return process.parent.pid if process.parent else _INIT


def sys_getpgrp(process: Process) -> int:
    return process.kernel.first_pid


def sys_getpgid(process: Process, pid: int) -> int:
    if pid and pid not in process.table:
        raise CallError(Errno.ESRCH)
    return process.kernel.first_pid


def sys_getuid(process: Process) -> int:
    return USER_ID


def sys_getresuid(process: Process, *addresses: int) -> int:
    for address in addresses:
        process.memory.pack("<H", address, USER_ID)
    return 0


def sys_setuid(process: Process, wanted: int) -> int:
    return -Errno.EINVAL if wanted & 0xFFFF == 0xFFFF else sys_setresuid(process, wanted)


def sys_setresuid(process: Process, *wanted: int) -> int:
    return 0 if all(map(keeps_id, wanted)) else -Errno.EPERM


# The user and the group have the same id, and so have the session and the process group.
sys_geteuid = sys_getgid = sys_getegid = sys_getuid
sys_getuid32 = sys_geteuid32 = sys_getgid32 = sys_getegid32 = sys_getuid
sys_getresgid = sys_getresuid
sys_setgid = sys_setuid
sys_setreuid = sys_setregid = sys_setresgid = sys_setresuid
sys_getsid = sys_getpgid


def sys_nice(process: Process, increment: int) -> int:
    return -Errno.EPERM if increment < 0 else 0


def sys_uname(process: Process, address: int) -> int:
    process.memory.pack("65s" * len(_UTSNAME), address, *_UTSNAME)
    return 0


def sys_getrlimit(process: Process, resource: int, address: int) -> int:
    """This old form of the call reports no limit as INT_MAX."""
    return sys_ugetrlimit(process, resource, address, INT_MAX)


def sys_ugetrlimit(process: Process, resource: int, address: int, most: int = _UNLIMITED) -> int:
    if not 0 <= resource < _RLIMIT_COUNT:
        raise CallError(Errno.EINVAL)
    limits = process.kernel.limits
    limit = {
        _RLIMIT_FSIZE: limits.file_space,
        _RLIMIT_DATA: limits.memory,
        _RLIMIT_STACK: STACK_SIZE,
        _RLIMIT_CORE: 0,
        _RLIMIT_NPROC: limits.processes,
        _RLIMIT_NOFILE: limits.open_files,
        _RLIMIT_AS: limits.memory + STACK_SIZE,
    }.get(resource, most)
    process.memory.pack("<2I", address, *[min(limit, most)] * 2)
    return 0


def sys_sysinfo(process: Process, address: int) -> int:
    memory = process.kernel.memory
    total, free = (min(size // PAGE_SIZE, INT_MAX) for size in (memory.limit, memory.left))
    uptime = UPTIME // SECOND
    process.memory.pack("<I12x2I16xH10xI8x", address, uptime, total, free, 1, PAGE_SIZE)
    return 0


def sys_sched_getaffinity(process: Process, pid: int, size: int, address: int) -> int:
    if not size or size % 4:
        raise CallError(Errno.EINVAL)
    if pid and pid not in process.table:
        raise CallError(Errno.ESRCH)
    process.memory.pack("<I", address, 1)
    return 4


def sys_getrandom(process: Process, address: int, size: int, flags: int) -> int:
    from random import Random

    if flags & ~_RANDOM_FLAGS:
        raise CallError(Errno.EINVAL)
    kernel, size = process.kernel, min(size, _MOST_RANDOM_BYTES)
    source = Random(kernel.clock.read() if kernel.launch.repeatable else None)
    process.memory.write(address, source.randbytes(size))
    return size


def sys_set_thread_area(process: Process, address: int) -> int:
    """Of struct user_desc only the base is used: the segment is always 4 GB of writable data."""
    index, base = process.memory.unpack("<iI8x", address)
    if index == -1:
        index = THREAD_DESCRIPTORS[0]
        process.memory.pack("<i", address, index)
    if index not in THREAD_DESCRIPTORS:
        raise CallError(Errno.EINVAL)
    process.machine.set_data_segment(index, base)
    return 0
