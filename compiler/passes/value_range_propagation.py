"""Value-range propagation: folds the tests that ranges or dominating branches decide.

That includes most index checks. Requires SSA form. Preserves the CFG: `simplify` removes the edges.
"""

from diybench.compiler.analysis.value_ranges import ValueRanges
from diybench.compiler.ir import Const, Function, Instruction, Op, Type, Value
from diybench.compiler.ir.program import COMPARISONS
from diybench.compiler.ir.values import integer_of
from diybench.compiler.passes.interface import function_pass

_MAY_BE_KNOWN = COMPARISONS | {Op.AND}
# An equality can reuse the flags that arithmetic leaves; a signed order cannot.
_AS_EQUALITY = {Op.GT: Op.NE, Op.LE: Op.EQ}
_ZERO = Const(Type.I32, 0)


@function_pass
def run(function: Function) -> bool:
    ranges = ValueRanges(function)
    decided: list[tuple[Instruction, Value]] = []
    never_negative = []
    for block in ranges.walk():
        for instruction in block.instructions:
            if instruction.op in _MAY_BE_KNOWN and (value := _known_value(instruction, ranges)):
                decided.append((instruction, value))
        branch = block.terminator
        # A comparison in this very block was handled above.
        if branch.op is Op.BRANCH and not block.comparison:
            test = ranges.test_on_edge(block, branch.blocks[0])
            if test and (outcome := ranges.outcome(*test)) is not None:
                decided.append((branch, Const(Type.I32, outcome)))
        if block.comparison in _AS_EQUALITY:
            sign_test = block.instructions[-2]
            if sign_test.args[1] == _ZERO and min(ranges.of(sign_test.args[0])) >= 0:
                never_negative.append(sign_test)
    # Only now, since the walk learns from the tests as they were.
    for sign_test in never_negative:
        sign_test.op = _AS_EQUALITY[sign_test.op]
    for instruction, value in decided:
        instruction.args = [value]
        if instruction.result:
            instruction.op = Op.COPY
    return bool(decided)


def _known_value(instruction: Instruction, ranges: ValueRanges) -> Value | None:
    op, args = instruction.op, instruction.args
    if args[0].type is not Type.I32:
        return None
    if op in COMPARISONS:
        outcome = ranges.outcome(op, *args)
        return None if outcome is None else Const(Type.I32, outcome)
    if op is Op.AND and (mask := integer_of(args[1])) and not mask & mask + 1:
        low, high = ranges.of(args[0])
        return args[0] if low >= 0 and high <= mask else None
    return None
