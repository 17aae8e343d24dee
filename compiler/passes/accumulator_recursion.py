"""Accumulator introduction: carries a recursion's sum or product down in an extra parameter.

`f(a) + f(b)` becomes `f(b, f(a, total))`, and its last call a loop. `n * f(n - 1)` becomes
`f(n - 1, total * n)`, which stays a call, so that a missed base case still overflows the stack.
Requires that all callers are known. Preserves the order of side effects.
"""

from typing import NamedTuple

from diybench.compiler.analysis.call_graph import CallGraph, calls_directly, has_base_case
from diybench.compiler.analysis.def_use import users
from diybench.compiler.analysis.side_effects import has_effect
from diybench.compiler.ir import Block, Const, Function, Instruction, Module, Op, Temp, Value
from diybench.compiler.ir.program import LOADS
from diybench.compiler.passes.tail_recursion import eliminate_tail_calls, is_returned
from diybench.compiler.passes.utils.editing import InstructionBuffer, remove_unreachable

_IDENTITIES = {Op.ADD: 0, Op.MUL: 1}


class _Tail(NamedTuple):
    """A call whose result is returned, once it is combined with other operands."""

    block: Block
    call: Instruction
    ops: set[Op]
    operands: list[Value]
    unrelated: list[Instruction]
    """What follows the call, but does not depend on it."""


def run(module: Module, functions: list[Function]) -> list[Function]:
    graph, changed = CallGraph(module), []
    for function in functions:
        if function in graph.sites and function not in graph.open and has_base_case(function):
            tails = [tail for block in function.blocks if (tail := _tail_of(block, function))]
            if len(ops := set[Op]().union(*(tail.ops for tail in tails))) == 1:
                _add_total(function, graph.sites[function], tails, *ops)
                if len(tails) < graph.callees[function].count(function):
                    eliminate_tail_calls(function)
                changed.append(function)
    return changed


def _tail_of(block: Block, function: Function) -> _Tail | None:
    code = block.instructions
    call = next((i for i in reversed(code) if i.op is Op.CALL), None)
    if not (call and calls_directly(call, function) and call.result) or call.result.type.is_float:
        return None
    tail = _Tail(block, call, set(), [], [])
    results: list[Value | None] = [call.result]
    for later in code[code.index(call) + 1 : -1]:
        others = [arg for arg in later.args if arg not in results]
        if others == later.args and later.op not in LOADS and not has_effect(later):
            tail.unrelated.append(later)
        elif later.op in _IDENTITIES and results[-1] in later.args and len(others) == 1:
            tail.ops.add(later.op)
            tail.operands.append(others[0])
            results.append(later.result)
        else:
            return None
    return tail if is_returned(results[-1], block) else None


def _add_total(function: Function, sites: list[Instruction], tails: list[_Tail], op: Op) -> None:
    assert function.result
    total, uses = Temp(function.result, "total"), users(function)
    function.parameters.append(total)
    for site in sites:
        site.args.append(Const(total.type, _IDENTITIES[op]))
    for tail in tails:
        block, call, operands = tail.block, tail.call, tail.operands
        assert call.result
        before = block.instructions[: block.instructions.index(call)] + tail.unrelated
        value: Value = total
        ready = len(block.phis)
        for place, earlier in enumerate(before, 1):
            if (result := earlier.result) and result in operands:
                ready = max(ready, place)
                if earlier in sites and len(uses[result]) == 1:
                    earlier.args[-1], value = value, result
                    operands.remove(result)
        code = InstructionBuffer(call.location)
        for operand in operands:
            value = code.emit(op, value, operand)
        call.args[-1] = value
        before[ready:ready] = code.instructions
        ending = Instruction(Op.RETURN, None, [call.result], call.location)
        block.instructions = [*before, call, ending]
    remove_unreachable(function)
    finished = {tail.block for tail in tails}
    for block in [block for block in function.blocks if block not in finished]:
        if (last := block.terminator).op is Op.RETURN:
            code = InstructionBuffer(last.location)
            last.args = [code.emit(op, total, *last.args)]
            code.append_to(block)
