"""Records the last stretch of a run, with enough to undo each instruction."""

from __future__ import annotations

import math
import sys
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from unicorn import UC_HOOK_MEM_WRITE, Uc

from diybench.emulator.linux.constants import MAPPING_CALLS
from diybench.emulator.linux.table import call_numbered
from diybench.emulator.machine import Machine
from diybench.emulator.memory import MAPPED, STACK, Memory
from diybench.emulator.observer import Observer
from diybench.emulator.profiling.code import Code, Flow, Op
from diybench.emulator.tracing.registers import Snapshots, stack_pointer
from diybench.emulator.tracing.signatures import Signature, Signatures
from diybench.runtime.image import PAGE_SIZE

_LONGEST_UNDO = 1 << 16
"""Of a system call's write. `read` can fill megabytes, which no page would show."""
_MAX_OUTPUT = 1 << 18


class Frame:
    """A call in progress. It is compared by identity, as frames are shared by many moments."""

    __slots__ = ("call", "caller", "depth", "entry", "slot")

    def __init__(self, entry: Op, slot: int, call: Op | None, caller: Frame | None) -> None:
        self.entry, self.call, self.caller = entry, call, caller
        self.slot = slot
        """Where its return address is."""
        self.depth: int = caller.depth + 1 if caller else 0


class Overwritten(NamedTuple):
    address: int
    data: bytes


class Moment(NamedTuple):
    """Just before an instruction."""

    op: Op
    frame: Frame
    snapshot: bytes
    """Of the registers that this instruction or the one before it may change."""
    overwritten: list[Overwritten]


class Printed(NamedTuple):
    instruction: int
    data: bytes


