"""Integer arithmetic, logic and shifts, by memcheck's rules for which bits of a result are unset.

See Seward and Nethercote, "Using Valgrind to detect undefined value errors with bit-precision".
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from diybench.emulator.sanitizer.operands import Operand, operand
from diybench.emulator.sanitizer.semantics.common import (
    ALL_FLAGS,
    CARRY,
    PARITY,
    SIGN,
    ZERO,
    Decoded,
    unset_flags,
)
from diybench.emulator.sanitizer.shadow import origin_of, shadow_of, unset, unset_bits
from diybench.emulator.sanitizer.state import REGISTER_NAMES, State, Step


class Bits(NamedTuple):
    """A value, and the mask of its unset bits."""

    value: int
    unset: int

    @property
    def least(self) -> int:
        return self.value & ~self.unset

    @property
    def most(self) -> int:
        return self.value | self.unset


Rule = Callable[[Bits, Bits, int], tuple[int, int]]
"""From two operands and the mask of their width, to the result's unset bits and unset flags."""

_ACCUMULATORS = {1: ("al", "ah"), 2: ("ax", "dx"), 4: ("eax", "edx")}


def bits_of(state: State, source: Operand, shadow: int) -> Bits:
    return Bits(source.value(state) & (1 << 8 * source.size) - 1, unset_bits(shadow))


def _carried(bits: int, mask: int) -> int:
    """A carry may take an unset bit to any higher place."""
    return (bits | -bits) & mask


def _result_flags(result: Bits, mask: int) -> int:
    zero = ZERO if result.unset and not result.least else 0
    sign = SIGN if result.unset > mask >> 1 else 0
    return zero | sign | (PARITY if result.unset & 0xFF else 0)


def _logical(least: int, most: int, mask: int) -> tuple[int, int]:
    bits = (least ^ most) & mask
    return bits, _result_flags(Bits(least & mask, bits), mask)


def and_rule(left: Bits, right: Bits, mask: int) -> tuple[int, int]:
    return _logical(left.least & right.least, left.most & right.most, mask)


def or_rule(left: Bits, right: Bits, mask: int) -> tuple[int, int]:
    return _logical(left.least | right.least, left.most | right.most, mask)


def xor_rule(left: Bits, right: Bits, mask: int) -> tuple[int, int]:
    result = Bits(left.value ^ right.value, left.unset | right.unset)
    return _logical(result.least, result.most, mask)


def _add_rule(left: Bits, right: Bits, mask: int) -> tuple[int, int]:
    spread = (left.least + right.least) ^ (left.most + right.most)
    return (left.unset | right.unset | spread) & mask, ALL_FLAGS


def _subtract_rule(left: Bits, right: Bits, mask: int) -> tuple[int, int]:
    either = left.unset | right.unset
    flags = ALL_FLAGS
    if (left.value ^ right.value) & ~either & mask:
        flags &= ~ZERO
    if left.most & mask < right.least & mask or left.least & mask >= right.most & mask:
        flags &= ~CARRY
    return _carried(either, mask), flags


def _multiply_rule(left: Bits, right: Bits, mask: int) -> tuple[int, int]:
    if not (left.most and right.most):
        return 0, 0
    return _carried(left.unset | right.unset, mask), ALL_FLAGS


_RULES: dict[str, Rule] = {
    "add": _add_rule,
    "sub": _subtract_rule,
    "cmp": _subtract_rule,
    "and": and_rule,
    "test": and_rule,
    "or": or_rule,
    "xor": xor_rule,
    "imul": _multiply_rule,
}

_SHIFTS: dict[str, Callable[[int, int, int], int]] = {
    "shl": lambda bits, count, width: bits << count,
    "sal": lambda bits, count, width: bits << count,
    "shr": lambda bits, count, width: bits >> count,
    "sar": lambda bits, count, width: (bits - (bits >> width - 1 << width)) >> count,
    "rol": lambda bits, count, width: (bits << width | bits) >> width - count % width,
    "ror": lambda bits, count, width: (bits << width | bits) >> count % width,
}


