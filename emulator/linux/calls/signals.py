"""Sending, handling and waiting for signals. Delivery itself is in linux/delivery.py."""

from __future__ import annotations

from diybench.emulator.linux.clock import SECOND
from diybench.emulator.linux.constants import SA_NODEFER, SA_RESETHAND, Signal
from diybench.emulator.linux.delivery import MASK_SIZE, RT_CONTEXT_OFFSET, leave_handler
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.process import Action, Process, Wait

_LAST_SIGNAL = 64
_SIG_BLOCK, _SIG_UNBLOCK, _SIG_SETMASK = range(3)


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


def sys_tkill(process: Process, thread: int, signal: int) -> int:
    return sys_tgkill(process, thread, thread, signal)


def sys_tgkill(process: Process, pid: int, thread: int, signal: int) -> int:
    if pid <= 0 or thread <= 0:
        raise CallError(Errno.EINVAL)
    return sys_kill(process, pid, signal) if pid == thread else -Errno.ESRCH


def sys_signal(process: Process, signal: int, handler: int) -> int:
    return _set_action(process, signal, Action(handler, SA_RESETHAND | SA_NODEFER)).handler


def sys_rt_sigaction(process: Process, signal: int, new: int, old: int, size: int) -> int:
    if size != MASK_SIZE:
        raise CallError(Errno.EINVAL)
    action = Action(*process.memory.unpack("<3IQ", new)) if new else None
    previous = _set_action(process, signal, action)
    if old:
        process.memory.pack("<3IQ", old, *previous)
    return 0


def _set_action(process: Process, signal: int, action: Action | None) -> Action:
    """Gives the previous action."""
    if not 0 < signal <= _LAST_SIGNAL or (action and signal in (Signal.SIGKILL, Signal.SIGSTOP)):
        raise CallError(Errno.EINVAL)
    previous = process.actions[signal]
    process.actions[signal] = action or previous
    if action and process.ignores(signal) and signal in process.pending:
        process.pending.remove(signal)
    return previous


def sys_rt_sigprocmask(process: Process, how: int, new: int, old: int, size: int) -> int:
    previous = process.blocked
    if size != MASK_SIZE:
        raise CallError(Errno.EINVAL)
    if new:
        (mask,) = process.memory.unpack("<Q", new)
        masks = {_SIG_BLOCK: previous | mask, _SIG_UNBLOCK: previous & ~mask, _SIG_SETMASK: mask}
        if how not in masks:
            raise CallError(Errno.EINVAL)
        process.blocked = masks[how]
        if process.next_signal():
            process.machine.pause()
    if old:
        process.memory.pack("<Q", old, previous)
    return 0


def sys_sigreturn(process: Process, offset: int = 0) -> Wait:
    """A wait that ends at once, so that the registers are replaced while the machine is stopped."""
    return Wait("to return from a signal handler", lambda: leave_handler(process, offset))


def sys_rt_sigreturn(process: Process) -> Wait:
    return sys_sigreturn(process, RT_CONTEXT_OFFSET)


def sys_alarm(process: Process, seconds: int) -> int:
    now, old = process.kernel.clock.now, process.alarm
    process.alarm = now + seconds * SECOND if seconds else None
    process.machine.pause()  # The scheduler must now keep time slices short.
    return 0 if old is None else max((old - now + SECOND // 2) // SECOND, 1)


def sys_pause(process: Process) -> Wait:
    return Wait("for a signal", lambda: None, restarts=False)
