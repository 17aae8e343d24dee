"""Removes the private functions that nothing leads to."""

from __future__ import annotations

from diybench.compiler.analysis.call_graph import CallGraph
from diybench.compiler.ir import Function, Module


def run(module: Module) -> list[Function]:
    live = CallGraph(module).callees
    module.functions = [function for function in module.functions if function in live]
    return []
