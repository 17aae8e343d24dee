"""A stretch of the instrumented copy: entered at the top, and left by one of its exits.

Only the exits have counters. An event inside has happened once for each departure by an exit that
comes after it, and perhaps once more if the machine now stands in the block. So a block goes on
through calls, jumps and the likelier side of each branch, which then cost no counter.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from typing import NamedTuple

from diybench.emulator.profiling import encoding
from diybench.emulator.profiling.code import Code, Flow, Op
from diybench.emulator.profiling.contexts import Context
from diybench.emulator.profiling.events import Event, Kind

_WITHOUT_OPPOSITE = range(0xE0, 0xE4)  # loop and jecxz
_REPEAT_WHILE_EQUAL = 0xF3
_GO_ON = encoding.RESTORE + encoding.UNLINKED


class ExitKind(Enum):
    """How an exit finds the block that it goes to."""

    DIRECT = "direct"
    RESUMING = "to the next batch of a rep's elements"
    FINISHING = "to the last few of them"
    INDIRECT = "by a chain of the targets met so far"
    RETURN = "by the landing of the call"

    @property
    def resumes(self) -> bool:
        return self in (ExitKind.RESUMING, ExitKind.FINISHING)


class Mark(NamedTuple):
    """The event has happened once the machine is past `address` in the copy."""

    address: int
    context: Context
    event: Event


class Exit(NamedTuple):
    code: range
    store: int
    """The address of the instruction that writes the counter."""
    counter: int
    passed: int
    """How many of the block's marks come before it."""
    context: Context
    jump: Event | None
    kind: ExitKind
    target: int
    """The program's address that it goes to, unless it is indirect or a return."""

    @property
    def marks(self) -> list[Mark]:
        return [Mark(self.code.start, self.context, self.jump)] if self.jump else []


