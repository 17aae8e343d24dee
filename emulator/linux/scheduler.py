"""Round-robin scheduling, oldest first, so that the same run always interleaves the same way.

A time slice ends when the process waits, or after so many instructions. Counting them is slow,
so a process runs uncounted when only a system call of its own could give another something to do.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Protocol

from diybench.emulator.linux import dispatch
from diybench.emulator.linux.constants import SA_RESTART, Signal
from diybench.emulator.linux.descriptors import OpenFile
from diybench.emulator.linux.errors import Errno, Halt
from diybench.emulator.linux.kernel import Kernel
from diybench.emulator.linux.process import Process, Wait, living_in
from diybench.emulator.machine import Trap
from diybench.emulator.outcome import Cause

_TIME_SLICE = 20_000
_LONG_STREAK = 50
"""In time slices. Switching counting on or off discards translated code, so it is done rarely."""


class Debugger(Protocol):
    """May hold a process before any time slice, and takes over the delivery of its signals."""

    def before_slice(self, process: Process) -> None: ...

    def deliver(self, process: Process, signal: int) -> None: ...

    def deliver_fault(self, process: Process, trap: Trap) -> None: ...


class Scheduler:
    def __init__(
        self, kernel: Kernel, table: dict[int, Process], debugger: Debugger | None
    ) -> None:
        self._kernel, self._table, self._debugger = kernel, table, debugger
        self._instructions_left = kernel.limits.instructions
        self._last_active: Process | None = None
        self._streak = 0

    def run(self) -> None:
        kernel = self._kernel
        while living := living_in(self._table):
            kernel.wakeup.clear()
            progress = False
            for process in living:
                if kernel.halted:
                    raise Halt(kernel.halted)
                if self._run_slice(process, living):
                    progress = True
                    self._streak = self._streak + 1 if process is self._last_active else 0
                    self._last_active = process
                if kernel.wakeup.is_set():
                    self._streak = 0
            if not progress and not kernel.wakeup.is_set():
                self._idle(living)

    def _run_slice(self, process: Process, living: list[Process]) -> bool:
        """Whether anything happened."""
        if self._debugger:
            self._debugger.before_slice(process)
            if process.ended:
                return True
        if self._kernel.clock.has_reached(process.alarm):
            process.alarm = None
            process.signal(Signal.SIGALRM)
        if Signal.SIGKILL not in process.pending and self._is_held(process):
            return False
        process.synchronise()
        if process.wait:
            self._resume(process, process.wait)
        if process.pending and (signal := process.next_signal()):
            from diybench.emulator.linux.delivery import deliver

            process.pending.remove(signal)
            (self._debugger.deliver if self._debugger else deliver)(process, signal)
            return True
        if process.wait:
            return False
        may_run_on = process.alarm is None and not self._debugger
        if may_run_on and len(living) == 1:
            self._execute(process, 0, self._serve)
        elif may_run_on and self._is_only_runnable(process, living):
            self._execute(process, 0, self._serve_and_yield)
        else:
            self._execute(process, _TIME_SLICE, self._serve)
        return True

    def _is_only_runnable(self, process: Process, living: list[Process]) -> bool:
        """The others have long been waiting, and for nothing that time or input could bring."""
        if process is not self._last_active or self._streak < _LONG_STREAK:
            return False
        deadline, inputs = self._awaited(living)
        return deadline is None and not inputs

    def _is_held(self, process: Process) -> bool:
        if process.stopped:
            return True
        others = self._table.values()
        return process.wait is not None and any(other.vfork_parent is process for other in others)

    def _resume(self, process: Process, wait: Wait) -> None:
        result = dispatch.with_errno(wait.attempt)
        # Only a handler cuts a call short: other signals end the process, or stop it for a time.
        if result is None and (signal := process.next_signal()) and process.catches(signal):
            result = dispatch.with_errno(wait.interrupted) if wait.interrupted else None
            if result is None and wait.restarts and process.actions[signal].flags & SA_RESTART:
                process.restart_call()
                return
            result = -Errno.EINTR if result is None else result
        if result is not None:
            process.wait = None
            self._return(process, result)

    def _execute(self, process: Process, budget: int, serve: Callable[[Process], None]) -> None:
        kernel, machine, left = self._kernel, process.machine, self._instructions_left
        kernel.machine = machine
        if left is not None and left <= _TIME_SLICE and kernel.observer:
            left = kernel.observer.recount(left)
        if left == 0:
            message = f"the limit of {kernel.limits.instructions:,} instructions was reached"
            advice = "if the program only needs more, raise the limit with --max-instructions"
            raise Halt(Cause("instructions", message, advice))
        if left is not None:
            budget = min(left, _TIME_SLICE)

        process.slice_began = kernel.clock.now
        executed = machine.run(partial(serve, process), budget, exact=left is not None)
        kernel.clock.count(executed)
        process.time += kernel.clock.now - process.slice_began
        if left is not None:
            self._instructions_left = left - executed
        process.synchronise()
        if machine.trap:
            from diybench.emulator.linux.delivery import deliver_fault

            machine.leave_copy()
            debugger = self._debugger
            (debugger.deliver_fault if debugger else deliver_fault)(process, machine.trap)

    def _serve(self, process: Process) -> None:
        if process.shared_mappings:
            process.synchronise()
        result = dispatch.serve(process)
        if isinstance(result, Wait):
            process.wait = result
            process.machine.pause()
        elif result is not None:
            self._return(process, result)

    def _serve_and_yield(self, process: Process) -> None:
        process.machine.pause()
        self._serve(process)

    def _return(self, process: Process, result: int) -> None:
        if process.shared_mappings:
            process.synchronise()
        process.machine.call_registers.set_result(result)
        if observer := self._kernel.observer:
            observer.returned(process.machine, result)

    def _awaited(self, living: list[Process]) -> tuple[int | None, list[OpenFile]]:
        """The next deadline, and the streams whose input some process waits for."""
        free = [process for process in living if not self._is_held(process)]
        waits = [process.wait for process in free if process.wait]
        times = [wait.deadline for wait in waits] + [process.alarm for process in free]
        deadline = min((time for time in times if time is not None), default=None)
        return deadline, [file for wait in waits for file in wait.files if file.is_input_stream]

    def _idle(self, living: list[Process]) -> None:
        """Nobody can run: sleep until a deadline or input, or report that neither will come."""
        kernel = self._kernel
        deadline, inputs = self._awaited(living)
        if deadline is None and not inputs:
            raise Halt(_deadlock(living))
        kernel.waiting_for_user = any(file.is_terminal for file in inputs)
        kernel.clock.sleep(deadline, kernel.wakeup)
        kernel.waiting_for_user = False


def _deadlock(living: list[Process]) -> Cause:
    def state(process: Process) -> str:
        return f"waits {process.wait.purpose}" if process.wait else "is stopped by a signal"

    states = [f"process {process.pid} {state(process)}" for process in living]
    if len(states) > 5:
        states[4:] = [f"{len(states) - 4} more wait too"]
    who = "the program waits" if len(living) == 1 else "every process waits"
    return Cause("deadlock", f"deadlock: {who} for something that cannot happen", "; ".join(states))
