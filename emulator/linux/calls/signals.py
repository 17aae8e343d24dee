"""Sending, handling and waiting for signals. Delivery itself is in linux/delivery.py."""

from __future__ import annotations

from diybench.emulator.linux.clock import SECOND
from diybench.emulator.linux.constants import SIG_DFL, SIG_IGN, Signal
from diybench.emulator.linux.delivery import leave_handler
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.process import Process, Wait

_LAST_SIGNAL = 64


def sys_kill(process: Process, pid: int, signal: int) -> int:
    kernel = process.kernel
    if pid in (0, -kernel.first_pid):
        targets = list(process.table.values())
    elif pid == -1:
        targets = [other for other in process.table.values() if other is not process]
    else:
        targets = [process.table[pid]] if pid in process.table else []
    if not targets:
        raise CallError(Errno.ESRCH)
    if not 0 <= signal <= _LAST_SIGNAL:
        raise CallError(Errno.EINVAL)
    for target in targets if signal else ():
        target.signal(signal)
    return 0


def sys_signal(process: Process, signal: int, handler: int) -> int:
    if not 0 < signal <= _LAST_SIGNAL or signal in (Signal.SIGKILL, Signal.SIGSTOP):
        raise CallError(Errno.EINVAL)
    old = process.handlers.pop(signal, SIG_DFL)
    if handler != SIG_DFL:
        process.handlers[signal] = handler
    if handler == SIG_IGN and signal in process.pending:
        process.pending.remove(signal)
    return old


def sys_sigreturn(process: Process) -> Wait:
    """A wait that is over at once: registers are best replaced while the machine stands still."""
    return Wait("to return from a signal handler", lambda: leave_handler(process))


def sys_alarm(process: Process, seconds: int) -> int:
    now, old = process.kernel.clock.now, process.alarm
    process.alarm = now + seconds * SECOND if seconds else None
    process.machine.pause()  # The scheduler must now keep time slices short.
    return 0 if old is None else max((old - now + SECOND // 2) // SECOND, 1)


def sys_pause(process: Process) -> Wait:
    return Wait("for a signal", lambda: None)
