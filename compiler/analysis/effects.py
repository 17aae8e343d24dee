"""What an instruction may do besides giving its result."""

from __future__ import annotations

from diybench.compiler.ir import Address, Instruction, Op, Slot
from diybench.compiler.ir.program import DIVISIONS, LOADS, STORES, TERMINATORS
from diybench.compiler.ir.values import integer_of

_SUSPECTS = LOADS | STORES | DIVISIONS | TERMINATORS | {Op.CALL, Op.RESERVE}


def has_effect(instruction: Instruction) -> bool:
    """Whether it acts or may fault, and so must run exactly when the program says."""
    op = instruction.op
    if op not in _SUSPECTS:
        return False
    if op in LOADS:
        address = instruction.args[0]
        return not (type(address) is Slot or (type(address) is Address and not address.offset))
    if op in DIVISIONS:
        divisor = instruction.args[1]
        return not divisor.type.is_float and integer_of(divisor) in (None, 0, -1)
    return True
