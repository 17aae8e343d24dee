"""Replaces calls by the callee's body, callees first.

What is no larger than its call, or is called from one place only, costs nothing. Other copies are
paid for from an allowance, and the larger go only where calls are frequent: in loops and in
recursions. Functions that call each other merge into one that calls itself.
"""

from __future__ import annotations

from diybench.compiler.analysis.call_graph import CallGraph, calls_directly
from diybench.compiler.analysis.loops import loops_of
from diybench.compiler.ir import Function, Module
from diybench.compiler.passes.utils.inlining import Body, allowance_for, expand, size_of

_TINY = 6
_SMALL = 20
_WORTH_WHEN_HOT = 60
_LARGEST_MOVED = 200


def run(module: Module) -> list[Function]:
    return _Inliner(module).run()


class _Inliner:
    def __init__(self, module: Module) -> None:
        self._graph = CallGraph(module)
        self._allowance = allowance_for(module)
        self._sizes = {function: size_of(function.blocks) for function in self._graph.callees}
        self._bodies: dict[Function, Body | None] = {}
        self._cycles: dict[Function, list[Function]] = {}

    def run(self) -> list[Function]:
        changed: list[Function] = []
        for group in self._graph.callees_first():
            if len(group) > 1 or group[0] in self._graph.callees[group[0]]:
                self._cycles.update(dict.fromkeys(group, group))
            changed += filter(self._inline_into, group)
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
        if cost > min(self._allowance, _WORTH_WHEN_HOT if in_loop or cycle else _SMALL):
            return None
        if size > (_WORTH_WHEN_HOT if cycle else _LARGEST_MOVED):
            return None
        if callee in self._cycles and self._cycles[callee] is not cycle:
            return None
        body = self._body(callee)
        # Each level of a recursion would carry the callee's frame.
        if body is None or (cycle and body.frame):
            return None
        self._allowance -= cost
        return body

    def _body(self, function: Function) -> Body | None:
        if function not in self._bodies:
            body = Body(function)
            calls_itself = any(calls_directly(each, function) for each in function.instructions())
            self._bodies[function] = body if body.is_movable and not calls_itself else None
        return self._bodies[function]
