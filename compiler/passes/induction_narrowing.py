"""Induction-variable narrowing: a 64-bit counter that stays within 32 bits becomes an I32.

It must go up by one from a constant to a 32-bit limit. Requires rotated loops. Preserves the CFG.
"""

from __future__ import annotations

from diybench.compiler.analysis.def_use import Definitions, definitions
from diybench.compiler.analysis.intervals import MAXIMUM
from diybench.compiler.analysis.loops import Loop, loops_of
from diybench.compiler.ir import Const, Function, Instruction, Op, Temp, Type, Value
from diybench.compiler.ir.program import incoming
from diybench.compiler.ir.values import integer_of
from diybench.compiler.passes.interface import function_pass

_EXTENSIONS = {Op.LT: Op.SEXT, Op.ULT: Op.ZEXT}


@function_pass
def run(function: Function) -> bool:
    defined = definitions(function)
    narrowed = [loop for loop in loops_of(function).inner_first if _narrow(loop, defined)]
    return bool(narrowed)


def _narrow(loop: Loop, defined: Definitions) -> bool:
    latch, header = loop.latches[0], loop.header
    if latch.comparison not in _EXTENSIONS or latch.successors[0] is not header:
        return False
    extension, (stepped, limit) = _EXTENSIONS[latch.comparison], latch.instructions[-2].args
    increment = defined.get(stepped)
    if not increment or increment.op is not Op.ADD or increment.args[1] != Const(Type.I64, 1):
        return False
    phi = defined.get(increment.args[0])
    if not phi or phi not in header.phis or increment not in latch.instructions:
        return False
    starts = [arg for arg, source in zip(phi.args, phi.blocks, strict=True) if source is not latch]
    is_extended = limit in defined and defined[limit].op is extension
    constants = starts if is_extended else [limit, *starts]
    if incoming(phi, latch) is not stepped or not all(map(_is_small, constants)):
        return False

    assert phi.result
    counter, following = Temp(Type.I32, phi.result.name), Temp(Type.I32, phi.result.name)
    step = Instruction(Op.ADD, following, [counter, Const(Type.I32, 1)], increment.location)
    latch.instructions.insert(latch.instructions.index(increment), step)
    increment.op, increment.args = extension, [following]
    widening = Instruction(extension, phi.result, [counter], phi.location)
    header.instructions.insert(len(header.phis), widening)
    phi.result = counter
    phi.args = [Const(Type.I32, arg.value) if type(arg) is Const else following for arg in phi.args]
    return True


def _is_small(value: Value) -> bool:
    number = integer_of(value)
    return number is not None and 0 <= number < MAXIMUM
