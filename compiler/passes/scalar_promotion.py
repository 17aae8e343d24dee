"""Scalar promotion: a global that a loop changes is loaded before the loop and stored after it.

Requires alias analysis: the loop makes no call, and no other access may alias the variable.
Preserves memory at every exit. A fault leaves the variable stale, but also ends the program.
"""

from collections import Counter

from diybench.compiler.analysis.alias_analysis import EVERYWHERE, AliasAnalysis, GlobalUsage
from diybench.compiler.analysis.loops import Loop, Loops
from diybench.compiler.ir import Address, Function, Instruction, Module, Op, Temp, Value
from diybench.compiler.ir.program import ACCESSES, access_type
from diybench.compiler.passes.utils import ssa
from diybench.compiler.passes.utils.editing import split_predecessors
from diybench.compiler.passes.utils.preheaders import with_preheaders

# More would not stay in registers, and each costs a store at every exit.
_MOST_IN_A_LOOP = 8


def run(module: Module, functions: list[Function]) -> list[Function]:
    usage = GlobalUsage(module)
    storing = (f for f in functions if any(map(usage.is_variable, f.find(Op.STORE))))
    return [] if usage.volatile else [f for f in storing if _promote_in_loops(f, usage)]


def _promote_in_loops(function: Function, usage: GlobalUsage) -> bool:
    loops = with_preheaders(function)
    aliases = AliasAnalysis(loops.dominators.preorder, usage)
    temps: list[Temp] = []
    for loop in reversed(loops.inner_first):
        makes_calls = aliases.written_in(loop.blocks) == EVERYWHERE
        if not makes_calls and (chosen := _choose(loop, loops, aliases, usage)):
            temps += _promote(function, loop, loops, chosen)
    if temps:
        ssa.reconstruct(function, temps)
    return bool(temps)


def _choose(
    loop: Loop, loops: Loops, aliases: AliasAnalysis, usage: GlobalUsage
) -> list[list[Instruction]]:
    """The accesses to each of the most used variables."""
    accesses: dict[Value, list[Instruction]] = {}
    weights: Counter[Value] = Counter()
    reached_indirectly = 0
    for block in loop.blocks:
        for access in block.instructions:
            if access.op in ACCESSES:
                if usage.is_variable(access):
                    accesses.setdefault(access.args[0], []).append(access)
                    weights[access.args[0]] += 8 ** (loops.depth(block) - loop.depth)
                else:
                    reached_indirectly |= aliases.location(access).regions
    candidates = (accesses[address] for address, _ in weights.most_common())
    return [
        group
        for group in candidates
        if not aliases.location(group[0]).regions & reached_indirectly
        and any(access.op is Op.STORE for access in group)
        and len(set(map(access_type, group))) == 1
    ][:_MOST_IN_A_LOOP]


def _promote(
    function: Function, loop: Loop, loops: Loops, chosen: list[list[Instruction]]
) -> list[Temp]:
    (preheader,) = loops.entries(loop)
    exits = [
        split_predecessors(function, sources, target, "write_back")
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
        for access in group:
            access.args = [temp if access.op is Op.LOAD else access.args[1]]
            access.op, access.result = Op.COPY, access.result or temp
    return temps
