"""Jump threading: when a predecessor decides a block's branch, redirect it to the successor.

This removes the cost of a flag, or of an inlined predicate. The few instructions on the path are
duplicated. Requires SSA form, and reconstructs it. Preserves natural loops: no header is threaded.
"""

from collections import Counter

from diybench.compiler.analysis.cfg import back_edge_targets, is_wide_join
from diybench.compiler.analysis.constant_folding import evaluate
from diybench.compiler.analysis.dominators import dominators_of
from diybench.compiler.ir import Block, Const, Function, Op, Value
from diybench.compiler.ir.program import incoming
from diybench.compiler.passes.interface import function_pass
from diybench.compiler.passes.utils import editing, ssa

_MOST_COPIED = 8
_MOST_PHIS = 24
# With no block left that all paths share, reconstructing SSA would take quadratic time.
_MOST_IN_A_ROW = 6


@function_pass
def run(function: Function) -> bool:
    starts = {
        block: sources for block in function.blocks if (sources := _sources_of_constants(block))
    }
    if not starts:
        return False
    dominators = dominators_of(function)
    headers = set(back_edge_targets(dominators.reverse_postorder))
    copies = []
    # For each bypassed block, the length of the dominator chain of such blocks that ends in it.
    bypassed: Counter[Block | None] = Counter()
    for join in dominators.preorder:
        for source in starts.get(join, ()):
            path = _decided_path(source, join, headers) if join in source.successors else []
            chain = 1 + max((bypassed[dominators.parent.get(b)] for b in path[:-1]), default=0)
            if path and chain <= _MOST_IN_A_ROW:
                for block in path[:-1]:
                    bypassed[block] = max(bypassed[block], chain)
                    source = editing.duplicate_block(function, block, [source])
                    copies.append(source)
                editing.end_with_jump(source, path[-1])
    if copies:
        editing.remove_unreachable(function)
        ssa.reconstruct(
            function, [i.result for copy in copies for i in copy.instructions if i.result]
        )
    return bool(copies)


def _sources_of_constants(join: Block) -> dict[Block, None]:
    return {
        source: None
        for phi in join.phis
        for source, value in zip(phi.blocks, phi.args, strict=True)
        if type(value) is Const
    }


def _decided_path(source: Block, block: Block, headers: set[Block]) -> list[Block]:
    """The blocks up to a branch whose outcome is known, and then that outcome; or nothing."""
    known: dict[Value | None, Value] = {}
    path, budget = [], _MOST_COPIED
    while block not in headers and len(block.instructions) <= budget + _MOST_PHIS:
        if is_wide_join(block):
            break
        path.append(block)
        phis = block.phis
        *body, last = block.instructions[len(phis) :]
        budget -= len(body) + 1
        if budget < 0 or not last.blocks:
            break
        values = [incoming(phi, source) for phi in phis]
        values = [known.get(value, value) for value in values]
        known.update(zip((phi.result for phi in phis), values, strict=True))
        for instruction in body:
            args = [known.get(arg, arg) for arg in instruction.args]
            constants = [arg for arg in args if type(arg) is Const]
            result = instruction.result
            if result and len(constants) == len(args):
                known[result] = evaluate(instruction.op, result.type, constants) or result
        if last.op is Op.BRANCH:
            condition = known.get(last.args[0])
            return [*path, last.blocks[not condition.value]] if type(condition) is Const else []
        source, block = block, last.blocks[0]
    return []