class Recorder(Observer):
    """Follows the first process, up to its end or its execve."""

    def __init__(self, skip: int, limit: int | None, last: int) -> None:
        self.moments: deque[Moment] = deque(maxlen=min(last, sys.maxsize))
        self.instructions = 0
        """How many had begun when the recording ended."""
        self.is_cut_short = False
        self.output: deque[Printed] = deque()
        self.final_snapshot = b""
        self.final_pages: dict[int, bytes] = {}
        """By address: the part of the stack that was used, and every page that was written."""
        self.signatures: dict[Op, Signature] = {}
        self._skip, self._end = skip, math.inf if limit is None else skip + limit
        self._machine: Machine | None = None
        self._previous: Op | None = None
        self._overwritten: list[Overwritten] = []
        self._readers: dict[Op, Callable[[], bytes]] = {}
        self._arguments: tuple[int, ...] = ()
        self._call, self._output_size, self._is_signalled = "", 0, False

    def started(self, machine: Machine, parent: Machine | None) -> None:
        if self.instructions:
            return
        self._machine, self._memory = machine, machine.memory
        self._code, self._snapshots = Code(machine), Snapshots(machine.uc)
        self._hooks = [
            machine.hook_instructions(self._step),
            machine.add_hook(UC_HOOK_MEM_WRITE, self._store),
        ]
        machine.memory.on_poke = self._note_write
        if entry := self._code.at(machine.eip):
            self._frame = Frame(entry, machine.esp, None, None)

    def called(self, machine: Machine, number: int, arguments: tuple[int, ...]) -> None:
        if machine is self._machine:
            self._call, self._arguments = call_numbered(number).name, arguments

    def returned(self, machine: Machine, result: int) -> None:
        if machine is not self._machine:
            return
        if self._call in MAPPING_CALLS:
            self._code.forget_if_changed()
        elif self._call in ("write", "writev") and self._arguments[0] in (1, 2) and result > 0:
            self._print(_written(machine.memory, self._call, *self._arguments[1:])[:result])

    def signalled(self, machine: Machine, signal: int, handler: int, frame: int) -> None:
        self._is_signalled |= machine is self._machine

    def finished(self, machine: Machine) -> None:
        if machine is self._machine:
            self._finish(machine)

    def _step(self, _uc: Uc, address: int, _size: int, _: object) -> None:
        machine = self._machine
        if machine is None or machine.is_overrunning:
            return
        if self.instructions == self._end:
            self.is_cut_short = True
            self._finish(machine)
            return
        op, previous = self._code.fixed.get(address) or self._code.at(address), self._previous
        assert op is not None
        if previous and (previous.flow or self._is_signalled):
            self._follow(previous, op, machine.esp)
        self._previous = op
        self.instructions += 1
        self._overwritten = []
        reader = self._readers.get(op) or self._choose_reader(op)
        if self.instructions > self._skip:
            if previous and self._readers[previous] is not reader:
                reader = self._snapshots.everything
            self.moments.append(Moment(op, self._frame, reader(), self._overwritten))

    def _choose_reader(self, op: Op) -> Callable[[], bytes]:
        is_call = op.name == "int"  # sigreturn restores them all.
        reader = self._snapshots.everything if is_call else self._snapshots.enough_for(op)
        return self._readers.setdefault(op, reader)

    def _follow(self, op: Op, following: Op, esp: int) -> None:
        is_call = self._is_signalled or (op.flow is not Flow.RETURN and op.calls(following))
        frame, call = self._frame, op
        if is_call and op.flow is not Flow.CALL and not self._is_signalled:
            if esp != frame.slot or not frame.call:
                return
            call = frame.call  # A tail call takes over its caller's frame.
        if is_call or op.flow is Flow.RETURN:
            while frame.caller and frame.slot < esp + is_call:
                frame = frame.caller
        self._frame = Frame(following, esp, call, frame) if is_call else frame
        self._is_signalled = False

    def _store(self, _uc: Uc, _kind: int, address: int, size: int, *_: object) -> None:
        self._note_write(address, size)

    def _note_write(self, address: int, size: int) -> None:
        if size := self._memory.extent(address, min(size, _LONGEST_UNDO), MAPPED):
            self._overwritten.append(Overwritten(address, self._memory.peek(address, size)))

    def _print(self, data: bytes) -> None:
        self.output.append(Printed(self.instructions, data[-_MAX_OUTPUT:]))
        self._output_size += len(self.output[-1].data)
        while self._output_size > _MAX_OUTPUT:
            self._output_size -= len(self.output.popleft().data)

    def _finish(self, machine: Machine) -> None:
        self._machine, memory = None, machine.memory
        self.final_snapshot, memory.on_poke = self._snapshots.everything(), None
        for hook in self._hooks:
            machine.uc.hook_del(hook)
        lowest = min(
            (stack_pointer(moment.snapshot) for moment in self.moments), default=STACK.stop
        )
        places = set(range(max(lowest - PAGE_SIZE, STACK.start), STACK.stop + PAGE_SIZE, PAGE_SIZE))
        for moment in self.moments:
            for address, data in moment.overwritten:
                places.update(range(address, address + len(data), PAGE_SIZE), [address + len(data)])
        for page in {place & -PAGE_SIZE for place in places}:
            is_mapped = memory.flags_at(page) & MAPPED
            self.final_pages[page] = memory.peek(page, PAGE_SIZE) if is_mapped else bytes(PAGE_SIZE)
        signatures = Signatures(self._code)
        for frame in self.frames():
            self.signatures[frame.entry] = signatures.of(frame.entry)

    def frames(self) -> list[Frame]:
        """All those of the moments, each after its caller."""
        found: dict[Frame, None] = {}
        for moment in self.moments:
            frame: Frame | None = moment.frame
            while frame and frame not in found:
                found[frame], frame = None, frame.caller
        return sorted(found, key=lambda frame: frame.depth)


def _written(memory: Memory, call: str, address: int, count: int) -> bytes:
    parts = [(address, count)]
    if call == "writev":
        parts = [memory.unpack("<2I", address + 8 * index) for index in range(count)]
    return b"".join(memory.peek(start, memory.extent(start, size, MAPPED)) for start, size in parts)
