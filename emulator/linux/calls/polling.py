"""Waiting for any of several descriptors."""

from __future__ import annotations

from diybench.emulator.linux.clock import SECOND
from diybench.emulator.linux.constants import POLLERR, POLLHUP, POLLIN, POLLNVAL, POLLOUT, POLLPRI
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.process import Process, Wait, at_once_or

_POLLRDNORM, _POLLWRNORM = 0x40, 0x100
_SELECT_EVENTS = (POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI)
"""What makes a descriptor ready in each of select's three sets."""


def sys_poll(process: Process, address: int, count: int, milliseconds: int) -> int | Wait:
    if count > process.kernel.limits.open_files:
        raise CallError(Errno.EINVAL)
    memory, clock, files = process.memory, process.kernel.clock, process.descriptors.files
    requests = [memory.unpack("<iH2x", address + 8 * index) for index in range(count)]
    deadline = None if milliseconds < 0 else clock.read() + milliseconds * SECOND // 1000

    def events(descriptor: int, wanted: int) -> int:
        if descriptor not in files:
            return 0 if descriptor < 0 else POLLNVAL
        found = files[descriptor].events()
        found |= (_POLLRDNORM if found & POLLIN else 0) | (_POLLWRNORM if found & POLLOUT else 0)
        return found & (wanted | POLLERR | POLLHUP)

    def attempt() -> int | None:
        results = [events(*request) for request in requests]
        for index, result in enumerate(results):
            memory.pack("<H", address + 8 * index + 6, result)
        ready = count - results.count(0)
        return ready if ready or clock.has_reached(deadline) else None

    read = (files[fd] for fd, wanted in requests if fd in files and wanted & (POLLIN | _POLLRDNORM))
    return at_once_or(Wait("in poll", attempt, deadline, tuple(read), restarts=False))


def sys_select(process: Process, arguments: int) -> int | Wait:
    memory, clock = process.memory, process.kernel.clock
    count, *sets, timeout = memory.unpack("<i4I", arguments)
    deadline = clock.read() + _duration(process, timeout) if timeout else None
    if count < 0:
        raise CallError(Errno.EINVAL)
    count = min(count, process.kernel.limits.open_files)
    size = (count + 31) // 32 * 4
    masks = [
        int.from_bytes(memory.read(fd_set, size), "little") if fd_set else 0 for fd_set in sets
    ]
    watched = [
        {fd: process.descriptors.get(fd) for fd in range(count) if mask >> fd & 1} for mask in masks
    ]

    def report_time_left() -> None:
        if deadline is not None:
            left = max(deadline - clock.now, 0) // 1000
            memory.pack("<2I", timeout, *divmod(left, 1_000_000))

    def attempt() -> int | None:
        ready = [
            sum(1 << fd for fd, file in files.items() if file.events() & events)
            for files, events in zip(watched, _SELECT_EVENTS, strict=True)
        ]
        if not any(ready) and not clock.has_reached(deadline):
            return None
        for address, mask in zip(sets, ready, strict=True):
            if address:
                memory.write(address, mask.to_bytes(size, "little"))
        report_time_left()
        return sum(mask.bit_count() for mask in ready)

    read = tuple(watched[0].values())
    return at_once_or(Wait("in select", attempt, deadline, read, report_time_left, restarts=False))


def _duration(process: Process, timeval: int) -> int:
    seconds, microseconds = process.memory.unpack("<2i", timeval)
    if seconds < 0 or microseconds < 0:
        raise CallError(Errno.EINVAL)
    return int(seconds * SECOND + microseconds * 1000)
