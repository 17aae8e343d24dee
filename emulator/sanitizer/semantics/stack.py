"""Pushes, pops, and the instructions that make and drop frames."""

from __future__ import annotations

from diybench.emulator.registers import GENERAL
from diybench.emulator.sanitizer.operands import AS_ADDRESS, Operand, operand
from diybench.emulator.sanitizer.semantics.common import Decoded
from diybench.emulator.sanitizer.shadow import EVERY_LANE, GUARDED
from diybench.emulator.sanitizer.state import (
    ADDRESS_MASK,
    CALLEE_SAVED,
    EBP,
    POPPED,
    UNICORN_REGISTERS,
    State,
    Step,
)

GUARDED_WORD = GUARDED * EVERY_LANE[4]


def build(instruction: Decoded) -> Step | None:
    name, operands = instruction.name, instruction.operands
    match name, *(part.text for part in operands):
        case "push", "ebp":
            return _push_ebp
        case "push", _:
            return _push(operands[0])
        case "pop", _:
            return _pop(operands[0])
        case "add" | "sub", "esp", _ if operands[1].constant is not None:
            return _adjust(operands[1].constant * (1 if name == "add" else -1))
        case "mov", "esp", "ebp":
            return _drop_frame
        case ("leave",):
            return _leave
        case "enter", _, _:
            size, nesting = (part.constant or 0 for part in operands)
            return _enter(size & 0xFFFF, nesting & 31)
        case ("pushal",):
            return _sequence([_push(operand(register)) for register in GENERAL])
        case ("popal",):
            pops = [_adjust(4) if name == "esp" else _pop(operand(name)) for name in GENERAL]
            return _sequence(pops[::-1])
        case ("pushfd" | "pushf",):
            return lambda state: state.push(0, 4 if name == "pushfd" else 2)
        case ("popfd" | "popf",):
            return _sequence([_adjust(4 if name == "popfd" else 2), _define_flags])
    return None


def _sequence(steps: list[Step]) -> Step:
    def step(state: State) -> None:
        for part in steps:
            part(state)

    return step


def _define_flags(state: State) -> None:
    state.flags = 0


def _push(source: Operand) -> Step:
    read, size, number = source.read, source.size, source.register
    if number is None or number not in CALLEE_SAVED:
        return lambda state: state.push(read(state), size)
    index = CALLEE_SAVED.index(number)

    def step(state: State) -> None:
        assignment = state.assignments[index]
        reader = assignment.reader
        state.push(read(state), size)
        if assignment.writer != state.serial:  # Saving the caller's value is no use of it.
            assignment.reader = reader

    return step


def _pop(target: Operand) -> Step:
    write, size, number = target.write, target.size, target.register
    if number is None or number not in CALLEE_SAVED:
        return lambda state: write(state, state.pop(size))
    index = CALLEE_SAVED.index(number)

    def step(state: State) -> None:
        write(state, state.pop(size))
        state.assignments[index].reader = POPPED

    return step


def _push_ebp(state: State) -> None:
    if state.calls and (call := state.calls[-1]).slot == state.esp:
        state.push(state.registers[EBP] or GUARDED_WORD)
        call.saved_ebp = True
        del state.overwritten_by[state.esp]
    else:
        state.push(state.registers[EBP])


def _adjust(amount: int) -> Step:
    def step(state: State) -> None:
        state.move_stack(state.esp + amount & ADDRESS_MASK)
        state.flags = 0

    return step


def _drop_frame(state: State) -> None:
    state.require_set(state.registers[EBP], AS_ADDRESS)
    state.esp = state.value(UNICORN_REGISTERS[EBP])


def _leave(state: State) -> None:
    _drop_frame(state)
    state.registers[EBP] = state.pop()


def _enter(size: int, nesting: int) -> Step:
    def step(state: State) -> None:
        _push_ebp(state)
        state.registers[EBP] = 0
        for _ in range(nesting):
            state.push(0)
        state.move_stack(state.esp - size)

    return step
