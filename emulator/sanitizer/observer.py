"""Runs a program under the sanitizer: gives each process a shadow, and tells it what happens."""

from __future__ import annotations

from diybench.emulator.machine import Machine
from diybench.emulator.observer import Observer
from diybench.emulator.outcome import Outcome
from diybench.emulator.sanitizer.process import Budget, ShadowProcess


class Sanitizer(Observer):
    def __init__(self, budget: int | None) -> None:
        self._allowed, self._budget = budget, Budget(budget)
        self._last_seen = self._budget.left
        self._processes: dict[Machine, ShadowProcess] = {}

    def with_warnings(self, outcome: Outcome) -> Outcome:
        if self._budget.left >= 0:
            return outcome
        warning = f"the sanitizer checked only the first {self._allowed:,} instructions"
        return outcome._replace(warnings=(*outcome.warnings, warning))

    def started(self, machine: Machine, parent: Machine | None) -> None:
        if self._budget.left >= 0:
            shadow = self._processes[parent] if parent else None
            self._processes[machine] = ShadowProcess(machine, shadow, self._budget)

    def called(self, machine: Machine, number: int, arguments: tuple[int, ...]) -> None:
        if self._budget.left >= 0:
            self._processes[machine].called(number, arguments)

    def returned(self, machine: Machine, result: int) -> None:
        if self._budget.left >= 0:
            self._processes[machine].returned(result)

    def signalled(self, machine: Machine, signal: int, handler: int, frame: int) -> None:
        if self._budget.left >= 0:
            self._processes[machine].signalled(handler, frame)

    def excuses_elapsed_time(self) -> bool:
        """A budget bounds the checks, so a slow machine need not turn them into a time-out."""
        before, self._last_seen = self._last_seen, max(self._budget.left, 0)
        return self._allowed is not None and self._last_seen < before

    def finished(self, machine: Machine) -> None:
        if process := self._processes.pop(machine, None):
            process.finished()