class Block:
    def __init__(
        self, start: int, context: Context, first_counter: int, program: Code, entered_by: ExitKind
    ) -> None:
        self._program = program
        self.start = self.body = start
        """Before the body comes the test of an indirect jump's or a return's target."""
        self.context = context
        """That of the code being added."""
        self.entered_by = entered_by
        self.code = bytearray()
        self.marks: list[Mark] = []
        self.exits: list[Exit] = []
        self.next_counter = first_counter

    @property
    def end(self) -> int:
        return self.start + len(self.code)

    def exit_at(self, address: int) -> Exit | None:
        return next((exit for exit in self.exits if address in exit.code), None)

    def counts(self, departures: Callable[[Exit], int]) -> Iterator[tuple[Mark, int]]:
        count, passed = 0, len(self.marks)
        for exit in reversed(self.exits):
            if count:
                yield from ((mark, count) for mark in self.marks[exit.passed : passed])
            if taken := departures(exit):
                yield from ((mark, taken) for mark in exit.marks)
            count, passed = count + taken, exit.passed
        if count:
            yield from ((mark, count) for mark in self.marks[:passed])

    def guard(self, target: int, otherwise: int | None) -> None:
        """Let only `target` in. Others go to `otherwise`, or to a jump yet to be written."""
        self.code += encoding.skip_jump_if_target_is(target)
        self.code += encoding.UNLINKED if otherwise is None else encoding.jump(self.end, otherwise)
        self.code += encoding.RESTORE
        self.body = self.end

    def note(self, event: Event) -> None:
        """Something that the code so far has brought about."""
        self.marks.append(Mark(self.end - 1, self.context, event))

    def go_to(
        self, target: int, jump: Event | None = None, kind: ExitKind = ExitKind.DIRECT
    ) -> None:
        self._exit(encoding.SAVE, _GO_ON, kind, jump, target)

    def copy(self, op: Op) -> None:
        self._begin(op)
        self.code += op.code

    def branch(self, op: Op, target: int, jump: Event | None, follow: bool) -> None:
        """The block goes on at the target if it is to `follow` the branch, and else after it."""
        self._begin(op)
        opcode, second, *_ = op.code[len(op.prefixes) :]
        opcode = second - 0x10 if opcode == 0x0F else opcode  # The short form.
        if follow:
            with self._skipped_by(opcode):
                self.go_to(op.end)
        else:
            self._go_to_if(opcode, target, jump)

    def jump(self, op: Op, call_number: int) -> None:
        """A jump or a call. A call pushes the program's own return address, not the copy's."""
        self._begin(op)
        is_call, is_direct = op.flow is Flow.CALL, op.target is not None
        if is_direct and not is_call:
            self.code += encoding.NOP  # No instruction may come to nothing: limits count on it.
            return
        self.code += encoding.SAVE
        if not is_direct:
            self.code += encoding.load_operand(op.prefixes, op.code)
            self.code += encoding.store(encoding.TARGET) + encoding.RESTORE
        if is_call:
            self.code += encoding.push(op.end) + encoding.note_call(call_number)
        if is_direct:
            self.code += encoding.RESTORE
        else:
            self._exit(b"", encoding.UNLINKED, ExitKind.INDIRECT)

    def ret(self, op: Op) -> None:
        self._begin(op)
        self.code += encoding.SAVE + encoding.pop_target(popped_by(op), self.start)
        self._exit(b"", encoding.jump_to_landing(popped_by(op)), ExitKind.RETURN)

    def repeat(self, op: Op) -> None:
        """A `rep` instruction: its first element, a batch with no tests, or the last few."""
        if self.entered_by is ExitKind.RESUMING:
            self.code += encoding.SAVE + encoding.WHOLE_BATCHES + bytes([encoding.JECXZ, 2])
            with self._skipped_by(encoding.JUMP):
                self._exit(b"", _GO_ON, ExitKind.FINISHING, None, op.address)
            self.code += encoding.RESTORE
        for _ in range(encoding.BATCH if self.entered_by.resumes else 1):
            self._element(op)
        self.go_to(op.address, kind=ExitKind.RESUMING)

    def _element(self, op: Op) -> None:
        self._begin(op)
        if not self.entered_by.resumes:
            self._begin(op, Kind.REPEAT_BEGAN)
        if self.entered_by is not ExitKind.RESUMING:
            self._go_to_if(encoding.JECXZ, op.end)
        if not self.entered_by.resumes:
            self._begin(op, Kind.REPEAT_FILLED)
        self._begin(op, Kind.REPEAT_ELEMENT)
        self.code += bytes(byte for byte in op.code if byte < 0xF0) + encoding.add(-1)
        if op.name.startswith(("cmps", "scas")):
            while_equal = _REPEAT_WHILE_EQUAL in op.prefixes
            self._go_to_if(encoding.JUMP_IF_EQUAL ^ while_equal, op.end)

    def _begin(self, op: Op, kind: Kind = Kind.EXECUTED) -> None:
        self.marks.append(Mark(self.end, self.context, Event(kind, op)))

    def _go_to_if(self, opcode: int, target: int, jump: Event | None = None) -> None:
        """`opcode` is that of a short conditional jump, whose last bit turns it round."""
        if opcode in _WITHOUT_OPPOSITE:
            self.code += bytes([opcode, 2])
        with self._skipped_by(encoding.JUMP if opcode in _WITHOUT_OPPOSITE else opcode ^ 1):
            self.go_to(target, jump)

    @contextmanager
    def _skipped_by(self, opcode: int) -> Iterator[None]:
        self.code += bytes([opcode, 0])
        start = len(self.code)
        yield
        self.code[start - 1] = len(self.code) - start

    def _exit(
        self,
        before: bytes,
        after: bytes,
        kind: ExitKind,
        jump: Event | None = None,
        target: int = 0,
    ) -> None:
        start, counter = self.end, self.next_counter
        self.next_counter += 4
        keep_flags = kind is not ExitKind.DIRECT or self._program.may_read_flags(target)
        self.code += before + encoding.count_down(counter, keep_flags)
        store = self.end
        self.code += encoding.store(counter) + after
        code, passed = range(start, self.end), len(self.marks)
        self.exits.append(Exit(code, store, counter, passed, self.context, jump, kind, target))


def popped_by(ret: Op) -> int:
    return 4 + int(ret.operands or "0", 0)
