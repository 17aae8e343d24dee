"""Function inlining, bottom-up over the call graph's strongly connected components.

A callee that is no larger than its call, or has one call site, is free. Others draw on a growth
budget, and the larger are inlined only in loops and recursions. Mutual recursion becomes direct.
Requires simplified callees, to judge their size. Preserves each instruction's line and call chain.
"""

from diybench.compiler.analysis.call_graph import CallGraph, recursive_calls
from diybench.compiler.analysis.loops import loops_of
from diybench.compiler.ir import Function, Module
from diybench.compiler.passes.utils.inlining import Body, expand, growth_budget, size_of

_TINY = 6
_SMALL = 20
_LARGEST_IF_HOT = 60
_LARGEST_IF_FREE = 200
_LARGEST_CALLER = 50_000


def run(module: Module, functions: list[Function]) -> list[Function]:
    return _Inliner(module).run(set(functions))


class _Inliner:
    def __init__(self, module: Module) -> None:
        self._graph = CallGraph(module)
        self._budget = growth_budget(module)
        self._sizes = {function: size_of(function.blocks) for function in self._graph.callees}
        self._bodies: dict[Function, Body | None] = {}
        self._cycles: dict[Function, list[Function]] = {}

    def run(self, callers: set[Function]) -> list[Function]:
        changed: list[Function] = []
        for component in self._graph.callees_first():
            if len(component) > 1 or component[0] in self._graph.callees[component[0]]:
                self._cycles.update(dict.fromkeys(component, component))
            changed += (f for f in component if f in callers and self._inline_into(f))
        return changed

    def _inline_into(self, caller: Function) -> bool:
        if not self._graph.callees[caller]:
            return False
        loops, chosen = loops_of(caller), {}
        for block in sorted(caller.blocks, key=loops.depth, reverse=True):
            for call in block.instructions:
                callee = self._graph.callee(call)
                if callee and (body := self._choose(caller, callee, block in loops.innermost)):
                    chosen[call] = body
        if chosen:
            expand(caller, chosen)
            self._sizes[caller] = size_of(caller.blocks)
            self._bodies.pop(caller, None)
        return bool(chosen)

    def _choose(self, caller: Function, callee: Function, in_loop: bool) -> Body | None:
        size, cycle = self._sizes[callee], self._cycles.get(caller)
        is_only_call = len(self._graph.sites[callee]) == 1 and callee not in self._graph.open
        cost = 0 if is_only_call or size <= _TINY else size
        if cost > min(self._budget, _LARGEST_IF_HOT if in_loop or cycle else _SMALL):
            return None
        if size > (_LARGEST_IF_HOT if cycle else _LARGEST_IF_FREE):
            return None
        if self._cycles.get(callee, cycle) is not cycle or self._sizes[caller] > _LARGEST_CALLER:
            return None
        body = self._body(callee)
        # Each level of a recursion would carry the callee's frame.
        if body is None or (cycle and body.frame):
            return None
        self._budget -= cost
        self._sizes[caller] += size
        return body

    def _body(self, function: Function) -> Body | None:
        if function not in self._bodies:
            body = Body(function)
            calls_itself = recursive_calls(function)
            self._bodies[function] = body if body.can_inline and not calls_itself else None
        return self._bodies[function]
