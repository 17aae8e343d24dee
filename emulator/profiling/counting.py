"""Watches a run and counts its events: in an instrumented copy while it can, then by stepping."""

from __future__ import annotations

from collections import Counter

from diybench.emulator.launch import Limits
from diybench.emulator.linux.constants import MAPPING_CALLS
from diybench.emulator.linux.table import call_numbered
from diybench.emulator.machine import Machine
from diybench.emulator.observer import Observer
from diybench.emulator.profiling.code import Code
from diybench.emulator.profiling.contexts import Contexts
from diybench.emulator.profiling.events import Kind
from diybench.emulator.profiling.stepping import Stepper
from diybench.emulator.profiling.translation import Position, Translator

# After these, a handler may see the registers, or time slices may end after so many instructions.
_CALLS_THAT_END_THE_COPY = frozenset({"fork", "vfork", "clone", "signal", "rt_sigaction", "alarm"})
_LAST_STRETCH = 1000
"""So many instructions before their limit are stepped, so as to stop at exactly the right one."""


class Counting(Observer):
    def __init__(self, limits: Limits, contexts: Contexts, translate: bool = True) -> None:
        self.contexts = contexts
        self.system_calls: Counter[str] = Counter()
        self._limit = limits.instructions
        self._translate = translate and (self._limit is None or self._limit > _LAST_STRETCH)
        self._translator: Translator | None = None
        """Only a process that is alone runs a copy, so there is at most one."""
        self._copies: list[Translator] = []
        """Unicorn uses their memory for as long as the run lasts."""
        self._code: dict[Machine, Code] = {}
        self._steppers: dict[Machine, Stepper] = {}
        self._call = ""

    def started(self, machine: Machine, parent: Machine | None) -> None:
        code = self._code[machine] = Code(machine, self._code[parent] if parent else None)
        if parent:
            self._steppers[machine] = self._steppers[parent].forked(machine, code)
            return
        context = self.contexts.start(code.at(machine.eip))
        if self._translate:
            self._translator = Translator(
                machine, code, self.contexts, lambda position: self._step_on(machine, position)
            )
            self._copies.append(self._translator)
            self._translator.start(context)
        else:
            self._steppers[machine] = Stepper(machine, code, self.contexts, context)

    def called(self, machine: Machine, number: int, arguments: tuple[int, ...]) -> None:
        self._call = call_numbered(number).name
        self.system_calls[self._call] += 1
        if self._call in _CALLS_THAT_END_THE_COPY:
            self._translate = False
            machine.leave_copy()

    def returned(self, machine: Machine, result: int) -> None:
        if self._call in MAPPING_CALLS and self._code[machine].forget_if_changed():
            machine.leave_copy()

    def signalled(self, machine: Machine, signal: int, handler: int, frame: int) -> None:
        self._steppers[machine].signalled(handler, frame)

    def recount(self, left: int) -> int:
        if self._limit is None or not self._copies:
            return left
        left = self._limit - self._executed()
        if not self._translator:
            return left
        if left > _LAST_STRETCH:
            return left - 1
        if not self._translator.position().between_instructions:
            return 1
        self._translate = False
        self._translator.leave()
        return left

    def finished(self, machine: Machine) -> None:
        machine.leave_copy()
        self._steppers.pop(machine).stopped()
        del self._code[machine]

    def _step_on(self, machine: Machine, position: Position) -> None:
        assert self._translator is not None
        code = self._code[machine]
        stepper = self._steppers[machine] = Stepper(machine, code, self.contexts, position.context)
        stepper.earlier_call = self._translator.call_at
        if position.resumes or machine.trap:
            stepper.previous = code.at(position.address)
        self._translator = None

    def _executed(self) -> int:
        tallies = (context.tally.items() for context in self.contexts.all)
        tallied = sum(n for tally in tallies for event, n in tally if event.kind is Kind.EXECUTED)
        return tallied + (self._translator.executed() if self._translator else 0)
