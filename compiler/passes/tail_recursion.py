"""Tail-recursion elimination: a function's tail calls of itself become a loop.

Requires a function with no slot or alloca, which the callee might be using. Preserves a recursion
with no base case: a stack overflow tells its author more than an endless loop would.
"""

from diybench.compiler.analysis.call_graph import calls_directly, has_base_case
from diybench.compiler.ir import Block, Function, Instruction, Op, Temp, Value
from diybench.compiler.ir.program import incoming
from diybench.compiler.passes.interface import function_pass
from diybench.compiler.passes.utils.editing import jump, remove_unreachable

_MOST_JUMPS = 32


def eliminate_tail_calls(function: Function) -> bool:
    tails = [
        block
        for block in function.blocks
        if len(code := block.instructions) > 1
        and calls_directly(code[-2], function)
        and is_returned(code[-2].result, block)
    ]
    if not tails or function.slots or any(function.find(Op.ALLOCA)) or not has_base_case(function):
        return False
    _make_loop(function, tails)
    return True


run = function_pass(eliminate_tail_calls)


def is_returned(value: Value | None, block: Block) -> bool:
    """Whether only jumps and phis lie between the block's end and a return of the value."""
    for _ in range(_MOST_JUMPS):
        last = block.terminator
        if last.op is not Op.JUMP:
            return last.op is Op.RETURN and last.args == ([value] if value else [])
        (target,) = last.blocks
        phis = target.phis
        if len(phis) + 1 < len(target.instructions):
            return False
        value = next((phi.result for phi in phis if incoming(phi, block) is value), value)
        block = target
    return False


def _make_loop(function: Function, tails: list[Block]) -> None:
    entry, top, variables = Block("entry"), function.blocks[0], function.parameters
    top.name = "again"
    function.parameters = [Temp(variable.type, variable.name) for variable in variables]
    edges: dict[Block, list[Value]] = {entry: list(function.parameters)}
    for block in tails:
        call = block.instructions[-2]
        edges[block] = call.args[1:]
        block.instructions[-2:] = [jump(top, call.location)]
    top.instructions[:0] = [
        Instruction(Op.PHI, variable, args, function.location, list(edges))
        for variable, *args in zip(variables, *edges.values(), strict=True)
    ]
    entry.instructions.append(jump(top, function.location))
    function.blocks.insert(0, entry)
    remove_unreachable(function)
