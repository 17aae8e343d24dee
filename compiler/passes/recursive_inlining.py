"""Recursive inlining: a small function is inlined into itself, so that one call does more.

The calls that remain test for the base case first (partial inlining). Requires a base case, and
no slots. Preserves each instruction's line and call chain.
"""

from diybench.compiler.analysis.call_graph import has_base_case, recursive_calls
from diybench.compiler.analysis.loops import loops_of
from diybench.compiler.analysis.side_effects import has_effect
from diybench.compiler.ir import Block, Function, Module, Op
from diybench.compiler.passes.utils.inlining import Body, expand, growth_budget, size_of

_LARGEST_RESULT = 100
_LARGEST_GUARD = 8
_MOST_ROUNDS = 7


def run(module: Module, functions: list[Function]) -> list[Function]:
    budget, changed = growth_budget(module), []
    for function in functions:
        if not recursive_calls(function) or not has_base_case(function) or function.slots:
            continue
        size = size_of(function.blocks)
        room = min(budget, _LARGEST_RESULT - size)
        guard = _guard(function) if budget > 0 else None
        growth = _unroll(function, room) if size <= room else 0
        if guard:
            calls = recursive_calls(function)
            expand(function, dict.fromkeys(calls, guard))
            growth += len(calls) * guard.size
        if growth:
            budget -= growth
            changed.append(function)
    return changed


def _unroll(function: Function, room: int) -> int:
    """Gives the growth in size."""
    body, growth = Body(function), 0
    if not body.can_inline:
        return 0
    for _ in range(_MOST_ROUNDS):
        calls = recursive_calls(function)
        if growth + len(calls) * body.size > room:
            break
        growth += len(calls) * body.size
        expand(function, dict.fromkeys(calls, body))
    return growth


def _guard(function: Function) -> Body | None:
    """A body that handles the base case inline, and makes the call for any other.

    It pays where the recursion branches, since half of the calls or more are then leaves.
    """
    calls, loops = recursive_calls(function), loops_of(function)
    if len(calls) == 1 and not any(calls[0] in block.instructions for block in loops.innermost):
        return None
    early = _base_case_blocks(function)
    return Body(function, early) if early and size_of(early) <= _LARGEST_GUARD else None


def _base_case_blocks(function: Function) -> list[Block]:
    """The blocks on short paths with no effects from the entry to a return."""
    near = function.blocks[:1]
    for block in near:
        if len(near) <= 2 * _LARGEST_GUARD and not _has_effects(block):
            near += [target for target in block.successors if target not in near]
    found: set[Block] = set()
    for block in near[::-1] * 2:
        leads_there = block.terminator.op is Op.RETURN or not found.isdisjoint(block.successors)
        if leads_there and not _has_effects(block):
            found.add(block)
    return [block for block in near if block in found] if near[0] in found else []


def _has_effects(block: Block) -> bool:
    return any(map(has_effect, block.instructions[:-1]))
