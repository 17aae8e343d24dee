"""Def-use chains, which in SSA form take one scan. Stale once an instruction changes."""

from collections import defaultdict
from collections.abc import Mapping

from diybench.compiler.ir import Function, Instruction, Temp, Value

Definitions = Mapping[Value, Instruction]


def definitions(function: Function) -> dict[Value, Instruction]:
    return {i.result: i for block in function.blocks for i in block.instructions if i.result}


def users(function: Function) -> defaultdict[Value, list[Instruction]]:
    """For each temp, the instructions that read it, once for each operand."""
    found: defaultdict[Value, list[Instruction]] = defaultdict(list)
    for block in function.blocks:
        for instruction in block.instructions:
            for arg in instruction.args:
                if type(arg) is Temp:
                    found[arg].append(instruction)
    return found
