"""Moves what does not change in a loop to just before it.

A load or a division that may fault moves only from the start of a loop, where the same fault would
have come at the same line. Comparisons stay, to be fused with their branches.
"""

from __future__ import annotations

from diybench.compiler.analysis.aliases import Memory, Statics
from diybench.compiler.analysis.effects import has_effect
from diybench.compiler.analysis.loops import Loop
from diybench.compiler.ir import Block, Function, Instruction, Op, Temp, Value
from diybench.compiler.ir.program import ACCESSES, COMPARISONS, LOADS, STORES, TERMINATORS
from diybench.compiler.passes.utils.preheaders import with_preheaders

_MOST_OVERTAKEN = 8
_FIXED = COMPARISONS | STORES | TERMINATORS | {Op.PHI, Op.CALL, Op.RESERVE}


def run(function: Function, statics: Statics) -> bool:
    return _Hoisting(function, statics).run()


class _Hoisting:
    def __init__(self, function: Function, statics: Statics) -> None:
        self._loops = loops = with_preheaders(function)
        self._volatile = statics.volatile
        self._memory = Memory(loops.dominators.preorder, statics)
        self._writes = {loop: self._memory.written_in(loop.blocks) for loop in loops.inner_first}
        self._homes: dict[Value | None, Block] = {}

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
            home, is_free = block, not has_effect(instruction)
            may_move = is_free or (block is loop.header and _may_overtake(instruction, effects))
            if may_move and instruction.op not in _FIXED:
                around: Loop | None = loop
                while around and self._is_invariant(instruction, around):
                    (home,) = self._loops.entries(around)
                    around = around.parent if is_free else None
            self._homes[instruction.result] = home
            if home is block:
                kept.append(instruction)
                if not is_free:
                    effects.append(instruction)
            else:
                home.instructions.insert(-1, instruction)
        moved = len(kept) < len(block.instructions)
        block.instructions = kept
        return moved

    def _is_invariant(self, instruction: Instruction, loop: Loop) -> bool:
        for arg in instruction.args:
            if type(arg) is Temp and self._homes.get(arg) in loop.blocks:
                return False
        if instruction.op not in LOADS:
            return True
        return not (self._volatile or self._memory.place(instruction).regions & self._writes[loop])


def _may_overtake(instruction: Instruction, effects: list[Instruction]) -> bool:
    return len(effects) <= _MOST_OVERTAKEN and all(
        instruction.op in LOADS and each.op in ACCESSES and each.location == instruction.location
        for each in effects
    )
