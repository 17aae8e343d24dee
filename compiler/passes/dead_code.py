"""Removes what no effect depends on. Branches stay, so a loop that never ends still does not."""

from __future__ import annotations

from diybench.compiler.analysis.effects import has_effect
from diybench.compiler.ir import Function, Instruction, Temp, Value


def run(function: Function) -> bool:
    unneeded: dict[Value | None, Instruction] = {}
    needed = []
    for block in function.blocks:
        for instruction in block.instructions:
            if has_effect(instruction):
                needed.append(instruction)
            else:
                unneeded[instruction.result] = instruction
    for instruction in needed:
        for arg in instruction.args:
            if type(arg) is Temp and arg in unneeded:
                needed.append(unneeded.pop(arg))
    if unneeded:
        for block in function.blocks:
            block.instructions = [i for i in block.instructions if i.result not in unneeded]
    return bool(unneeded)
