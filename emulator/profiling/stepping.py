"""Counts with a hook on every instruction: slow, but right whatever the program does."""

from __future__ import annotations

from collections.abc import Callable

from unicorn import Uc
from unicorn import x86_const as x86

from diybench.emulator.machine import PROTECTION, Machine
from diybench.emulator.profiling.code import Code, Flow, Op
from diybench.emulator.profiling.contexts import Call, Context, Contexts
from diybench.emulator.profiling.events import Event, Kind, repetition, transfer


class Stepper:
    def __init__(self, machine: Machine, code: Code, contexts: Contexts, context: Context) -> None:
        self._machine, self._code, self._contexts = machine, code, contexts
        self._context = context
        self._executed: dict[Op, Event] = {}
        self._calls: dict[int, Call] = {}
        """The latest call to have put its return address at each place on the stack."""
        self._slot = 0
        self.previous: Op | None = None
        """The last instruction to begin. Where it led is known only when the next one does."""
        self.earlier_call: Callable[[int], Call | None] = lambda slot: None
        """As `_calls`, for those made before the stepper took over."""
        machine.hook_instructions(self._step)

    def forked(self, machine: Machine, code: Code) -> Stepper:
        child = Stepper(machine, code, self._contexts, self._context)
        child._calls, child.earlier_call = dict(self._calls), self.earlier_call
        return child

    def signalled(self, handler: int, frame: int) -> None:
        """A handler counts as called by the instruction that it interrupts."""
        machine = self._machine
        self.stopped()
        self._calls[frame] = Call(self._context, machine.memory.unpack("<I", frame)[0])
        if site := self._code.at(machine.eip):
            entry = Event(Kind.JUMPED, site, self._code.at(handler))
            self._context = self._contexts.after(self._context, entry)

    def stopped(self) -> None:
        address, trap = self._machine.eip, self._machine.trap
        previous, self.previous = self.previous, None
        if previous is None or previous.address == address:
            return
        op = self._code.at(address)
        self._settle(previous, address, op)
        # If the hook that refused it comes before ours, we never saw it begin.
        if trap and op and (trap.cause or (trap.vector == PROTECTION and "xmmword" in op.operands)):
            self._context.tally[Event(Kind.EXECUTED, op)] += 1

    def _step(self, uc: Uc, address: int, _size: int, _: object) -> None:
        if self._machine.trap:  # Unicorn may go a little past a fault that a hook has raised.
            return
        op, previous = self._code.fixed.get(address) or self._code.at(address), self.previous
        assert op is not None
        if previous and previous.flow:
            self._settle(previous, address, op)
        tally = self._context.tally
        tally[
            self._executed.get(op) or self._executed.setdefault(op, Event(Kind.EXECUTED, op))
        ] += 1
        self.previous = op
        if op.flow is Flow.REPEAT:
            tally.update(repetition(op, uc.reg_read(x86.UC_X86_REG_ECX), resumed=op is previous))
        elif op.flow is Flow.RETURN:
            self._slot = self._machine.esp
        elif op.flow is Flow.CALL:
            self._slot = self._machine.esp - 4

    def _settle(self, op: Op, address: int, following: Op | None) -> None:
        event = transfer(op, address, following)
        if event is None:
            return
        if op.flow is Flow.RETURN:
            call = self._calls.get(self._slot) or self.earlier_call(self._slot)
            if call and call.return_address == address:
                self._context = call.context
            self._context.tally[event] += 1
            return
        if op.flow is Flow.CALL:
            self._calls[self._slot] = Call(self._context, op.end)
        self._context.tally[event] += 1
        self._context = self._contexts.after(self._context, event)
