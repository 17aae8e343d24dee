"""What the families share: the decoded instruction, the flags, and the fallback step."""

from __future__ import annotations

from typing import NamedTuple

from diybench.emulator.sanitizer.operands import Operand, operand
from diybench.emulator.sanitizer.shadow import ORIGIN_SHIFT
from diybench.emulator.sanitizer.state import State, Step

CARRY, PARITY, ZERO, SIGN, OVERFLOW = 1, 2, 4, 8, 16
ALL_FLAGS = 31

CONDITIONS = {
    name: flags
    for names, flags in {
        "o no": OVERFLOW,
        "b ae nb": CARRY,
        "e ne": ZERO,
        "be a nbe": CARRY | ZERO,
        "s ns": SIGN,
        "p np u nu": PARITY,
        "l ge": SIGN | OVERFLOW,
        "le g": ZERO | SIGN | OVERFLOW,
    }.items()
    for name in names.split()
}
"""The flags that each condition code reads."""

_IMPLICIT_RESULTS = {
    "cpuid": "eax ebx ecx edx",
    "rdtsc": "eax edx",
    "xgetbv": "eax edx",
    "cmpxchg": "eax",
    "cmpxchg8b": "eax edx",
    "pcmpistri": "ecx",
    "pcmpestri": "ecx",
    "xlatb": "al",
}
_NO_EFFECT = ("nop", "prefetch", "clflush", "endbr", "int", "cld", "std", "wait", "pause")


class Decoded(NamedTuple):
    """An instruction as if it stood at address 0."""

    name: str
    operands: tuple[Operand, ...]
    size: int
    repeats: bool


def unset_flags(origin: int, flags: int = ALL_FLAGS) -> int:
    return origin << ORIGIN_SHIFT | flags if origin and flags else 0


def nothing(state: State) -> None:
    pass


def unmodelled(instruction: Decoded) -> Step:
    """Its memory operands are checked, and its results count as set: a miss, not a false alarm."""
    if instruction.name.startswith(_NO_EFFECT):
        return nothing
    implicit = map(operand, _IMPLICIT_RESULTS.get(instruction.name, "").split())
    results, sources = (*instruction.operands[:1], *implicit), instruction.operands[1:]

    def step(state: State) -> None:
        for source in sources:
            source.read(state)
        for result in results:
            result.write(state, 0)
        state.flags = 0

    return step
