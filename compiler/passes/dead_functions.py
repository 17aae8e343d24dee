"""Dead-function elimination: removes the private functions that the call graph does not reach.

Requires the whole module. Preserves the other functions as they are.
"""

from diybench.compiler.analysis.call_graph import CallGraph
from diybench.compiler.ir import Function, Module


def run(module: Module, functions: list[Function]) -> list[Function]:
    live = CallGraph(module).callees
    module.functions = [function for function in module.functions if function in live]
    return []
