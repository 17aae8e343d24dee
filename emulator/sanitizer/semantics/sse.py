"""SSE: moves and bitwise operations bit by bit, scalar arithmetic as a whole.

Shuffles and most packed operations are left to the fallback, whose results count as set.
"""

from __future__ import annotations

import re

from diybench.emulator.sanitizer.operands import Operand
from diybench.emulator.sanitizer.semantics.arithmetic import (
    Bits,
    Rule,
    and_rule,
    bits_of,
    or_rule,
    xor_rule,
)
from diybench.emulator.sanitizer.semantics.common import Decoded, unset_flags
from diybench.emulator.sanitizer.semantics.moves import copy
from diybench.emulator.sanitizer.shadow import LANE_BITS, lanes, origin_of, shadow_of, unset
from diybench.emulator.sanitizer.state import State, Step

_WHOLE_MOVE = re.compile(r"mov([au]p[sd]|dq[au]|nt(p[sd]|dq))|lddqu")
_SCALAR = re.compile(r"(add|sub|mul|div|min|max|cmp[a-z]+|sqrt)s([sd])")
_CONVERSION = re.compile(r"cvtt?s([sdi])2s([sdi])")
_BITWISE = re.compile(r"p?(andn|and|or|xor)(p[sd])?")
_PACKED = re.compile(r"(add|sub|mul|div)p[sd]|p(add|sub)[bwdq]")
_SIZES = {"s": 4, "i": 4, "d": 8}
_WIDTH = (1 << 128) - 1


def _and_not_rule(left: Bits, right: Bits, mask: int) -> tuple[int, int]:
    return and_rule(Bits(left.value ^ mask, left.unset), right, mask)


_RULES: dict[str, Rule] = {"and": and_rule, "andn": _and_not_rule, "or": or_rule, "xor": xor_rule}


def build(instruction: Decoded) -> Step | None:
    name, operands = instruction.name, instruction.operands
    if len(operands) != 2 or not any(part.text.startswith("xmm") for part in operands):
        return None
    target, source = operands
    if _WHOLE_MOVE.fullmatch(name):
        return copy(target, source)
    if name in ("movss", "movsd", "movd", "movq"):
        size = 4 if name in ("movss", "movd") else 8
        merges = name.startswith("movs") and target.size == source.size
        return _move_part(target, source, size) if merges else _move_low(target, source, size)
    if name in ("movlps", "movlpd", "movhps", "movhpd", "movlhps", "movhlps"):
        from_high = name.startswith("movh") and source.size == 16
        to_high = name == "movlhps" or (name.startswith("movh") and not from_high)
        return _move_part(target, source, 8, 8 * from_high, 8 * to_high)
    if name.endswith(("comiss", "comisd")):
        return _compare(target, source, _SIZES[name[-1]])
    if match := _SCALAR.fullmatch(name):
        sources = (source,) if match[1] == "sqrt" else (source, target)
        return _scalar(target, _SIZES[match[2]], sources, _SIZES[match[2]])
    if match := _CONVERSION.fullmatch(name):
        return _scalar(target, _SIZES[match[2]], (source,), _SIZES[match[1]])
    if target is source and re.search("xor|andn|psub", name):
        return lambda state: target.write(state, 0)
    if match := _BITWISE.fullmatch(name):
        return _bitwise(_RULES[match[1]], target, source)
    return _bitwise(xor_rule, target, source) if _PACKED.fullmatch(name) else None


def _move_low(target: Operand, source: Operand, size: int) -> Step:
    """The rest of a register is cleared."""
    read, write, mask = source.read, target.write, lanes(size)
    return lambda state: write(state, read(state) & mask)


def _move_part(target: Operand, source: Operand, size: int, start: int = 0, to: int = 0) -> Step:
    mask = lanes(size)

    def step(state: State) -> None:
        part = source.read(state) >> LANE_BITS * start & mask
        kept = target.read(state) & ~(mask << LANE_BITS * to) if target.size > size else 0
        target.write(state, kept | part << LANE_BITS * to)

    return step


def _scalar(target: Operand, size: int, sources: tuple[Operand, ...], source_size: int) -> Step:
    mask, others = lanes(source_size), ~lanes(size)

    def step(state: State) -> None:
        shadow = 0
        for source in sources:
            shadow = source.read(state) & mask or shadow
        kept = target.read(state) & others if target.size > size else 0
        target.write(state, kept | (shadow and unset(origin_of(shadow), size)))

    return step


def _compare(left: Operand, right: Operand, size: int) -> Step:
    mask = lanes(size)

    def step(state: State) -> None:
        shadow = right.read(state) & mask or left.read(state) & mask
        state.flags = shadow and unset_flags(origin_of(shadow))

    return step


def _bitwise(rule: Rule, target: Operand, source: Operand) -> Step:
    def step(state: State) -> None:
        right, left = source.read(state), target.read(state)
        if left or right:
            bits, _ = rule(bits_of(state, target, left), bits_of(state, source, right), _WIDTH)
            target.write(state, shadow_of(bits, origin_of(left or right)))

    return step
