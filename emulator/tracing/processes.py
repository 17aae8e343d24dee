"""Watches one process, either instruction by instruction or call by call."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from unicorn import UC_HOOK_MEM_READ, UC_HOOK_MEM_WRITE, UC_MEM_WRITE, Uc
from unicorn import x86_const as x86

from diybench.emulator.linux.constants import signal_name
from diybench.emulator.linux.table import Call
from diybench.emulator.machine import Machine
from diybench.emulator.memory import READ
from diybench.emulator.profiling.code import Code, Flow, Op
from diybench.emulator.profiling.events import Event, Kind, Prices, repetition, transfer
from diybench.emulator.tracing.calls import CallStack
from diybench.emulator.tracing.records import Access, Signalled, Step, SystemCall
from diybench.emulator.tracing.registers import Snapshots
from diybench.emulator.tracing.strace import CallInProgress
from diybench.emulator.tracing.window import Window


class Watcher(ABC):
    def __init__(self, machine: Machine, code: Code, window: Window) -> None:
        self.code = code
        self.call: CallInProgress | None = None
        self._machine, self._window, self._pid = machine, window, window.label(machine.pid)
        self._hooks: list[int] = []

    def called(self, call: Call, words: tuple[int, ...]) -> None:
        self.call = CallInProgress(self._machine.memory, call, words)

    def returned(self, result: int | None) -> None:
        if call := self.call:
            self.call = None
            self._served(call.call.name, call.arguments(result), call.result(result))

    @abstractmethod
    def signalled(self, signal: int, frame: int) -> None: ...

    def finished(self) -> None:
        self.returned(None)

    @abstractmethod
    def _served(self, name: str, arguments: tuple[str, ...], result: str) -> None: ...

    def _unhook(self) -> None:
        """Nothing more is wanted, so let the program run on unwatched."""
        while self._hooks:
            self._machine.uc.hook_del(self._hooks.pop())


class CallWatcher(Watcher):
    def __init__(
        self, machine: Machine, code: Code, window: Window, parent: CallWatcher | None
    ) -> None:
        super().__init__(machine, code, window)
        self._selection = selection = window.selection
        emit = window.offer if selection.calls else None
        self._stack: CallStack = CallStack(machine, self._pid, code, selection.functions, emit)
        self._stack.frames = list(parent._stack.frames) if parent else []
        self._previous: Op | None = None
        self._handler_frame: int | None = None
        if selection.calls or selection.functions:
            self._hooks.append(machine.hook_instructions(self._step))

    def signalled(self, signal: int, frame: int) -> None:
        if self._stack.depth is not None:
            self._window.offer(Signalled(self._pid, self._depth, signal_name(signal)))
        self._previous, self._handler_frame = None, frame

    @property
    def _depth(self) -> int:
        return (self._stack.depth or 0) if self._selection.calls else 0

    def _served(self, name: str, arguments: tuple[str, ...], result: str) -> None:
        if self._selection.system_calls and self._stack.depth is not None:
            self._window.offer(SystemCall(self._pid, self._depth, name, arguments, result))

    def _step(self, _uc: Uc, address: int, _size: int, _: object) -> None:
        op, previous = self.code.fixed.get(address) or self.code.at(address), self._previous
        assert op is not None
        self._previous = op if op.flow else None
        if previous and transfer(previous, address, op):
            self._stack.follow(previous, op)
            if self._window.is_closed:
                self._unhook()
        elif self._handler_frame is not None:
            self._stack.enter(op, self._handler_frame)
            self._handler_frame = None


class _Facts(NamedTuple):
    """What is the same each time that an instruction runs."""

    text: str
    cycles: int
    is_selected: bool
    snapshot: Callable[[], bytes]


class StepWatcher(Watcher):
    """An instruction's record is complete when the next begins, or its system call returns."""

    def __init__(
        self, machine: Machine, code: Code, window: Window, prices: Prices, watched: list[range]
    ) -> None:
        super().__init__(machine, code, window)
        self._functions, self._prices = window.selection.functions, prices
        self._watched = watched
        if watched:
            machine.memory.on_poke = self._kernel_writes
        self._snapshots = Snapshots(machine.uc)
        self._facts: dict[Op, _Facts] = {}
        self._previous: Op | None = None
        self._open: _Facts | None = None
        """Of the previous instruction, if its record is wanted and has yet to be made."""
        self._number = self._cycles = 0
        self._before = b""
        self._accesses: list[Access] = []
        self._kernel_accesses: list[range] = []
        self._hooks.append(machine.hook_instructions(self._step))
        self._hooks.append(machine.add_hook(UC_HOOK_MEM_READ | UC_HOOK_MEM_WRITE, self._access))

    def signalled(self, signal: int, frame: int) -> None:
        self._stopped()

    def finished(self) -> None:
        super().finished()
        self._stopped()

    def _stopped(self) -> None:
        address, previous = self._machine.eip, self._previous
        if previous and self._open:
            if address != previous.address:
                self._arrive(previous, address, self.code.at(address))
            self._close(self._open, None)
        self._previous = None

    def _served(self, name: str, arguments: tuple[str, ...], result: str) -> None:
        if self._open:
            self._close(self._open, SystemCall(self._pid, 0, name, arguments, result))

    def _step(self, uc: Uc, address: int, _size: int, _: object) -> None:
        if self._machine.trap:  # Unicorn may go a little past a fault that a hook has raised.
            return
        op, previous = self.code.fixed.get(address) or self.code.at(address), self._previous
        assert op is not None
        carried = self._arrive(previous, address, op) if previous and previous.flow else 0
        last = self._open
        now = self._close(last, None) if last else b""
        self._previous = op
        facts = self._facts.get(op) or self._examine(op)
        window = self._window
        window.instructions += 1
        if not facts.is_selected or (window.is_closed if self._watched else not window.admits()):
            if window.is_closed:
                self._unhook()
            return
        self._open, self._number, self._accesses = facts, window.instructions, []
        self._cycles = facts.cycles + carried
        if op.flow is Flow.REPEAT:
            events = repetition(op, uc.reg_read(x86.UC_X86_REG_ECX), resumed=op is previous)
            self._cycles += sum(self._prices[event] for event in events)
        self._before = now if last and last.snapshot is facts.snapshot else facts.snapshot()

    def _arrive(self, previous: Op, address: int, op: Op | None) -> int:
        """Charge the previous instruction for its jump. Returns what the new one is to pay."""
        event = transfer(previous, address, op)
        if event is None:
            return 0
        if event.kind is Kind.RETURNED_TO:
            return self._prices[event]
        self._cycles += self._prices[event]
        return 0

    def _close(self, facts: _Facts, call: SystemCall | None) -> bytes:
        """Returns the snapshot that it took."""
        assert self._previous is not None
        self._open = None
        after = facts.snapshot()
        if self._watched and not (self._touches_watched() and self._window.admits()):
            return after
        self._window.put(
            Step(
                self._number,
                self._pid,
                self._previous,
                facts.text,
                self._cycles,
                self._accesses,
                call,
                self._before,
                after,
            )
        )
        return after

    def _touches_watched(self) -> bool:
        for part in self._kernel_accesses:
            value = int.from_bytes(self._machine.memory.peek(part.start, len(part)), "little")
            self._accesses.append(Access(True, part.start, len(part), value))
        self._kernel_accesses = []
        return any(
            address < place.stop and place.start < address + size
            for _, address, size, _ in self._accesses
            for place in self._watched
        )

    def _kernel_writes(self, address: int, size: int) -> None:
        """A system call's write is shown by its first watched word."""
        for place in self._watched if self._open else ():
            if part := range(max(address, place.start), min(address + size, place.stop))[:4]:
                self._kernel_accesses.append(part)

    def _examine(self, op: Op) -> _Facts:
        names = (place.function.name for place in op.places)
        self._facts[op] = _Facts(
            op.text,
            self._prices[Event(Kind.EXECUTED, op)],
            not self._functions or any(name in self._functions for name in names),
            self._snapshots.enough_for(op),
        )
        return self._facts[op]

    def _access(self, _uc: Uc, kind: int, address: int, size: int, value: int, _: object) -> None:
        if not self._open:
            return
        if kind == UC_MEM_WRITE:
            self._accesses.append(Access(True, address, size, value & (1 << 8 * size) - 1))
        elif self._machine.memory.extent(address, size, READ) == size:
            value = int.from_bytes(self._machine.memory.peek(address, size), "little")
            self._accesses.append(Access(False, address, size, value))
