"""Loop rotation: a loop that tests at the top becomes a guard and a loop that tests at the bottom.

Each iteration saves a jump, and the body is known to run once the loop is entered. The guard is a
copy of the header. Rotation is repeated while that brings an invariant exit test into the guard.
Requires natural loops. Preserves them, and reconstructs SSA form.
"""

from collections.abc import Callable

from diybench.compiler.analysis.loops import Loop, loops_of
from diybench.compiler.ir import Block, Function, Instruction, Op, Value
from diybench.compiler.ir.program import SCALES
from diybench.compiler.ir.values import integer_of
from diybench.compiler.passes.interface import function_pass
from diybench.compiler.passes.simplify_cfg import merge_blocks
from diybench.compiler.passes.utils import editing, ssa
from diybench.compiler.passes.utils.preheaders import add_preheaders

_LARGEST_TEST = 16
_MOST_PEELED = 3


@function_pass
def run(function: Function) -> bool:
    changed = _rotate(function, _tests_at_top)
    for _ in range(_MOST_PEELED):
        if not _rotate(function, _reaches_invariant_exit):
            break
        changed = True
    return changed


def _rotate(function: Function, is_wanted: Callable[[Loop], bool]) -> bool:
    loops = loops_of(function)
    chosen = list(filter(is_wanted, loops.inner_first))
    if not chosen:
        return False
    sources = loops.dominators.predecessors
    for loop in chosen:
        header = loop.header
        body, after = sorted(header.successors, key=lambda target: target not in loop.blocks)
        # This loop must not come to share its header with one that opens its body.
        if len(sources.get(body, ())) != 1 or body.phis:
            body = editing.split_predecessors(function, [header], body, "body")
        body.instructions[:0] = _addresses(header)
        guard = editing.duplicate_block(function, header, loops.entries(loop))
        loops.add(guard, loop.parent)
        sources.setdefault(after, []).append(guard)
    editing.remove_unreachable(function)
    tests = (loop.header.instructions for loop in chosen)
    ssa.reconstruct(function, [i.result for test in tests for i in test if i.result])
    add_preheaders(function, loops_of(function))
    merge_blocks(function)
    return True


def _is_exit_test(block: Block, loop: Loop) -> bool:
    return len(block.instructions) - len(block.phis) <= _LARGEST_TEST and loop.is_exiting(block)


def _tests_at_top(loop: Loop) -> bool:
    return _is_exit_test(loop.header, loop) and not all(map(loop.is_exiting, loop.latches))


def _reaches_invariant_exit(loop: Loop) -> bool:
    """Once such a test is in the guard, value-range propagation removes it from the loop."""
    block = loop.header
    for _ in range(_MOST_PEELED):
        if block in loop.latches or not _is_exit_test(block, loop):
            break
        test = block.instructions[-2 if block.comparison else -1]
        if loop.definitions().keys().isdisjoint(test.args):
            return True
        (block,) = (target for target in block.successors if target in loop.blocks)
    return False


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
