"""Counts at nearly full speed, by running a copy of the code that has counters in it.

The copy is made a block at a time, as the program first gets there, and anew for each calling
context. The program cannot tell: its code stays where it was, and its stack holds its own return
addresses. So at any instruction the machine can leave the copy and go on in the program itself,
which it does for a fault, and for whatever cannot be copied.
"""

from __future__ import annotations

import re
import struct
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from unicorn import x86_const as x86

from diybench.emulator.errata import correct_copy
from diybench.emulator.machine import Machine
from diybench.emulator.memory import EXECUTE, READ, WRITE
from diybench.emulator.paging import attach_memory
from diybench.emulator.profiling import encoding
from diybench.emulator.profiling.blocks import Block, Exit, ExitKind, Mark, popped_by
from diybench.emulator.profiling.code import Code, Flow, Op
from diybench.emulator.profiling.contexts import Call, Context, Contexts
from diybench.emulator.profiling.encoding import CODE
from diybench.emulator.profiling.events import Event, Kind, transfer

_LONG_ENOUGH, _LONGEST_BLOCK = 64, 160
"""A block should end at the target of a jump, where others may well end too."""
_RESERVE = 0x10000
"""Room for the longest block, and for the few small ones that lead out of a full copy."""
_WORD = 1 << 32

# These trap, depend on where they are, or change the segments that the counters are reached by.
_NOT_COPIED = re.compile(
    r"(db|int(?! 0x80)|in\b|ins[bwd]|out|iret|ljmp|lcall|retf|sys|popf|bound|xbegin|l[des]s"
    r"|fnstenv|fnsave|fxsave|xsave|(mov|pop) [des]s\b)"
)
_OPERAND_SIZE, _ADDRESS_SIZE = 0x66, 0x67


class Position(NamedTuple):
    """Where in the program a machine that runs the copy stands."""

    context: Context
    address: int
    uncounted: list[Mark]
    """What has happened since the last counter."""
    between_instructions: bool
    resumes: bool = False
    """It is part of the way through a `rep`."""


