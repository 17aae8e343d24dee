"""The dominator tree, by Georgiadis's Semi-NCA algorithm, and the dominance frontiers.

Covers the reachable blocks only. Stale once the function's edges change.
"""

from diybench.compiler.analysis.cfg import DepthFirstSearch, Edges, predecessors, successors
from diybench.compiler.ir import Block, Function


class Dominators:
    def __init__(self, edges: Edges) -> None:
        search = DepthFirstSearch(edges)
        self.reverse_postorder = order = search.reverse_postorder
        self.successors = {block: edges[block][:] for block in order}
        self.predecessors = predecessors(self.successors)
        self.parent = parents = _immediate_dominators(search, self.predecessors)
        """Each block's immediate dominator. The entry has none."""
        self._size = sizes = dict.fromkeys(order, 1)
        for block in order[:0:-1]:
            sizes[parents[block]] += sizes[block]

        self.index = index = {order[0]: 0}
        """Each block's place in `preorder`."""
        next_child = {order[0]: 1}
        for block in order[1:]:
            parent = parents[block]
            index[block] = place = next_child[parent]
            next_child[block] = place + 1
            next_child[parent] = place + sizes[block]
        self.preorder = sorted(order, key=index.__getitem__)
        """Each block, followed by all that it dominates. Siblings are in reverse postorder."""

    def dominates(self, above: Block, below: Block) -> bool:
        """In constant time. A block dominates itself."""
        return 0 <= self.index[below] - self.index[above] < self._size[above]

    def end(self, block: Block) -> int:
        """The place in `preorder` just past all that the block dominates."""
        return self.index[block] + self._size[block]

    def frontiers(self) -> dict[Block, list[Block]]:
        """For each block, the joins at which its dominance ends."""
        frontiers: dict[Block, list[Block]] = {block: [] for block in self.preorder}
        for join, parent in self.parent.items():
            for block in self.predecessors[join]:
                while block is not parent and join not in frontiers[block][-1:]:
                    frontiers[block].append(join)
                    block = self.parent[block]
        return frontiers


def dominators_of(function: Function) -> Dominators:
    """Cached while the edges stay the same."""
    edges, dominators = successors(function), function.analyses.get(Dominators)
    if not isinstance(dominators, Dominators) or dominators.successors != edges:
        dominators = Dominators(edges)
        function.analyses = {Dominators: dominators}
    return dominators


def _immediate_dominators(search: DepthFirstSearch[Block], sources: Edges) -> dict[Block, Block]:
    number, parent = search.numbers, search.parents
    blocks = list(number)
    semi = list(range(len(blocks)))
    lowest = list(semi)
    ancestor = list(parent)
    for node in range(len(blocks) - 1, 0, -1):
        for source in sources[blocks[node]]:
            candidate = number[source]
            if candidate > node:
                candidate = _lowest_above(candidate, node, ancestor, lowest)
            if candidate < semi[node]:
                semi[node] = lowest[node] = candidate
    for node in range(1, len(blocks)):
        while parent[node] > semi[node]:
            parent[node] = parent[parent[node]]
    return {blocks[node]: blocks[parent[node]] for node in range(1, len(blocks))}


def _lowest_above(node: int, limit: int, ancestor: list[int], lowest: list[int]) -> int:
    """The least semidominator of `node` and its ancestors beyond `limit`. Compresses the path."""
    path = []
    while ancestor[node] > limit:
        path.append(node)
        node = ancestor[node]
    for below in reversed(path):
        lowest[below] = min(lowest[below], lowest[node])
        ancestor[below] = ancestor[node]
        node = below
    return lowest[node]
