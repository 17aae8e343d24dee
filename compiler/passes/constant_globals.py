"""Constant propagation of globals: replaces the loads of one that is never written by its value.

Requires the whole module, to find every store. Preserves the CFG.
"""

from diybench.compiler.analysis.alias_analysis import GlobalUsage
from diybench.compiler.ir import Address, Const, Function, Instruction, Module, Op, Placement, Value


def run(module: Module, functions: list[Function]) -> list[Function]:
    usage, changed = GlobalUsage(module), {}
    for function in functions:
        for load in function.find(Op.LOAD):
            if value := _fixed_value(load, usage):
                load.op, load.args, changed[function] = Op.COPY, [value], True
    return list(changed)


def _fixed_value(load: Instruction, usage: GlobalUsage) -> Value | None:
    address = load.args[0]
    if type(address) is not Address or address.offset or address.symbol not in usage.data:
        return None
    data = usage.data[address.symbol]
    untouched = usage.is_variable(load) and not (usage.escaped or data.name in usage.written)
    if not (load.result and data.items and (untouched or data.placement is Placement.READ_ONLY)):
        return None
    first = data.items[0]
    if isinstance(first, Const | Address):
        return first if first.type is load.result.type else None
    return Const(load.result.type, 0) if untouched else None
