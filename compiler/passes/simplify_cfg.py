"""CFG simplification: bypasses blocks that only jump, and merges straight-line blocks.

Requires that every block is reachable. Preserves that, and each loop's header.
"""

from diybench.compiler.analysis import cfg
from diybench.compiler.ir import Block, Function, Op, Value
from diybench.compiler.ir.program import incoming
from diybench.compiler.passes.interface import cleanup_pass
from diybench.compiler.passes.utils import editing


@cleanup_pass
def run(function: Function) -> None:
    if _skip_empty_blocks(function):
        edges = cfg.successors(function)
        order = cfg.DepthFirstSearch(edges).reverse_postorder
        editing.keep_blocks(function, cfg.predecessors({block: edges[block] for block in order}))
    merge_blocks(function)


def _skip_empty_blocks(function: Function) -> bool:
    """Last block first, so that an `if` with nothing in it is gone before the one around it."""
    changed, headers = False, set(cfg.back_edge_targets(function.blocks))
    for block in reversed(function.blocks):
        for empty in tuple(block.successors):
            # Bypassing a header could merge two loops.
            if empty.instructions[0].op is Op.JUMP and empty not in headers:
                changed |= empty in block.successors and _skip(block, empty)
    return changed


def _skip(source: Block, empty: Block) -> bool:
    (target,) = empty.successors
    if cfg.is_wide_join(target):
        return False
    if target not in source.successors:
        editing.copy_phi_operands(target, empty, source)
        editing.retarget(source.terminator, empty, target)
    elif all(incoming(phi, source) == incoming(phi, empty) for phi in target.phis):
        editing.end_with_jump(source, target)
    else:
        return False
    return True


def merge_blocks(function: Function) -> None:
    sources = cfg.predecessors(cfg.successors(function))
    merged: set[Block] = set()
    replacements: dict[Value, Value] = {}
    for block in function.blocks:
        if block in merged:
            continue
        last = block
        while block.terminator.op is Op.JUMP and len(sources[block.successors[0]]) == 1:
            last = block.successors[0]
            phis = last.phis
            replacements.update((phi.result, phi.args[0]) for phi in phis if phi.result)
            block.instructions[-1:] = last.instructions[len(phis) :]
            merged.add(last)
        if last is not block:
            for target in block.successors:
                for phi in target.phis:
                    editing.retarget(phi, last, block)
    function.blocks = [block for block in function.blocks if block not in merged]
    editing.replace_uses(function, replacements)
