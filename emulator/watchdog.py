"""Runs the guest in a thread of its own, while the calling thread watches the time and Ctrl-C.

Python handles Ctrl-C only in the main thread and between bytecodes, never while the guest spins in
Unicorn. Waiting here instead needs no signals, so it works from any thread and on any system.
"""

from __future__ import annotations

import math
import threading
import time

from diybench.emulator.linux.constants import Signal
from diybench.emulator.linux.kernel import Kernel
from diybench.emulator.linux.run import Run
from diybench.emulator.outcome import Cause, Outcome

_FIRST_TICK = 0.002
_LONGEST_TICK = 0.1  # On Windows, Ctrl-C does not cut a wait short.
_TICK_GROWTH = 1.25
_RETRY = 0.01
_PATIENCE = 0.3


class _Guest(threading.Thread):
    def __init__(self, run: Run) -> None:
        super().__init__(name="diybench guest", daemon=True)
        self._run = run
        self.done = threading.Event()
        self.result: Outcome | BaseException

    def run(self) -> None:
        try:
            self.result = self._run.complete()
        except BaseException as error:
            self.result = error
        self.done.set()


def supervise(run: Run) -> Outcome:
    guest = _Guest(run)
    try:
        guest.start()
        cause = _watch(run.kernel, guest.done)
    except KeyboardInterrupt:
        if guest.ident is None:
            raise
        cause = Cause("interrupted", "interrupted", signal=Signal.SIGINT)
    except BaseException:
        _halt(run, guest.done, Cause("interrupted", "cancelled"))
        raise
    if cause and (abandoned := _halt(run, guest.done, cause)):
        return abandoned
    if isinstance(guest.result, BaseException):
        raise guest.result
    return guest.result


def _watch(kernel: Kernel, done: threading.Event) -> Cause | None:
    """Wait until the guest is done, or there is a reason to stop it."""
    timeout = kernel.limits.timeout
    left = math.inf if timeout is None else timeout
    tick, before = _FIRST_TICK, time.monotonic()
    while not done.wait(min(tick, left)):
        now = time.monotonic()
        is_excused = kernel.observer and kernel.observer.excuses_elapsed_time()
        if not (kernel.waiting_for_user or is_excused):
            left -= now - before
        if left <= 0:
            return Cause(
                "timeout",
                f"the time limit of {timeout:g} s was reached",
                "if the program only needs longer, raise the limit with --timeout",
            )
        if machine := kernel.machine:
            machine.let_tlb_grow()
        tick, before = min(tick * _TICK_GROWTH, _LONGEST_TICK), now
    return None


def _halt(run: Run, done: threading.Event, cause: Cause) -> Outcome | None:
    """Stop the guest. If it is stuck writing to a stream that nobody reads, report without it."""
    give_up = time.monotonic() + _PATIENCE
    while True:
        run.interrupt(cause)  # Repeated, since Unicorn misses a stop that comes as it starts.
        if done.wait(_RETRY):
            return None
        if time.monotonic() > give_up and (outcome := run.abandon(cause)):
            return outcome
