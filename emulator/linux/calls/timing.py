"""Reading the clock, and sleeping."""

from __future__ import annotations

from diybench.emulator.linux.clock import SECOND, UPTIME
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.loader import CLOCK_TICKS
from diybench.emulator.linux.process import Process, Wait

_TICK = SECOND // CLOCK_TICKS
_REAL_CLOCKS, _UPTIME_CLOCKS, _PROCESS_CLOCKS = (0, 5), (1, 4, 6, 7), (2, 3)
_TIMER_ABSTIME = 1
_RUSAGE_SELF, _RUSAGE_CHILDREN, _RUSAGE_THREAD = 0, -1, 1


def sys_time(process: Process, address: int) -> int:
    seconds = process.kernel.clock.read() // SECOND & 0xFFFFFFFF
    if address:
        process.memory.pack("<I", address, seconds)
    return seconds


def sys_gettimeofday(process: Process, address: int, zone: int) -> int:
    if address:
        seconds, nanoseconds = divmod(process.kernel.clock.read(), SECOND)
        process.memory.pack("<2I", address, seconds & 0xFFFFFFFF, nanoseconds // 1000)
    if zone:
        process.memory.write(zone, bytes(8))
    return 0


def sys_clock_gettime(process: Process, clock: int, address: int, layout: str = "<2I") -> int:
    process.memory.pack(layout, address, *divmod(_reading(process, clock), SECOND))
    return 0


def sys_clock_gettime64(process: Process, clock: int, address: int) -> int:
    return sys_clock_gettime(process, clock, address, "<2Q")


def _reading(process: Process, clock: int) -> int:
    now = process.kernel.clock.read()
    if clock in _UPTIME_CLOCKS:
        return UPTIME + now - process.kernel.clock.start
    if clock in _PROCESS_CLOCKS:
        return process.time + now - process.slice_began
    if clock in _REAL_CLOCKS:
        return now
    raise CallError(Errno.EINVAL)


def sys_getrusage(process: Process, who: int, address: int) -> int:
    if who not in (_RUSAGE_SELF, _RUSAGE_CHILDREN, _RUSAGE_THREAD):
        raise CallError(Errno.EINVAL)
    own = _reading(process, _PROCESS_CLOCKS[0])
    time = process.children_time if who == _RUSAGE_CHILDREN else own
    process.memory.pack("<2I64x", address, time // SECOND, time % SECOND // 1000)
    return 0


def sys_times(process: Process, address: int) -> int:
    """All time counts as user time."""
    clock = process.kernel.clock
    now = clock.read()
    if address:
        own = process.time + now - process.slice_began
        process.memory.pack("<I4xI4x", address, own // _TICK, process.children_time // _TICK)
    return (UPTIME + now - clock.start) // _TICK & 0xFFFFFFFF


def sys_nanosleep(process: Process, request: int, remainder: int) -> Wait:
    return _sleep(process, request, remainder, 0)


def sys_clock_nanosleep(
    process: Process, clock: int, flags: int, request: int, remainder: int
) -> Wait:
    now = _reading(process, clock)
    if flags & _TIMER_ABSTIME:
        return _sleep(process, request, 0, now)
    return _sleep(process, request, remainder, 0)


def _sleep(process: Process, request: int, remainder: int, elapsed: int) -> Wait:
    seconds, nanoseconds = process.memory.unpack("<2i", request)
    if seconds < 0 or not 0 <= nanoseconds < SECOND:
        raise CallError(Errno.EINVAL)
    clock = process.kernel.clock
    deadline = clock.now + seconds * SECOND + nanoseconds - elapsed

    def attempt() -> int | None:
        return 0 if clock.has_reached(deadline) else None

    def report_time_left() -> None:
        if remainder:
            process.memory.pack("<2I", remainder, *divmod(max(deadline - clock.now, 0), SECOND))

    return Wait(
        "for a sleep to end", attempt, deadline, interrupted=report_time_left, restarts=False
    )
