"""Stops a machine where a debugger asks: at breakpoints, at watchpoints, and after a step."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from unicorn import Uc
from unicorn import unicorn_const as uc_const

from diybench.emulator.machine import HELD, Machine

_WIDEST_ACCESS = 16


class Watch(Enum):
    """The names are those of the protocol's stop replies."""

    watch = uc_const.UC_HOOK_MEM_WRITE
    rwatch = uc_const.UC_HOOK_MEM_READ
    awatch = uc_const.UC_HOOK_MEM_READ | uc_const.UC_HOOK_MEM_WRITE


class Watchpoint(NamedTuple):
    kind: Watch
    address: int
    size: int


class Control:
    """Breakpoints are hooks, so the program's code is never changed."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.breakpoints: set[int] = set()
        self.watchpoints: set[Watchpoint] = set()
        self.triggered: Watchpoint | None = None
        self.is_due = False
        """The machine is to stop before its next instruction."""
        self._is_stepping = False
        self._hooks: list[int] = []
        self._hooked: object = None
        machine.is_held_at = self._stops_at

    def resume(self, *, step: bool = False) -> None:
        self._is_stepping, self.is_due, self.triggered = step, False, None
        wanted = (step, frozenset(self.breakpoints), frozenset(self.watchpoints))
        if wanted != self._hooked:
            self._hooked = wanted
            self._replace_hooks()

    def release(self) -> None:
        self.breakpoints, self.watchpoints = set(), set()
        self.resume()

    def _replace_hooks(self) -> None:
        machine = self.machine
        for hook in self._hooks:
            machine.uc.hook_del(hook)
        if self._is_stepping or self.watchpoints:
            self._hooks = [machine.hook_instructions(self._before_instruction)]
        else:
            self._hooks = [
                machine.add_hook(uc_const.UC_HOOK_CODE, self._before_instruction, address, address)
                for address in self.breakpoints
            ]
        self._hooks += map(self._hook_accesses, self.watchpoints)
        machine.forget_translations()

    def _stops_at(self, address: int) -> bool:
        return self.is_due or address in self.breakpoints

    def _before_instruction(self, _uc: Uc, address: int, _size: int, _: object) -> None:
        if self._stops_at(address):
            self.machine.raise_trap(HELD)
        self.is_due = self._is_stepping

    def _hook_accesses(self, point: Watchpoint) -> int:
        def accessed(_uc: Uc, _kind: int, address: int, size: int, *_: object) -> None:
            if address + size > point.address:
                self.triggered, self.is_due = point, True

        # Unicorn goes by an access's first byte.
        first, last = max(point.address - _WIDEST_ACCESS, 0), point.address + point.size - 1
        return self.machine.add_hook(point.kind.value, accessed, first, last)