class Translator:
    def __init__(
        self, machine: Machine, code: Code, contexts: Contexts, left: Callable[[Position], None]
    ) -> None:
        """`left` is called once the machine has left the copy, and the tallies are complete."""
        self._machine, self._code, self._contexts, self._left = machine, code, contexts, left
        self._memory = attach_memory(machine.uc, CODE.start, encoding.END - CODE.start)
        machine.memory.tables.allow(CODE.start, CODE.stop, READ | EXECUTE)
        machine.memory.tables.allow(CODE.stop, encoding.END, READ | WRITE)
        self._write(CODE.start, encoding.UNLINKED)
        self._free_code, self._free_counter = CODE.start + encoding.JUMP_SIZE, encoding.COUNTERS
        self._blocks: list[Block] = []
        self._entries: dict[tuple[Context, int, ExitKind], int] = {}
        self._calls: list[Call | None] = [None]
        self._call_numbers: dict[Call | None, int] = {None: 0}
        self._wraps: Counter[int] = Counter()

    def start(self, context: Context) -> None:
        self._machine.services = {encoding.MISS: self._miss, encoding.WRAP: self._wrap}
        self._machine.leave_copy = self.leave
        block = self._new_block(context)
        block.go_to(self._machine.eip)
        self._machine.eip = self._install(block)

    def call_at(self, slot: int) -> Call | None:
        """The last call that put its return address at this place on the stack."""
        number = self._read(encoding.SHADOW + slot % encoding.SHADOW_SIZE, "<H")
        return self._calls[number] if number < len(self._calls) else None

    def executed(self) -> int:
        counts = self._counts(self.position())
        return sum(count for mark, count in counts if mark.event.kind is Kind.EXECUTED)

    def leave(self) -> None:
        machine, position = self._machine, self.position()
        for (_, context, event), count in self._counts(position):
            context.tally[event] += count
        machine.services, machine.leave_copy = {}, lambda: None
        machine.eip = position.address
        machine.trap = machine.trap and machine.trap._replace(eip=position.address)
        self._left(position)

    def position(self) -> Position:
        machine = self._machine
        eip, block = machine.eip, self._block_at(machine.eip)
        if exit := block.exit_at(eip):
            return self._position_in_exit(block, exit)
        if not block.body <= eip < block.end:
            return Position(block.context, self._read(encoding.TARGET), [], False)
        # An instruction that faults has begun, and so counts.
        done = [mark for mark in block.marks if mark.address < eip + bool(machine.trap)]
        mark = done[-1] if machine.trap or len(done) == len(block.marks) else block.marks[len(done)]
        between = mark.address == eip and mark.event.kind is Kind.EXECUTED and not machine.trap
        return Position(
            mark.context, mark.event.op.address, done, between, block.entered_by.resumes
        )

    def _position_in_exit(self, block: Block, exit: Exit) -> Position:
        eip, ecx = self._machine.eip, self._machine.register(x86.UC_X86_REG_ECX)
        # Stopped from another thread, Unicorn may have gone a little further than eip says.
        stored = ecx != (self._read(exit.counter) - 1) % _WORD
        uncounted = []
        if eip < exit.store or (eip == exit.store and not stored):
            uncounted = block.marks[: exit.passed] + exit.marks
        is_computed = exit.kind in (ExitKind.INDIRECT, ExitKind.RETURN)
        address = self._read(encoding.TARGET) if is_computed else exit.target
        resumes = exit.kind.resumes
        return Position(self._context_after(exit), address, uncounted, False, resumes)

    def _counts(self, position: Position) -> Iterator[tuple[Mark, int]]:
        def departures(exit: Exit) -> int:
            return self._wraps[exit.counter] * _WORD + -self._read(exit.counter) % _WORD

        for block in self._blocks:
            yield from block.counts(departures)
        yield from ((mark, 1) for mark in position.uncounted)

    def _wrap(self) -> None:
        counter = self._read(self._machine.eip + 2)  # The operand of the store that comes next.
        self._wraps[counter] += 1
        self._write(counter, bytes(4))

    def _miss(self) -> None:
        """Make the block that the copy wants to go to, and a jump to it for the next time."""
        gap = self._machine.eip - encoding.MISS_SIZE
        if gap == CODE.start:
            self._machine.eip = self._landing()
            return
        block = self._block_at(gap)
        exit = block.exit_at(gap)
        if exit is None or exit.kind is ExitKind.INDIRECT:
            start = self._link(block)
        elif self._copyable(exit.target):
            start = self._entry(self._context_after(exit), exit.target, exit.kind)
        else:
            self.leave()
            return
        self._write(gap, encoding.jump(gap, start))
        self._machine.uc.ctl_remove_cache(gap, gap + encoding.JUMP_SIZE)
        self._machine.eip = start

    def _context_after(self, exit: Exit) -> Context:
        context, jump = exit.context, exit.jump
        return self._contexts.after(context, jump) if jump else context

    def _landing(self) -> int:
        """A return that matches no call is a mere jump, and comes here every time."""
        source, target = self._block_at(self._read(encoding.SOURCE)), self._read(encoding.TARGET)
        call = self.call_at(self._machine.esp - popped_by(source.marks[-1].event.op))
        if call is None or call.return_address != target:
            return self._entry(source.context, target, ExitKind.RETURN)
        start = self._entry(call.context, target, ExitKind.RETURN)
        offset = struct.pack("<I", start - CODE.start)
        self._write(encoding.LANDINGS + 4 * self._call_numbers[call], offset)
        return start

    def _link(self, last: Block) -> int:
        """One more in the chain of an indirect jump's targets, which so far ends with `last`."""
        op = (last.exits[-1].jump or last.marks[-1].event).op
        target, block = self._read(encoding.TARGET), self._new_block(last.context)
        block.guard(target, None)
        block.go_to(target, Event(Kind.JUMPED, op, self._code.at(target)))
        return self._install(block)

    def _entry(self, context: Context, address: int, kind: ExitKind) -> int:
        if (context, address, kind) not in self._entries:
            block = self._new_block(context, kind)
            if kind is ExitKind.RETURN:
                block.guard(address, CODE.start)
                if op := self._code.at(address):
                    block.note(Event(Kind.RETURNED_TO, op))
            self._fill(block, address)
            self._entries[context, address, kind] = self._install(block)
        return self._entries[context, address, kind]

    def _fill(self, block: Block, address: int) -> None:
        """Copy instructions along the likely path: a branch backwards is a loop, and is taken."""
        while len(block.marks) < _LONGEST_BLOCK and (op := self._copyable(address)):
            address, target = op.end, op.target if op.flow else None
            jump = None if target is None else transfer(op, target, self._code.at(target))
            follow = op.flow is not Flow.BRANCH or (target or 0) <= op.address
            match op.flow:
                case Flow.NEXT:
                    correct_copy(self._machine, block.end, op.address)
                    block.copy(op)
                    if op.name == "int":  # It may be exit, and what follows may be anything.
                        break
                case Flow.REPEAT:
                    return block.repeat(op)
                case Flow.RETURN:
                    return block.ret(op)
                case Flow.BRANCH:
                    block.branch(op, target or 0, jump, follow)
                case Flow.JUMP | Flow.CALL:
                    is_call = op.flow is Flow.CALL
                    block.jump(op, self._number(Call(block.context, op.end)) if is_call else 0)
                    if target is None:
                        return None
            if jump and follow:
                block.note(jump)
                block.context, address = self._contexts.after(block.context, jump), target or 0
                if len(block.marks) >= _LONG_ENOUGH:
                    break
        return block.go_to(address)

    def _copyable(self, address: int) -> Op | None:
        if self._free_code > CODE.stop - _RESERVE or len(self._calls) == encoding.CALL_NUMBERS:
            return None
        op = self._code.at(address)
        if op is None or address not in self._code.fixed:
            return None
        if op.flow and _is_16_bit(op):
            return None
        return None if _NOT_COPIED.match(f"{op.name} {op.operands}") else op

    def _number(self, call: Call) -> int:
        if call not in self._call_numbers:
            self._call_numbers[call] = len(self._calls)
            self._calls.append(call)
        return self._call_numbers[call]

    def _new_block(self, context: Context, kind: ExitKind = ExitKind.DIRECT) -> Block:
        return Block(self._free_code, context, self._free_counter, self._code, kind)

    def _install(self, block: Block) -> int:
        self._write(block.start, bytes(block.code))
        self._free_code, self._free_counter = block.end, block.next_counter
        self._blocks.append(block)
        return block.start

    def _block_at(self, address: int) -> Block:
        index = bisect_right(self._blocks, address, key=lambda block: block.start)
        return self._blocks[max(index - 1, 0)]

    def _read(self, address: int, layout: str = "<I") -> int:
        value: int = struct.unpack_from(layout, self._memory, address - CODE.start)[0]
        return value

    def _write(self, address: int, data: bytes) -> None:
        self._memory[address - CODE.start : address - CODE.start + len(data)] = data


def _is_16_bit(op: Op) -> bool:
    """Whether a jump or a `rep` works with ip or cx in place of eip or ecx."""
    return _ADDRESS_SIZE in op.prefixes or (
        _OPERAND_SIZE in op.prefixes and op.flow is not Flow.REPEAT
    )
