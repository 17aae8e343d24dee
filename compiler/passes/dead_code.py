"""Dead-code elimination, by mark and sweep from the instructions that have side effects.

Requires SSA form. Preserves the CFG, so an endless loop stays endless.
"""

from diybench.compiler.analysis.side_effects import has_effect
from diybench.compiler.ir import Function, Instruction, Temp, Value
from diybench.compiler.passes.interface import cleanup_pass


@cleanup_pass
def run(function: Function) -> None:
    dead: dict[Value | None, Instruction] = {}
    live = []
    for block in function.blocks:
        for instruction in block.instructions:
            if has_effect(instruction):
                live.append(instruction)
            else:
                dead[instruction.result] = instruction
    for instruction in live:
        for arg in instruction.args:
            if type(arg) is Temp and arg in dead:
                live.append(dead.pop(arg))
    if dead:
        for block in function.blocks:
            block.instructions = [i for i in block.instructions if i.result not in dead]
