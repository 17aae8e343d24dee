"""Follows one process's calls and returns, and shows their arguments and results."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from diybench.emulator.machine import Machine
from diybench.emulator.memory import READ, BadAddress
from diybench.emulator.profiling.code import Code, Flow, Op
from diybench.emulator.tracing import registers
from diybench.emulator.tracing.records import Entered, Record, Returned
from diybench.emulator.tracing.signatures import Signatures
from diybench.emulator.tracing.strace import quoted
from diybench.runtime.integers import signed

_LONGEST_STRING = 200


class _Frame(NamedTuple):
    function: str
    slot: int
    """Where its return address is. A tail call shares its caller's."""
    x87_depth: int
    depth: int | None
    """How many frames that are shown it lies in, or None if it is not shown."""


class CallStack:
    def __init__(
        self,
        machine: Machine,
        pid: int | None,
        code: Code,
        functions: tuple[str, ...],
        emit: Callable[[Record], None] | None,
    ) -> None:
        self._machine, self._code, self._functions, self._emit = machine, code, functions, emit
        self._pid = pid
        self._signatures = Signatures(code)
        self._snapshots = registers.Snapshots(machine.uc)
        self.frames: list[_Frame] = []

    @property
    def depth(self) -> int | None:
        """That of whatever happens now, or None if none of the chosen functions is in progress."""
        if self.frames and self.frames[-1].depth is not None:
            return self.frames[-1].depth + 1
        return None if self._functions else 0

    def follow(self, op: Op, following: Op) -> None:
        """The machine has gone from `op` to the start of `following`."""
        if op.flow is Flow.RETURN:
            self._unwind(self._machine.esp - 4, following)
        elif op.calls(following):
            slot = self._machine.esp
            self._unwind(slot if op.flow is Flow.CALL else slot - 1, None)
            self._close_cycle(following.function.name, slot)
            self.enter(following, slot)

    def enter(self, entry: Op, slot: int) -> None:
        name = entry.function.name
        depth = self.depth or (0 if name in self._functions else self.depth)
        x87_depth = 0
        if self._emit and depth is not None:
            snapshot = self._snapshots.everything()
            x87_depth = registers.x87_depth(snapshot)
            self._emit(Entered(self._pid, depth, name, self._arguments(entry, slot, snapshot)))
        self.frames.append(_Frame(name, slot, x87_depth, depth))

    def _close_cycle(self, function: str, slot: int) -> None:
        """Functions that tail-call each other for ever must not fill our memory."""
        index = len(self.frames) - 1
        while index >= 0 and self.frames[index].slot == slot:
            if self.frames[index].function == function:
                while len(self.frames) > index:
                    self._leave(None)
                return
            index -= 1

    def _unwind(self, slot: int, landing: Op | None) -> None:
        while self.frames and self.frames[-1].slot <= slot:
            self._leave(landing)

    def _leave(self, landing: Op | None) -> None:
        frame = self.frames.pop()
        if self._emit and frame.depth is not None:
            result = self._result(frame, landing) if landing else None
            self._emit(Returned(self._pid, frame.depth, frame.function, result))

    def _arguments(self, entry: Op, slot: int, snapshot: bytes) -> tuple[str, ...]:
        signature = self._signatures.of(entry)
        values = [registers.value_of(snapshot, name) for name in signature.registers]
        with suppress(BadAddress):
            values += self._machine.memory.unpack(f"<{signature.stack}", slot + 4)
        return tuple(map(self._show, values))

    def _result(self, frame: _Frame, landing: Op) -> str | None:
        snapshot = self._snapshots.everything()
        is_real = registers.x87_depth(snapshot) > frame.x87_depth
        name = "st0" if is_real else self._signatures.result_for(landing)
        return self._show(registers.value_of(snapshot, name)) if name else None

    def _show(self, value: registers.Value) -> str:
        if not isinstance(value, int):
            return str(value)
        memory, image = self._machine.memory, self._machine.image
        if not memory.flags_at(value) & READ:
            return str(signed(value))
        symbol = image.symbol_at(value)
        text = memory.peek(value, memory.extent(value, _LONGEST_STRING, READ)).partition(b"\0")[0]
        # One letter and a zero is more likely the first of some integers.
        is_long = len(text) > 1 or (len(text) == 1 and (symbol is not None or value % 4 != 0))
        if is_long and _is_text(text) and not (symbol and symbol.is_function):
            return quoted(text)
        return image.name_of(symbol) if symbol and symbol.address == value else hex(value)


def _is_text(data: bytes) -> bool:
    text = "".join(data.decode(errors="replace").split())
    return text.isprintable() and "\N{REPLACEMENT CHARACTER}" not in text
