"""Branches, calls and returns: where an unset value first changes what a program does."""

from __future__ import annotations

from diybench.emulator.sanitizer import calls
from diybench.emulator.sanitizer.operands import Operand
from diybench.emulator.sanitizer.semantics.common import CONDITIONS, ZERO, Decoded, nothing
from diybench.emulator.sanitizer.semantics.stack import GUARDED_WORD
from diybench.emulator.sanitizer.state import ADDRESS_MASK, ECX, State, Step

_BRANCH = "decides a branch"
_JUMP = "is the target of a call or jump"


def build(instruction: Decoded) -> Step | None:
    name = instruction.name
    match name, instruction.operands:
        case "call", (target,) if target.constant == instruction.size:
            return lambda state: state.push(0)  # It only fetches its own address.
        case "call", (target,):
            return _call(target, instruction.size)
        case "ret", popped:
            extra = sum(part.constant or 0 for part in popped) & 0xFFFF
            return lambda state: calls.leave(state, extra)
        case "jmp", (target,):
            return _indirect_jump(target) if target.constant is None else nothing
        case "loop" | "loope" | "loopne" | "jecxz", _:
            return _counted_branch(ZERO if name in ("loope", "loopne") else 0)
        case _ if name.startswith("j") and name[1:] in CONDITIONS:
            return _branch(CONDITIONS[name[1:]])
    return None


def _branch(flags: int) -> Step:
    def step(state: State) -> None:
        if state.flags & flags:
            state.require_set(state.flags, _BRANCH)

    return step


def _counted_branch(flags: int) -> Step:
    on_flags = _branch(flags)

    def step(state: State) -> None:
        state.require_set(state.registers[ECX], _BRANCH)
        on_flags(state)

    return step


def _indirect_jump(target: Operand) -> Step:
    def step(state: State) -> None:
        state.require_set(target.read(state), _JUMP)
        calls.drop_abandoned(state)  # This may be longjmp, or a return by `pop ecx; jmp ecx`.

    return step


def _call(target: Operand, size: int) -> Step:
    distance = target.constant

    def step(state: State) -> None:
        if distance is None:
            state.require_set(target.read(state), _JUMP)
            callee = target.value(state)
        else:
            callee = state.pc + distance & ADDRESS_MASK
        calls.drop_abandoned(state)
        state.push(GUARDED_WORD)
        calls.enter(state, callee, state.pc + size)

    return step
