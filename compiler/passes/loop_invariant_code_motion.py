"""Loop-invariant code motion (LICM): hoists what does not change in a loop to its preheader.

Requires alias analysis, for loads. Preserves faults and their lines: what may fault is hoisted
only from the top of the header. Comparisons stay, to be fused with their branches.
"""

from diybench.compiler.analysis.alias_analysis import AliasAnalysis, GlobalUsage
from diybench.compiler.analysis.loops import Loop
from diybench.compiler.analysis.side_effects import has_effect
from diybench.compiler.ir import Block, Function, Instruction, Module, Op, Temp, Value
from diybench.compiler.ir.program import ACCESSES, COMPARISONS, LOADS, STORES, TERMINATORS
from diybench.compiler.passes.utils.preheaders import with_preheaders

_MOST_REORDERED = 8
_PINNED = COMPARISONS | STORES | TERMINATORS | {Op.PHI, Op.CALL, Op.ALLOCA}


def run(module: Module, functions: list[Function]) -> list[Function]:
    usage = GlobalUsage(module)
    return [function for function in functions if _Hoisting(function, usage).run()]


class _Hoisting:
    def __init__(self, function: Function, usage: GlobalUsage) -> None:
        self._loops = loops = with_preheaders(function)
        self._volatile = usage.volatile
        self._aliases = AliasAnalysis(loops.dominators.preorder, usage)
        self._writes = {loop: self._aliases.written_in(loop.blocks) for loop in loops.inner_first}
        self._defined_in: dict[Value | None, Block] = {}

    def run(self) -> bool:
        changed = False
        for block in self._loops.dominators.preorder:
            if loop := self._loops.innermost.get(block):
                changed |= self._visit(block, loop)
        return changed

    def _visit(self, block: Block, loop: Loop) -> bool:
        kept = []
        effects: list[Instruction] = []
        for instruction in block.instructions:
            destination, is_pure = block, not has_effect(instruction)
            may_move = is_pure or (block is loop.header and _may_precede(instruction, effects))
            if may_move and instruction.op not in _PINNED:
                around: Loop | None = loop
                while around and self._is_invariant(instruction, around):
                    (destination,) = self._loops.entries(around)
                    around = around.parent if is_pure else None
            self._defined_in[instruction.result] = destination
            if destination is block:
                kept.append(instruction)
                if not is_pure:
                    effects.append(instruction)
            else:
                destination.instructions.insert(-1, instruction)
        moved = len(kept) < len(block.instructions)
        block.instructions = kept
        return moved

    def _is_invariant(self, instruction: Instruction, loop: Loop) -> bool:
        for arg in instruction.args:
            if type(arg) is Temp and self._defined_in.get(arg) in loop.blocks:
                return False
        if instruction.op not in LOADS:
            return True
        return not (
            self._volatile or self._aliases.location(instruction).regions & self._writes[loop]
        )


def _may_precede(instruction: Instruction, effects: list[Instruction]) -> bool:
    return len(effects) <= _MOST_REORDERED and all(
        instruction.op in LOADS
        and effect.op in ACCESSES
        and effect.location == instruction.location
        for effect in effects
    )
