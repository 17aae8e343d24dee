"""Loop rotation: a loop that tests at the top becomes a guard and a loop that tests at the bottom.

Each iteration saves a jump, and the body is known to run once the loop is entered. The guard is a
copy of the header. Requires natural loops. Preserves them, and reconstructs SSA form.
"""

from __future__ import annotations

from diybench.compiler.analysis.loops import Loop, loops_of
from diybench.compiler.ir import Block, Function, Instruction, Op, Value
from diybench.compiler.ir.program import SCALES
from diybench.compiler.ir.values import integer_of
from diybench.compiler.passes.interface import function_pass
from diybench.compiler.passes.simplify_cfg import merge_blocks
from diybench.compiler.passes.utils import ssa
from diybench.compiler.passes.utils.editing import (
    duplicate_block,
    remove_unreachable,
    split_predecessors,
)
from diybench.compiler.passes.utils.preheaders import add_preheaders

_LARGEST_TEST = 16


@function_pass
def run(function: Function) -> bool:
    loops = loops_of(function)
    chosen = [loop for loop in loops.inner_first if _tests_at_top(loop)]
    if not chosen:
        return False
    sources = loops.dominators.predecessors
    for loop in chosen:
        header = loop.header
        body, after = sorted(header.successors, key=lambda target: target not in loop.blocks)
        # This loop must not come to share its header with one that opens its body.
        if len(sources.get(body, ())) != 1 or body.phis:
            body = split_predecessors(function, [header], body, "body")
        body.instructions[:0] = _addresses(header)
        guard = duplicate_block(function, header, loops.entries(loop))
        loops.add(guard, loop.parent)
        sources.setdefault(after, []).append(guard)
    remove_unreachable(function)
    tests = (loop.header.instructions for loop in chosen)
    ssa.reconstruct(function, [i.result for test in tests for i in test if i.result])
    add_preheaders(function, loops_of(function))
    merge_blocks(function)
    return True


def _tests_at_top(loop: Loop) -> bool:
    header = loop.header
    is_small = len(header.instructions) - len(header.phis) <= _LARGEST_TEST
    return is_small and loop.is_exiting(header) and not all(map(loop.is_exiting, loop.latches))


def _addresses(test: Block) -> list[Instruction]:
    """Copies of what addressing modes compute for free, for which a phi would take a register."""
    counters = {phi.result for phi in test.phis}
    copies: dict[Value | None, Instruction] = {}
    for instruction in test.instructions:
        op, args = instruction.op, instruction.args
        is_index = op is Op.MUL and args[0] in counters and integer_of(args[1]) in SCALES
        if is_index or (op is Op.ADD and any(arg in copies for arg in args)):
            copies[instruction.result] = instruction.copy()
    return list(copies.values())
