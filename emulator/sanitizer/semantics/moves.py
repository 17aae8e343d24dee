"""Instructions that copy: moving an unset value is no finding."""

from __future__ import annotations

from unicorn import x86_const as x86

from diybench.emulator.sanitizer.operands import Operand, operand
from diybench.emulator.sanitizer.semantics.common import CONDITIONS, Decoded, unset_flags
from diybench.emulator.sanitizer.shadow import LANE_BITS, origin_of, shadow_of, unset
from diybench.emulator.sanitizer.state import State, Step

_EXTENDS_IN_PLACE = {"cbw": ("ax", "al"), "cwde": ("eax", "ax")}
_SPREADS_SIGN = {"cwd": ("dx", "ax"), "cdq": ("edx", "eax")}
_TESTS = ("o", "no", "b", "ae", "e", "ne", "be", "a", "s", "ns", "p", "np", "l", "ge", "le", "g")
"""In the order of their encoding, in which each is followed by its negation."""


def build(instruction: Decoded) -> Step | None:
    name = instruction.name
    match name, instruction.operands:
        case "mov" | "movzx" | "movnti", (target, source):
            return copy(target, source)
        case "movsx", (target, source):
            return _sign_extend(target, source)
        case "xchg", (first, second):
            return _exchange(first, second)
        case _ if name in _EXTENDS_IN_PLACE:
            return _sign_extend(*map(operand, _EXTENDS_IN_PLACE[name]))
        case _ if name in _SPREADS_SIGN:
            return _spread_sign(*map(operand, _SPREADS_SIGN[name]))
        case _, (target, source) if name.startswith("cmov"):
            return _conditional_move(name.removeprefix("cmov"), target, source)
        case _, (target,) if name.startswith("set") and name[3:] in CONDITIONS:
            return _from_flags(target, CONDITIONS[name[3:]], 1)
        case "lahf", _:
            return _from_flags(operand("ah"), 0xFF, 0xD5)
        case "sahf", _:
            return _to_flags(operand("ah"))
    return None


def copy(target: Operand, source: Operand) -> Step:
    read, write = source.read, target.write
    return lambda state: write(state, read(state))


def _sign_origin(shadow: int, size: int) -> int:
    top = shadow >> LANE_BITS * (size - 1)
    return origin_of(top) if top & 0x80 else 0


def _sign_extend(target: Operand, source: Operand) -> Step:
    def step(state: State) -> None:
        if shadow := source.read(state):
            extension = unset(_sign_origin(shadow, source.size), target.size - source.size)
            shadow |= extension << LANE_BITS * source.size
        target.write(state, shadow)

    return step


def _spread_sign(target: Operand, source: Operand) -> Step:
    def step(state: State) -> None:
        shadow = source.read(state)
        target.write(state, shadow and unset(_sign_origin(shadow, source.size), target.size))

    return step


def _exchange(first: Operand, second: Operand) -> Step:
    def step(state: State) -> None:
        from_first, from_second = first.read(state), second.read(state)
        first.update(state, from_second)
        second.update(state, from_first)

    return step


def _conditional_move(condition: str, target: Operand, source: Operand) -> Step:
    flags = CONDITIONS[condition]

    def step(state: State) -> None:
        moved, kept = source.read(state), target.read(state)
        if state.flags & flags:
            kept = unset(origin_of(state.flags), target.size)
        elif moved != kept and _holds(condition, state.value(x86.UC_X86_REG_EFLAGS)):
            kept = moved
        target.write(state, kept)

    return step


def _holds(condition: str, eflags: int) -> bool:
    carry, parity, zero, sign, overflow = (bool(eflags >> bit & 1) for bit in (0, 2, 6, 7, 11))
    less = sign != overflow
    test, is_negated = divmod(_TESTS.index(condition), 2)
    outcomes = overflow, carry, zero, carry or zero, sign, parity, less, less or zero
    return outcomes[test] != is_negated


def _from_flags(target: Operand, flags: int, bits: int) -> Step:
    def step(state: State) -> None:
        target.write(state, state.flags & flags and shadow_of(bits, origin_of(state.flags)))

    return step


def _to_flags(source: Operand) -> Step:
    def step(state: State) -> None:
        state.flags = unset_flags(origin_of(source.read(state)))

    return step
