"""What each instruction does to the shadows: one file for each family of instructions.

A step depends only on its instruction's bytes, so it is built once and serves every run.
"""

from __future__ import annotations

from functools import lru_cache

from diybench.emulator.disassembly import decode
from diybench.emulator.sanitizer.operands import operand
from diybench.emulator.sanitizer.semantics import (
    arithmetic,
    control,
    moves,
    sse,
    stack,
    strings,
    x87,
)
from diybench.emulator.sanitizer.semantics.common import Decoded, unmodelled
from diybench.emulator.sanitizer.state import Step

_WORD_PREFIX = b"\x66"
_FAMILIES = (strings, sse, stack, moves, control, arithmetic, x87)
"""The first that knows an instruction builds its step."""


@lru_cache(maxsize=1 << 16)
def step_for(code: bytes) -> Step:
    _, size, mnemonic, text = decode(code) or (0, 0, "nop", "")
    *prefixes, name = mnemonic.split()
    operands = tuple(operand(part) for part in text.split(", ") if part)
    if name in ("push", "pop") and code.startswith(_WORD_PREFIX):
        operands = (operands[0]._replace(size=2),)  # A constant's text does not show its size.
    repeats = any(prefix.startswith("rep") for prefix in prefixes)
    instruction = Decoded(name, operands, size, repeats)
    steps = (family.build(instruction) for family in _FAMILIES)
    return next(filter(None, steps), None) or unmodelled(instruction)
