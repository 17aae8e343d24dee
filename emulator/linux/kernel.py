"""What the processes of one run share: the clock, the limits, the file system and the warnings."""

from __future__ import annotations

import functools
import itertools
import os
import threading
from typing import TYPE_CHECKING

from diybench.emulator.launch import Launch, format_size
from diybench.emulator.linux.clock import Clock, VirtualClock
from diybench.emulator.machine import Machine
from diybench.emulator.observer import Observer
from diybench.emulator.outcome import Cause, Outcome
from diybench.emulator.quota import Quota

if TYPE_CHECKING:
    from diybench.emulator.linux.filesystem.nodes import Folder

_VIRTUAL_PID = 100
_MAX_WARNINGS = 100
_MAX_UNKNOWN_CALLS = 20


class Kernel:
    def __init__(self, launch: Launch, observer: Observer | None) -> None:
        self.launch = launch
        self.limits = limits = launch.limits
        self.observer = observer
        self.clock = VirtualClock() if launch.repeatable else Clock()
        self.memory = Quota(limits.memory)
        self.file_space = Quota(limits.file_space)
        self.open_files = Quota(limits.open_files)
        self.process_slots = Quota(limits.processes)
        self.first_pid = _VIRTUAL_PID if launch.repeatable else _VIRTUAL_PID + os.getpid() % 30000
        self.pids = itertools.count(self.first_pid)
        self.outcome: Outcome | None = None

        # The watchdog's thread uses these.
        self.wakeup = threading.Event()
        """Set when a waiting process may be able to go on."""
        self.halted: Cause | None = None
        self.machine: Machine | None = None
        """The one that is scheduled."""
        self.waiting_for_user = False

        self._warnings: dict[str, None] = {}
        self._unknown_calls: set[int] = set()

    @functools.cached_property
    def root(self) -> Folder:
        from diybench.emulator.linux.filesystem import mount

        return mount(self.launch, self.file_space, self.clock)

    def warn(self, message: str) -> None:
        if len(self._warnings) < _MAX_WARNINGS:
            self._warnings[message] = None

    def warn_unknown(self, number: int) -> None:
        """A program may try many, so they share one warning."""
        if len(self._unknown_calls) < _MAX_UNKNOWN_CALLS:
            self._unknown_calls.add(number)

    def with_warnings(self, outcome: Outcome) -> Outcome:
        if numbers := ", ".join(map(str, sorted(self._unknown_calls))):
            self.warn(f"unknown system call numbers fail with ENOSYS: the program used {numbers}")
        limits = self.limits
        reached = [
            f"the limit of {limit} was reached, and a system call failed; raise it with {flag}"
            for quota, limit, flag in (
                (self.memory, f"{format_size(limits.memory)} of memory", "--memory"),
                (self.file_space, f"{format_size(limits.file_space)} of files", "--max-file-space"),
                (self.open_files, f"{limits.open_files} open files", "--max-open-files"),
                (self.process_slots, f"{limits.processes} processes", "--max-processes"),
            )
            if quota.refused
        ]
        return outcome._replace(warnings=(*self._warnings, *reached))
