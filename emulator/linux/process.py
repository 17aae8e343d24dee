"""What the kernel knows about one process, and how a system call makes it wait."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from diybench.emulator.linux.constants import (
    CONTINUED,
    IGNORED_SIGNALS,
    SIG_DFL,
    SIG_IGN,
    STOP_SIGNALS,
    Signal,
    signal_bit,
)
from diybench.emulator.linux.descriptors import Descriptors, OpenFile
from diybench.emulator.linux.kernel import Kernel
from diybench.emulator.linux.loader import initial_break
from diybench.emulator.machine import Machine

if TYPE_CHECKING:
    from diybench.emulator.linux.filesystem.nodes import Folder
    from diybench.emulator.linux.shared_memory import SharedMapping


class Wait(NamedTuple):
    """Returned by a call that cannot finish yet. The scheduler asks `attempt` until it can."""

    purpose: str
    """Completes "it is waiting ...", in reports."""
    attempt: Callable[[], int | None]
    deadline: int | None = None
    """When to try again, even if nothing else has happened."""
    files: tuple[OpenFile, ...] = ()
    """The files whose input it waits for."""
    interrupted: Callable[[], int | None] | None = None
    """Called if a signal cuts the wait short. It may give a result in place of EINTR."""
    restarts: bool = True
    """Whether the call is made again after a handler that has SA_RESTART."""


class Action(NamedTuple):
    """What a process does on a signal, as struct sigaction has it."""

    handler: int = SIG_DFL
    flags: int = 0
    restorer: int = 0
    mask: int = 0


def at_once_or(wait: Wait) -> int | Wait:
    result = wait.attempt()
    return wait if result is None else result


class Process:
    def __init__(
        self, kernel: Kernel, table: dict[int, Process], machine: Machine, parent: Process | None
    ) -> None:
        self.kernel = kernel
        self.table = table
        """The run's processes by id: the living, and those whose status is not yet collected."""
        self.pid = machine.pid
        self.parent = parent
        self.descriptors = Descriptors(kernel.open_files)
        self.folder: Folder | None = None
        """The working directory, once it is not the root."""
        self.umask = 0o022
        self.actions: defaultdict[int, Action] = defaultdict(Action)
        self._blocked = 0
        self.pending: list[int] = []
        self.alarm: int | None = None
        self.wait: Wait | None = None
        self.stopped = False
        self.vfork_parent: Process | None = None
        """After vfork, the parent, which is suspended until this process ends or calls execve."""
        self.ended = False
        self.wait_status: int | None = None
        """Until the parent collects it."""
        self.time = self.children_time = 0
        """Nanoseconds spent running, in time slices that have ended."""
        self.slice_began = 0
        self.attach(machine)

    def attach(self, machine: Machine) -> None:
        self.machine = machine
        self.memory = machine.memory
        self.break_start = self.program_break = initial_break(machine.image)
        self.shared_mappings: list[SharedMapping] = []

    def detach(self) -> Machine:
        """Release the machine, so that its memory is freed while the process is a zombie."""
        machine = self.machine
        self.synchronise()
        for mapping in self.shared_mappings:
            mapping.release()
        if self.vfork_parent:
            self.vfork_parent.adopt_memory_of(self)
            self.vfork_parent = None
        self.shared_mappings = []
        del self.machine, self.memory
        return machine

    def adopt_memory_of(self, child: Process) -> None:
        """The child of a vfork ran on a copy of our memory, but Linux would have shared it."""
        if not self.ended:
            child.memory.release_quota()  # Which leaves room for any pages that it has added.
            self.memory.copy_from(child.memory)
            self.program_break = child.program_break

    def restart_call(self) -> None:
        """Give up waiting, and go back to the `int 0x80`."""
        self.wait = None
        self.machine.eip -= 2

    def synchronise(self) -> None:
        for mapping in self.shared_mappings:
            mapping.synchronise()

    def signal(self, number: int) -> None:
        """Queue a signal for the process's next time slice, unless it would have no effect."""
        if number == Signal.SIGCONT:
            self.pending = [signal for signal in self.pending if signal not in STOP_SIGNALS]
            if self.stopped:
                self.set_stopped(False, CONTINUED)
        is_ignored = self.ignores(number) and not self.blocks(number)
        if not (is_ignored or self.ended or number in self.pending):
            self.pending.append(number)
            self.machine.pause()

    @property
    def blocked(self) -> int:
        """The signal mask."""
        return self._blocked

    @blocked.setter
    def blocked(self, mask: int) -> None:
        self._blocked = mask & ~(signal_bit(Signal.SIGKILL) | signal_bit(Signal.SIGSTOP))

    def blocks(self, number: int) -> bool:
        return bool(self._blocked & signal_bit(number))

    def next_signal(self) -> int | None:
        return next((number for number in self.pending if not self.blocks(number)), None)

    def catches(self, number: int) -> bool:
        return self.actions[number].handler not in (SIG_DFL, SIG_IGN)

    def ignores(self, number: int) -> bool:
        handler = self.actions[number].handler
        return handler == SIG_IGN or (handler == SIG_DFL and number in IGNORED_SIGNALS)

    def set_stopped(self, stopped: bool, wait_status: int) -> None:
        self.stopped, self.wait_status = stopped, wait_status
        if self.parent:
            self.parent.signal(Signal.SIGCHLD)

    def inherit(self, parent: Process) -> None:
        self.descriptors.copy_from(parent.descriptors)
        self.folder, self.umask = parent.folder, parent.umask
        self.actions, self.blocked = parent.actions.copy(), parent.blocked
        self.program_break = parent.program_break
        self.shared_mappings = [
            mapping.part(self.memory, mapping.pages, mapping.pages.start)
            for mapping in parent.shared_mappings
        ]


def living_in(table: dict[int, Process]) -> list[Process]:
    return [process for process in table.values() if not process.ended]
