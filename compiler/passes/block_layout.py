"""Block layout: a topological order in which loops are contiguous and likely paths fall through.

Blocks that end the program with an error go last. Requires loops. Preserves the CFG.
"""

from diybench.compiler.analysis.loops import Loop, Loops, loops_of
from diybench.compiler.ir import Block, Function, Op
from diybench.compiler.passes.interface import cleanup_pass


@cleanup_pass
def run(function: Function) -> None:
    entry, *rest = _order(loops_of(function))
    function.blocks = [entry, *sorted(rest, key=lambda b: b.terminator.op is Op.UNREACHABLE)]


def _order(loops: Loops) -> list[Block]:
    dominators = loops.dominators
    rank = {block: place for place, block in enumerate(dominators.reverse_postorder)}
    unplaced_sources = {
        block: sum(rank[source] < rank[block] for source in sources)
        for block, sources in dominators.predecessors.items()
    }
    # For each loop that has been entered, its blocks and inner headers that may come next.
    ready: dict[Loop | None, list[Block]] = {None: dominators.reverse_postorder[:1]}
    entered: list[tuple[Loop | None, int]] = [(None, 0)]
    order: list[Block] = []
    while entered:
        loop, start = entered[-1]
        if not ready[loop]:
            entered.pop()
            if loop:
                _end_with_test(order, start, loop)
            continue
        block = ready[loop].pop()
        if (inner := loops.innermost.get(block)) is not loop:
            ready[inner] = []
            entered.append((inner, len(order)))
        order.append(block)
        for target in sorted(_likelier_first(block), key=loops.depth):
            unplaced_sources[target] -= 1
            if rank[target] > rank[block] and not unplaced_sources[target]:
                around = loops.innermost.get(target)
                if around and around.header is target:
                    around = around.parent
                ready[around].append(target)
    return order


def _likelier_first(block: Block) -> list[Block]:
    """Two values are seldom equal. The likelier side is placed last, and so needs no jump."""
    return block.successors if block.comparison in (None, Op.NE) else block.successors[::-1]


def _end_with_test(order: list[Block], start: int, loop: Loop) -> None:
    """If the loop ends by jumping back, move its top to the bottom, down to a test that leaves."""
    if order[-1].successors != [loop.header]:
        return
    for place in reversed(range(start, len(order) - 1)):
        if order[place + 1] in order[place].successors and loop.is_exiting(order[place]):
            order[start:] = order[place + 1 :] + order[start : place + 1]
            return
