"""One run: starts the first process, schedules them all, and says how it ended."""

from __future__ import annotations

import threading

from diybench.emulator.launch import format_size
from diybench.emulator.linux.errors import Halt
from diybench.emulator.linux.kernel import Kernel
from diybench.emulator.linux.lifecycle import admit, retire, stop_of
from diybench.emulator.linux.loader import load
from diybench.emulator.linux.process import Process, living_in
from diybench.emulator.linux.scheduler import Debugger, Scheduler
from diybench.emulator.linux.streams import Input, Output
from diybench.emulator.machine import Machine
from diybench.emulator.memory import OutOfMemory
from diybench.emulator.outcome import LIMIT_STATUS, Cause, LoadError, Outcome, Stop
from diybench.emulator.quota import Quota
from diybench.runtime.image import Image

_UNLIMITED = 1 << 62


class Run:
    def __init__(self, kernel: Kernel, image: Image, debugger: Debugger | None = None) -> None:
        self.kernel, self._image, self._debugger = kernel, image, debugger
        self._table: dict[int, Process] = {}
        self._teardown = threading.Lock()

    def complete(self) -> Outcome:
        try:
            if self._start():
                Scheduler(self.kernel, self._table, self._debugger).run()
        except Halt as halt:
            self._halt(halt.cause)
        finally:
            with self._teardown:
                self._end_all()
        assert self.kernel.outcome is not None
        return self.kernel.with_warnings(self.kernel.outcome)

    def interrupt(self, cause: Cause) -> None:
        """Stop everything, from another thread."""
        self.kernel.halted = cause
        self.kernel.wakeup.set()
        if machine := self.kernel.machine:
            machine.interrupt()

    def abandon(self, cause: Cause) -> Outcome | None:
        """From another thread: the outcome so far, if the guest is stuck inside a hook."""
        with self._teardown:
            machine = self.kernel.machine
            if machine is None or not machine.running:
                return None
            return self.kernel.with_warnings(Outcome(cause.status, stop_of(machine, cause)))

    def _start(self) -> bool:
        kernel, launch, limits = self.kernel, self.kernel.launch, self.kernel.limits
        if launch.directory is not None or launch.files:
            _ = kernel.root  # A mistake in these is reported before anything runs.
        machine = Machine(self._image, next(kernel.pids), kernel.memory)
        try:
            load(machine, launch.argv, launch.environment)
        except LoadError:
            machine.close()
            raise
        except OutOfMemory:
            kernel.outcome = Outcome(LIMIT_STATUS, _too_large(self._image, limits.memory))
            kernel.memory.refused = False
            machine.close()
            return False
        process = Process(kernel, self._table, machine, None)
        output = Quota(_UNLIMITED if limits.output is None else limits.output)
        process.descriptors.install(0, Input(launch.stdin, kernel.wakeup))
        process.descriptors.install(1, Output(launch.stdout, output, kernel.warn))
        process.descriptors.install(2, Output(launch.stderr, output, kernel.warn))
        kernel.process_slots.used = 1
        admit(process)
        return True

    def _halt(self, cause: Cause) -> None:
        """Report on the process that was running, or else on the oldest."""
        kernel, living = self.kernel, living_in(self._table)
        if cause.kind == "deadlock" and kernel.outcome:
            kernel.warn(f"the program left processes behind that could never go on: {cause.help}")
            return
        blamed = min(living, key=lambda one: (bool(one.wait), one.machine is not kernel.machine))
        message = cause.message
        if blamed.pid != kernel.first_pid:
            message += f" in process {blamed.pid}"
        if blamed.wait and cause.kind != "deadlock":
            message += f" while waiting {blamed.wait.purpose}"
        for process in living:
            process.descriptors.close_all()  # The host may be out of descriptors for our imports.
        stop = stop_of(blamed.machine, cause._replace(message=message))
        kernel.outcome = Outcome(cause.status, stop)

    def _end_all(self) -> None:
        living, self.kernel.machine = living_in(self._table), None
        self._table.clear()
        for process in living:
            process.wait = None
            process.descriptors.close_all()
            retire(self.kernel, process.detach())


def _too_large(image: Image, limit: int) -> Stop:
    size = sum(segment.size for segment in image.segments)
    message = f"the memory limit of {format_size(limit)} is too low for the program"
    advice = f"its code and data take {format_size(size)}; raise the limit with --memory"
    return Stop("memory", message, image.entry, "", (), help=advice)
