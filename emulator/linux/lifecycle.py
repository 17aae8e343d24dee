"""How a process starts and ends: admission, exit, death by a signal, and reaping."""

from __future__ import annotations

from diybench.emulator import errata
from diybench.emulator.linux.constants import SIG_IGN, Signal
from diybench.emulator.linux.kernel import Kernel
from diybench.emulator.linux.process import Process
from diybench.emulator.linux.unflushed import describe_lost_output
from diybench.emulator.machine import Machine
from diybench.emulator.outcome import Cause, Outcome, Stop


def admit(process: Process, parent: Machine | None = None) -> None:
    process.table[process.pid] = process
    if observer := process.kernel.observer:
        observer.started(process.machine, parent)
    # Last, so that an observer's hook sees the instruction.
    errata.correct(process.machine, parent)


def retire(kernel: Kernel, machine: Machine) -> None:
    for warning in machine.warnings.values():
        kernel.warn(warning)
    # A child's buffers begin as copies of its parent's, and it is right to drop those.
    if machine.pid == kernel.first_pid:
        for warning in describe_lost_output(machine, kernel.outcome):
            kernel.warn(warning)
    try:
        if kernel.observer:
            kernel.observer.finished(machine)
    finally:
        machine.close()


def finish(process: Process, status: int) -> None:
    if process.pid == process.kernel.first_pid:
        process.kernel.outcome = Outcome(status)
    _end(process, status << 8)


def kill(process: Process, cause: Cause) -> None:
    if process.pid == process.kernel.first_pid:
        # A shell says nothing when `program | head` ends this way.
        stop = None if cause.signal == Signal.SIGPIPE else stop_of(process.machine, cause)
        process.kernel.outcome = Outcome(cause.status, stop)
    elif cause.kind == "fault":
        frame = stop_of(process.machine, cause).backtrace[0].frames[0]
        line = f" at {frame.location.place}" if frame.location else ""
        process.kernel.warn(f"a child process crashed in {frame.function}{line}: {cause.message}")
    _end(process, cause.signal)


def reap(process: Process) -> None:
    del process.table[process.pid]
    process.kernel.process_slots.give_back(1)


def stop_of(machine: Machine, cause: Cause) -> Stop:
    from diybench.emulator.backtrace import locate

    return locate(machine, cause)


def _end(process: Process, wait_status: int) -> None:
    process.ended, process.wait_status, process.wait = True, wait_status, None
    process.descriptors.close_all()
    retire(process.kernel, process.detach())
    for child in [child for child in process.table.values() if child.parent is process]:
        child.parent = None
        if child.ended:
            reap(child)
    if parent := process.parent:
        parent.signal(Signal.SIGCHLD)
    if parent is None or parent.actions[Signal.SIGCHLD].handler == SIG_IGN:
        reap(process)
