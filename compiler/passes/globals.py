"""Keeps in a temp a global variable that a loop changes: loaded before it, stored after it.

The loop must make no call, and have no other access that might reach the variable. A fault inside
leaves the variable stale, but ends the program before anything can see that.
"""

from __future__ import annotations

from collections import Counter

from diybench.compiler.analysis.aliases import EVERYWHERE, Memory, Statics
from diybench.compiler.analysis.loops import Loop, Loops
from diybench.compiler.ir import Address, Function, Instruction, Op, Temp, Value
from diybench.compiler.ir.program import ACCESSES, access_type
from diybench.compiler.passes.utils import ssa
from diybench.compiler.passes.utils.editing import gather_edges
from diybench.compiler.passes.utils.preheaders import with_preheaders

# More would not stay in registers, and each costs a store at every exit.
_MOST_IN_A_LOOP = 8


def run(function: Function, statics: Statics) -> bool:
    if statics.volatile or not any(
        each.op is Op.STORE and statics.is_variable(each) for each in function.instructions()
    ):
        return False
    loops = with_preheaders(function)
    memory = Memory(loops.dominators.preorder, statics)
    temps: list[Temp] = []
    for loop in reversed(loops.inner_first):
        makes_calls = memory.written_in(loop.blocks) == EVERYWHERE
        if not makes_calls and (chosen := _choose(loop, loops, memory, statics)):
            temps += _promote(function, loop, loops, chosen)
    if temps:
        ssa.restore(function, temps)
    return bool(temps)


def _choose(loop: Loop, loops: Loops, memory: Memory, statics: Statics) -> list[list[Instruction]]:
    """The accesses to each of the variables that gain most."""
    accesses: dict[Value, list[Instruction]] = {}
    weights: Counter[Value] = Counter()
    reached_indirectly = 0
    for block in loop.blocks:
        for each in block.instructions:
            if each.op in ACCESSES:
                if statics.is_variable(each):
                    accesses.setdefault(each.args[0], []).append(each)
                    weights[each.args[0]] += 8 ** (loops.depth(block) - loop.depth)
                else:
                    reached_indirectly |= memory.place(each).regions
    candidates = (accesses[address] for address, _ in weights.most_common())
    return [
        group
        for group in candidates
        if not memory.place(group[0]).regions & reached_indirectly
        and any(each.op is Op.STORE for each in group)
        and len(set(map(access_type, group))) == 1
    ][:_MOST_IN_A_LOOP]


def _promote(
    function: Function, loop: Loop, loops: Loops, chosen: list[list[Instruction]]
) -> list[Temp]:
    (preheader,) = loops.entries(loop)
    exits = [
        gather_edges(function, sources, target, "write_back")
        for target, sources in loop.exits().items()
    ]
    temps = []
    for group in chosen:
        address, type = group[0].args[0], access_type(group[0])
        assert isinstance(address, Address) and type
        temp = Temp(type, address.symbol)
        temps.append(temp)
        load = Instruction(Op.LOAD, temp, [address], preheader.terminator.location)
        preheader.instructions.insert(-1, load)
        for block in exits:
            store = Instruction(Op.STORE, None, [address, temp], block.terminator.location)
            block.instructions.insert(-1, store)
        for each in group:
            each.args = [temp if each.op is Op.LOAD else each.args[1]]
            each.op, each.result = Op.COPY, each.result or temp
    return temps
