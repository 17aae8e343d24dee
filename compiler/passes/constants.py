"""Replaces the loads of a global that never changes by its value."""

from __future__ import annotations

from diybench.compiler.analysis.aliases import Statics
from diybench.compiler.ir import Address, Const, Function, Instruction, Op, Placement, Value


def run(function: Function, statics: Statics) -> bool:
    changed = False
    for instruction in function.instructions():
        if instruction.op is Op.LOAD and (value := _fixed_value(instruction, statics)):
            instruction.op, instruction.args, changed = Op.COPY, [value], True
    return changed


def _fixed_value(load: Instruction, statics: Statics) -> Value | None:
    address = load.args[0]
    if type(address) is not Address or address.offset or address.symbol not in statics.data:
        return None
    data = statics.data[address.symbol]
    untouched = statics.is_variable(load) and not (statics.exposed or data.name in statics.written)
    if not (load.result and data.items and (untouched or data.placement is Placement.READ_ONLY)):
        return None
    first = data.items[0]
    if isinstance(first, Const | Address):
        return first if first.type is load.result.type else None
    return Const(load.result.type, 0) if untouched else None
