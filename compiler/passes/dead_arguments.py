"""Dead-argument elimination and interprocedural constant propagation.

Removes each parameter that is never read, or is the same constant at every call.
Requires that all the function's callers are known. Preserves the CFG.
"""

from diybench.compiler.analysis.call_graph import CallGraph
from diybench.compiler.analysis.def_use import users
from diybench.compiler.ir import Address, Const, Function, Instruction, Module, Value
from diybench.compiler.passes.utils.editing import replace_uses


def run(module: Module, functions: list[Function]) -> list[Function]:
    graph, changed = CallGraph(module), []
    private = set(functions) - graph.open
    for component in reversed(graph.callees_first()):
        for function in component:
            if function in private and _trim(function, graph.sites[function]):
                changed.append(function)
    return changed


def _trim(function: Function, sites: list[Instruction]) -> bool:
    count, uses = len(function.parameters), users(function)
    constants: dict[Value, Value] = {}
    for place, parameter in reversed(list(enumerate(function.parameters, 1))):
        # A recursion that only passes it on adds no value of its own.
        values = [site.args[place] for site in sites if site.args[place] is not parameter]
        if _is_one_constant(values):
            constants[parameter] = values[0]
        elif len(uses[parameter]) > len(sites) - len(values):
            continue
        del function.parameters[place - 1]
        for site in sites:
            del site.args[place]
    replace_uses(function, constants)
    return len(function.parameters) < count


def _is_one_constant(values: list[Value]) -> bool:
    return isinstance(values[0], Const | Address) and values.count(values[0]) == len(values)
