"""mem2reg: promotes stack slots to SSA temps, with phis where Cytron's algorithm puts them.

Requires that a slot is only loaded and stored, at one width. Preserves the CFG.
"""

from diybench.compiler.ir import Function, Instruction, Op, Slot, Temp, Type, Value
from diybench.compiler.ir.program import ACCESSES, STORES, access_type
from diybench.compiler.passes.interface import function_pass
from diybench.compiler.passes.utils import ssa
from diybench.compiler.passes.utils.editing import InstructionBuffer

# Each variable may need a phi for each branch. Past this, only the most used are promoted.
_MOST_PHIS = 100_000


@function_pass
def run(function: Function) -> bool:
    variables = _choose(function)
    if not variables:
        return False
    for block in function.blocks:
        code = []
        for instruction in block.instructions:
            args = instruction.args
            if args and type(args[0]) is Slot and (variable := variables.get(args[0])):
                code += _rewrite(instruction, variable)
            code.append(instruction)
        block.instructions = code
    function.slots = [slot for slot in function.slots if slot not in variables]
    ssa.reconstruct(function, variables.values())
    return True


def _choose(function: Function) -> dict[Slot, Temp]:
    accesses: dict[Slot, list[Type | None]] = {slot: [] for slot in function.slots}
    for instruction in function.instructions():
        for index, arg in enumerate(instruction.args):
            if type(arg) is Slot and arg in accesses:
                if index == 0 and instruction.op in ACCESSES:
                    accesses[arg].append(access_type(instruction))
                else:
                    del accesses[arg]
    promotable = [slot for slot, types in accesses.items() if len(set(types)) <= 1]
    most = _MOST_PHIS // (1 + sum(len(block.successors) > 1 for block in function.blocks))
    if len(promotable) > most:
        promotable = sorted(promotable, key=lambda slot: -len(accesses[slot]))[:most]
    return {
        slot: Temp(next(iter(accesses[slot]), None) or Type.I32, slot.name) for slot in promotable
    }


def _rewrite(access: Instruction, variable: Temp) -> list[Instruction]:
    """Turn the access into a copy, and give what must come before it."""
    if access.op in STORES:
        value = access.args[1]
        if type(value) is Temp and not value.name:
            value.name = variable.name
        access.op, access.result, access.args = Op.COPY, variable, [value]
        return []
    code = InstructionBuffer(access.location)
    access.op, access.args = Op.COPY, [as_loaded(access.op, variable, code)]
    return code.instructions


def as_loaded(load: Op, stored: Value, code: InstructionBuffer) -> Value:
    """What a load gives after a store of the same width."""
    if load is Op.LOAD_U8:
        return code.emit(Op.AND, stored, 0xFF)
    if load is Op.LOAD_S8:
        return code.emit(Op.SAR, code.emit(Op.SHL, stored, 24), 24)
    return stored
