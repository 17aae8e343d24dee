"""String instructions. Unicorn reports each iteration of a `rep` as an instruction of its own."""

from __future__ import annotations

import re

from diybench.emulator.sanitizer.operands import operand
from diybench.emulator.sanitizer.semantics import arithmetic
from diybench.emulator.sanitizer.semantics.common import ZERO, Decoded
from diybench.emulator.sanitizer.semantics.moves import copy
from diybench.emulator.sanitizer.state import ECX, UNICORN_REGISTERS, State, Step

_NAME = re.compile(r"(movs|stos|lods|cmps|scas)[bwd]")


def build(instruction: Decoded) -> Step | None:
    name, operands = instruction.name, instruction.operands
    if not _NAME.fullmatch(name) or any(part.text.startswith("xmm") for part in operands):
        return None
    compares = name.startswith(("cmps", "scas"))
    once = arithmetic.build(instruction._replace(name="cmp")) if compares else copy(*operands)
    assert once is not None
    pointers = [operand(text) for text in ("esi", "edi") if any(text in at.text for at in operands)]

    def step(state: State) -> None:
        if instruction.repeats:
            state.require_set(state.registers[ECX], "decides a repeat count")
            if not state.value(UNICORN_REGISTERS[ECX]):
                return
        once(state)
        if instruction.repeats and compares and state.flags & ZERO:
            state.require_set(state.flags, "decides a branch")
        for pointer in pointers:
            pointer.write(state, 0)
            pointer.read(state)  # A pointer left after a copy is scratch, and no result.

    return step
