"""Side-effect analysis: which instructions must run even if their result is unused."""

from diybench.compiler.ir import Address, Instruction, Op, Slot
from diybench.compiler.ir.program import DIVISIONS, LOADS, STORES, TERMINATORS
from diybench.compiler.ir.values import integer_of

_MAY_HAVE_EFFECT = LOADS | STORES | DIVISIONS | TERMINATORS | {Op.CALL, Op.ALLOCA}


def has_effect(instruction: Instruction) -> bool:
    """Whether it writes, calls, branches or may fault."""
    op = instruction.op
    if op not in _MAY_HAVE_EFFECT:
        return False
    if op in LOADS:
        address = instruction.args[0]
        return not (type(address) is Slot or (type(address) is Address and not address.offset))
    if op in DIVISIONS:
        divisor = instruction.args[1]
        return not divisor.type.is_float and integer_of(divisor) in (None, 0, -1)
    return True
