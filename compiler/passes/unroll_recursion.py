"""Inlines a small recursive function into itself, so that one call does the work of several.

The calls that remain test for the base case first.
"""

from __future__ import annotations

from diybench.compiler.analysis.call_graph import calls_directly, has_base_case
from diybench.compiler.analysis.effects import has_effect
from diybench.compiler.analysis.loops import loops_of
from diybench.compiler.ir import Block, Function, Instruction, Module, Op
from diybench.compiler.passes.utils.inlining import Body, allowance_for, expand, size_of

_LARGEST_RESULT = 100
_LARGEST_GUARD = 6
_MOST_ROUNDS = 3
# A body that is little more than its call gains from going deeper.
_TINY, _MOST_ROUNDS_IF_TINY = 6, 7


def run(module: Module) -> list[Function]:
    allowance, changed = allowance_for(module), []
    for function in module.functions:
        if not _own_calls(function) or not has_base_case(function) or function.slots:
            continue
        size = size_of(function.blocks)
        room = min(allowance, _LARGEST_RESULT - size)
        guard = _guard(function) if allowance > 0 else None
        growth = _unroll(function, room) if size <= room else 0
        if guard:
            calls = _own_calls(function)
            expand(function, dict.fromkeys(calls, guard))
            growth += len(calls) * guard.size
        if growth:
            allowance -= growth
            changed.append(function)
    return changed


def _own_calls(function: Function) -> list[Instruction]:
    return [each for each in function.instructions() if calls_directly(each, function)]


def _unroll(function: Function, room: int) -> int:
    """Gives the growth in size."""
    body, growth = Body(function), 0
    if not body.is_movable:
        return 0
    for _ in range(_MOST_ROUNDS_IF_TINY if body.size <= _TINY else _MOST_ROUNDS):
        calls = _own_calls(function)
        if growth + len(calls) * body.size > room:
            break
        growth += len(calls) * body.size
        expand(function, dict.fromkeys(calls, body))
    return growth


def _guard(function: Function) -> Body | None:
    """A body that settles the base case on the spot, and makes the call for any other.

    It pays where the recursion branches, since half of the calls or more are then leaves.
    """
    calls, loops = _own_calls(function), loops_of(function)
    if len(calls) == 1 and not any(calls[0] in block.instructions for block in loops.innermost):
        return None
    early = _way_to_base_case(function)
    return Body(function, early) if early and size_of(early) <= _LARGEST_GUARD else None


def _way_to_base_case(function: Function) -> list[Block]:
    """The blocks on short paths with no effects from the entry to a return."""
    near = function.blocks[:1]
    for block in near:
        if len(near) <= 2 * _LARGEST_GUARD and not _acts(block):
            near += [each for each in block.successors if each not in near]
    found: set[Block] = set()
    for block in near[::-1] * 2:
        leads_there = block.terminator.op is Op.RETURN or not found.isdisjoint(block.successors)
        if leads_there and not _acts(block):
            found.add(block)
    return [block for block in near if block in found] if near[0] in found else []


def _acts(block: Block) -> bool:
    return any(map(has_effect, block.instructions[:-1]))