def build(instruction: Decoded) -> Step | None:
    name = instruction.name
    match name, instruction.operands:
        case "xor" | "sub", (target, source) if target is source:
            return _combine((target,), ())
        case "sbb", (target, source) if target is source:
            return _combine((target,), (), CARRY)
        case "adc" | "sbb", (target, source):
            return _combine((target,), (target, source), CARRY)
        case _, (target, source) if name in _RULES:
            return _binary(_RULES[name], target, source, name not in ("cmp", "test"))
        case _, (target, count) if name in _SHIFTS:
            return _shift(_SHIFTS[name], target, count)
        case "lea", (target, source):
            terms = [operand(REGISTER_NAMES[term.register]) for term in source.terms]
            return _sum(target, terms, 0)
        case "inc" | "dec", (target,):
            return _sum(target, [target], ALL_FLAGS & ~CARRY)
        case "neg", (target,):
            return _sum(target, [target], ALL_FLAGS)
        case "imul", (target, source, _):
            return _sum(target, [source], ALL_FLAGS)
        case "not", (target,):
            return lambda state: target.update(state, target.read(state))
        case "mul" | "imul" | "div" | "idiv", (source,):
            low, high = map(operand, _ACCUMULATORS[source.size])
            return _combine((low, high), (source, low, high) if "div" in name else (source, low))
        case "bt", (source, index):
            return _bit_test(source, index)
    return None


def _binary(rule: Rule, target: Operand, source: Operand, keeps_result: bool) -> Step:
    read_target, read_source, update = target.read, source.read, target.update
    mask = (1 << 8 * target.size) - 1

    def step(state: State) -> None:
        right, left = read_source(state), read_target(state)
        result = flags = 0
        if left or right:
            bits, flags = rule(bits_of(state, target, left), bits_of(state, source, right), mask)
            origin = origin_of(left or right)
            result, flags = shadow_of(bits, origin), unset_flags(origin, flags)
        state.flags = flags
        if keeps_result:
            update(state, result)

    return step


def _sum(target: Operand, sources: list[Operand], changed_flags: int) -> Step:
    mask = (1 << 8 * target.size) - 1
    readers, write = [source.read for source in sources], target.update

    def step(state: State) -> None:
        bits = origin = 0
        for read in readers:
            if shadow := read(state):
                bits, origin = bits | unset_bits(shadow), origin_of(shadow)
        write(state, bits and shadow_of(_carried(bits, mask), origin))
        if changed_flags and (origin or state.flags):
            kept = unset_flags(origin_of(state.flags), state.flags & ALL_FLAGS & ~changed_flags)
            state.flags = unset_flags(origin, changed_flags) or kept

    return step


def _combine(results: tuple[Operand, ...], sources: tuple[Operand, ...], flags: int = 0) -> Step:
    """The results are wholly unset if any source is, or any of the flags."""

    def step(state: State) -> None:
        origin = origin_of(state.flags) if state.flags & flags else 0
        for source in sources:
            if shadow := source.read(state):
                origin = origin_of(shadow)
        for result in results:
            result.update(state, origin and unset(origin, result.size))
        state.flags = origin and unset_flags(origin)

    return step


def _shift(move: Callable[[int, int, int], int], target: Operand, count: Operand) -> Step:
    width = 8 * target.size
    mask = (1 << width) - 1

    def step(state: State) -> None:
        count_shadow, shadow = count.read(state), target.read(state)
        flags = 0
        if count_shadow & 31:
            origin = origin_of(count_shadow)
            shadow, flags = unset(origin, target.size), unset_flags(origin)
        elif shadow:
            origin, places = origin_of(shadow), count.value(state) & 31
            before = bits_of(state, target, shadow)
            after = Bits(*(move(part, places, width) & mask for part in before))
            carry = CARRY if before.unset == mask else 0
            shadow = shadow_of(after.unset, origin)
            flags = unset_flags(origin, _result_flags(after, mask) | carry) if places else 0
        state.flags = flags
        target.update(state, shadow)

    return step


def _bit_test(source: Operand, index: Operand) -> Step:
    def step(state: State) -> None:
        shadow = source.read(state) if source.register is not None or index.constant else 0
        if shadow and not unset_bits(shadow) >> index.value(state) % (8 * source.size) & 1:
            shadow = 0
        state.flags = unset_flags(origin_of(shadow), CARRY)

    return step
