"""Basic induction variables: a loop header's phis to which each iteration adds the same amount.

Requires a loop with a preheader. Stale once the loop's instructions change.
"""

from typing import NamedTuple

from diybench.compiler.analysis.def_use import Definitions
from diybench.compiler.analysis.loops import Loop
from diybench.compiler.ir import Instruction, Op, Type, Value


class Induction(NamedTuple):
    phi: Instruction
    start: Value
    step: Value


def inductions(loop: Loop, inside: Definitions) -> dict[Value, Induction]:
    """By the phi's result. `inside` is what the loop defines."""
    if len(loop.latches) > 1:
        return {}
    found: dict[Value, Induction] = {}
    for phi in loop.header.phis:
        back = phi.blocks.index(loop.latches[0])
        increment, value = inside.get(phi.args[back]), phi.result
        if value and value.type is Type.I32 and increment and increment.op is Op.ADD:
            left, right = increment.args
            step = right if left is value else left
            if value in (left, right) and step not in inside:
                found[value] = Induction(phi, phi.args[1 - back], step)
    return found
