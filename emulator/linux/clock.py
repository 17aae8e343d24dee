"""The guest's time, in nanoseconds since 1970: the host's, or a virtual one that repeats."""

from __future__ import annotations

import threading
import time

SECOND = 10**9
UPTIME = 1000 * SECOND
"""How long the machine has been up when a run starts."""


class Clock:
    def __init__(self) -> None:
        self.start = time.time_ns()
        self._origin = time.monotonic_ns()

    @property
    def now(self) -> int:
        """The time as the scheduler sees it."""
        return self.start + time.monotonic_ns() - self._origin

    def read(self) -> int:
        """The time as a system call reports it."""
        return self.now

    def has_reached(self, deadline: int | None) -> bool:
        return deadline is not None and self.now >= deadline

    def count(self, instructions: int) -> None:
        """Note that the guest has run so many instructions."""

    def sleep(self, until: int | None, wakeup: threading.Event) -> None:
        """Let time pass, unless something outside the guest happens first."""
        wakeup.wait(None if until is None else min((until - self.now) / SECOND, 3600))


class VirtualClock(Clock):
    """Moves only when it is read, when counted instructions run, and when everyone sleeps."""

    _START = 1_000_000_000 * SECOND
    _READING = 100_000
    _INSTRUCTION = 100

    def __init__(self) -> None:
        super().__init__()
        self.start = self._now = self._START

    @property
    def now(self) -> int:
        return self._now

    def read(self) -> int:
        self._now += self._READING  # So that a loop that watches the clock comes to an end.
        return self._now

    def count(self, instructions: int) -> None:
        self._now += instructions * self._INSTRUCTION

    def sleep(self, until: int | None, wakeup: threading.Event) -> None:
        if until is None:
            wakeup.wait()
        else:
            self._now = max(self._now, until)
