"""The loop-nesting forest, by Tarjan's algorithm: the one loop finder, for IR and machine code.

A loop is its header and what reaches a back edge without passing the header. Inner loops are
found first and collapsed with union-find, so the work is near-linear however deep they nest.
"""

from collections.abc import Callable, Iterable

from diybench.compiler.analysis.cfg import Node


def find_loops(
    inner_first: Iterable[Node],
    predecessors: Callable[[Node], list[Node]],
    encloses: Callable[[Node, Node], bool],
) -> tuple[dict[Node, list[Node]], dict[Node, Node]]:
    """Each header's latches; and each block's nearest loop header, other than itself.

    With dominance for `encloses` the loops are the natural ones. With ancestry in a depth-first
    search they include the irreducible ones.
    """
    latches: dict[Node, list[Node]] = {}
    headers: dict[Node, Node] = {}
    collapsed: dict[Node, Node] = {}
    for header in inner_first:
        pending = [source for source in predecessors(header) if encloses(header, source)]
        if pending:
            latches[header] = pending[:]
        while pending:
            block = pending.pop()
            while block in collapsed:  # With path halving.
                collapsed[block] = collapsed.get(collapsed[block], collapsed[block])
                block = collapsed[block]
            if block is not header and encloses(header, block):
                headers[block] = collapsed[block] = header
                pending += predecessors(block)
    return latches, headers
