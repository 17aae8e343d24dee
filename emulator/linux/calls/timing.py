"""Reading the clock, and sleeping."""

from __future__ import annotations

from diybench.emulator.linux.clock import SECOND
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.loader import CLOCK_TICKS
from diybench.emulator.linux.process import Process, Wait

_TICK = SECOND // CLOCK_TICKS
_UPTIME = 1000 * SECOND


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


def sys_times(process: Process, address: int) -> int:
    """All time counts as user time."""
    clock = process.kernel.clock
    now = clock.read()
    if address:
        own = process.time + now - process.slice_began
        process.memory.pack("<I4xI4x", address, own // _TICK, process.children_time // _TICK)
    return (_UPTIME + now - clock.start) // _TICK & 0xFFFFFFFF


def sys_nanosleep(process: Process, request: int, remainder: int) -> Wait:
    seconds, nanoseconds = process.memory.unpack("<2i", request)
    if seconds < 0 or not 0 <= nanoseconds < SECOND:
        raise CallError(Errno.EINVAL)
    clock = process.kernel.clock
    deadline = clock.now + seconds * SECOND + nanoseconds

    def attempt() -> int | None:
        return 0 if clock.has_reached(deadline) else None

    def report_time_left() -> None:
        if remainder:
            process.memory.pack("<2I", remainder, *divmod(max(deadline - clock.now, 0), SECOND))

    return Wait("for a sleep to end", attempt, deadline, interrupted=report_time_left)
