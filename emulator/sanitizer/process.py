"""Runs the shadow of one process in step with its machine."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from diybench.emulator.disassembly import MAX_INSTRUCTION_SIZE
from diybench.emulator.linux.constants import MAPPING_CALLS
from diybench.emulator.linux.errors import Halt
from diybench.emulator.machine import Machine
from diybench.emulator.memory import EXECUTE, WRITE
from diybench.emulator.sanitizer import calls
from diybench.emulator.sanitizer.explanations import explain
from diybench.emulator.sanitizer.float_stack import FloatStack
from diybench.emulator.sanitizer.heap import Heap
from diybench.emulator.sanitizer.mappings import Mappings
from diybench.emulator.sanitizer.origins import Origins
from diybench.emulator.sanitizer.program import Program
from diybench.emulator.sanitizer.semantics import step_for
from diybench.emulator.sanitizer.semantics.common import nothing
from diybench.emulator.sanitizer.shadow import lanes
from diybench.emulator.sanitizer.state import EAX, State, Step
from diybench.emulator.sanitizer.system_calls import SystemCalls
from diybench.emulator.sanitizer.violations import Violation

_MAY_FOLLOW_ITSELF = b"\xc2\xc3\xf2\xf3"
"""The first bytes of `ret` and of the `rep` prefixes."""


class Budget:
    """The instructions that all the processes of a run may still have checked."""

    def __init__(self, instructions: int | None) -> None:
        self.left = 1 << 62 if instructions is None else instructions


class _Interrupted(NamedTuple):
    """What a signal handler's return puts back."""

    registers: list[int]
    flags: int
    x87: FloatStack


class ShadowProcess:
    def __init__(self, machine: Machine, parent: ShadowProcess | None, budget: Budget) -> None:
        program = parent.state.program if parent else Program(machine.image)
        origins = parent.state.origins if parent else Origins()
        self.state: State = State(machine, program, origins)
        self._interrupted: list[_Interrupted] = []
        self._vfork_parent: ShadowProcess | None = None
        """After vfork, the process whose memory this one is using."""
        if parent:
            self.state.inherit(parent.state)
            self.state.registers[EAX] = 0
            self._interrupted = parent._interrupted.copy()
            if (call := parent._system_calls.current) and call.name == "vfork":
                self._vfork_parent = parent
        self._heap: Heap = Heap(self.state, parent._heap if parent else None)
        self._mappings: Mappings = Mappings(self.state, parent._mappings if parent else None)
        self._system_calls: SystemCalls = SystemCalls(self.state, self._mappings)
        self._steps: dict[int, Step] = {}
        self._unhook = machine.follow_instructions(self._make_hook(budget))
        machine.memory.on_poke = partial(self._checked, self._system_calls.kernel_writes)

    def called(self, number: int, arguments: tuple[int, ...]) -> None:
        self._checked(self._system_calls.called, number, arguments)

    def returned(self, result: int) -> None:
        state, call = self.state, self._system_calls.current
        self._system_calls.returned(result)
        if call and call.name in MAPPING_CALLS:
            self._steps.clear()
        elif call and call.name.endswith("sigreturn"):
            if self._interrupted:
                state.restore_registers(*self._interrupted.pop())
            state.esp = state.machine.esp

    def signalled(self, handler: int, frame: int) -> None:
        state = self.state
        self._catch_up()
        self._interrupted.append(_Interrupted(state.registers, state.flags, state.x87))
        state.restore_registers([0] * len(state.registers), 0, FloatStack())
        state.esp = frame
        calls.enter(state, handler, state.word_at(frame))

    def finished(self) -> None:
        if self._vfork_parent:
            self._vfork_parent.state.memory = self.state.memory
            self._vfork_parent._heap = Heap(self._vfork_parent.state, self._heap)

    def _make_hook(self, budget: Budget) -> Callable[[int, int], None]:
        state, steps = self.state, self._steps

        def before_instruction(address: int, size: int) -> None:
            budget.left -= 1
            if budget.left < 0:
                return self._stop_checking()
            if state.afterwards:
                self._catch_up()
            step = steps.get(address) or self._decode(address, size)
            state.pc = address
            try:
                step(state)
            except Violation as violation:
                raise self._halt(violation) from None

        return before_instruction

    def _catch_up(self) -> None:
        action, self.state.afterwards = self.state.afterwards, None
        if action:
            action()

    def _decode(self, address: int, size: int) -> Step:
        state, memory = self.state, self.state.machine.memory
        if size > MAX_INSTRUCTION_SIZE:  # Unicorn's way to say that it is no instruction.
            return nothing
        code = memory.peek(address, memory.extent(address, size, EXECUTE))
        step = self._with_entry_checks(address, step_for(code))
        if not memory.flags_at(address) & WRITE:
            self._steps[address] = step
        elif address == state.pc and code[0] not in _MAY_FOLLOW_ITSELF:
            return nothing  # Unicorn starts an instruction again when it stores near its own code.
        return step

    def _with_entry_checks(self, address: int, step: Step) -> Step:
        program = self.state.program
        if routine := program.allocator.get(address):

            def enter_allocator(state: State) -> None:
                self._heap.enter(routine)
                step(state)

            return enter_allocator
        if address in program.character_writers:

            def enter_writer(state: State) -> None:
                # Otherwise the character would wait in a buffer, and be found far from here.
                state.require_set(state.load(state.esp + 4, 4) & lanes(1), "is an argument")
                step(state)

            return enter_writer
        return step

    def _checked(self, check: Callable[..., None], *arguments: object) -> None:
        try:
            check(*arguments)
        except Violation as violation:
            raise self._halt(violation) from None

    def _stop_checking(self) -> None:
        if self.state.machine.memory.on_poke:
            self.state.machine.memory.on_poke = None
            self._unhook()

    def _halt(self, violation: Violation) -> Halt:
        return Halt(explain(violation, self.state, self._heap))
