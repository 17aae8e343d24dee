"""Propagates constants and copies, applies algebra, and computes each value only once.

These feed each other, so they share one walk down the dominator tree. A branch on a constant
becomes a jump on the spot, and the phis further on ignore the paths that this cuts off.
"""

from __future__ import annotations

from diybench.compiler.analysis.dominators import dominators_of
from diybench.compiler.ir import Block, Const, Function, Instruction, Op, Temp, Value
from diybench.compiler.ir.program import COMMUTATIVE, LOADS
from diybench.compiler.passes.algebra import Algebra
from diybench.compiler.passes.utils.editing import end_with_jump, prune, substitute

_UNREPEATABLE = LOADS | {Op.CALL, Op.RESERVE}


def run(function: Function) -> bool:
    return Simplifier(function).run()


class Simplifier:
    def __init__(self, function: Function) -> None:
        self._function = function
        self._dominators = dominators_of(function)
        self._replacements: dict[Value, Value] = {}
        self._computed: dict[tuple[object, ...], tuple[Temp, Block]] = {}
        self._cut_off: set[Block] = set()
        self._lost_edges = False
        self._block = function.blocks[0]
        self._algebra = Algebra(self.add)

    def run(self) -> bool:
        for block in self._dominators.preorder:
            if self._lost_edges and not self._is_reached(block):
                self._cut_off.add(block)
            else:
                self.visit(block)
        if self._lost_edges:
            prune(self._function)
        self._finish_phis()
        del self._algebra  # It refers back to this, and a build collects no garbage.
        return self._lost_edges or bool(self._replacements)

    def _finish_phis(self) -> None:
        """Only now is it known what comes round the back edges."""
        needless = []
        for block in self._function.blocks:
            for phi in block.phis:
                phi.args = args = [self._resolve(arg) for arg in phi.args]
                others = [arg for arg in args if arg is not phi.result]
                if phi.result and others and others.count(others[0]) == len(others):
                    self._replacements[phi.result] = others[0]
                    needless.append(phi.result)
        substitute(self._function, {each: self._resolve(each) for each in needless})

    def _is_reached(self, block: Block) -> bool:
        dominators = self._dominators
        return dominators.parent[block] not in self._cut_off and any(
            self._is_edge(source, block) and not dominators.dominates(block, source)
            for source in dominators.predecessors[block]
        )

    def _is_edge(self, source: Block, target: Block) -> bool:
        if source is target:  # Its instructions are being rebuilt.
            return True
        return source not in self._cut_off and target in source.successors

    def _resolve(self, value: Value) -> Value:
        while type(value) is Temp and value in self._replacements:
            value = self._replacements[value]
        return value

    def visit(self, block: Block) -> None:
        self._block = block
        self._algebra.in_block.clear()
        instructions, block.instructions = block.instructions, []
        self._add_all(instructions)
        last = block.terminator
        if last.op is Op.BRANCH and type(condition := last.args[0]) is Const:
            end_with_jump(block, last.blocks[not condition.value])
            self._lost_edges = True

    def _add_all(self, instructions: list[Instruction]) -> None:
        replacements = self._replacements
        for instruction in instructions:
            args = instruction.args
            for index, arg in enumerate(args):
                if type(arg) is Temp and arg in replacements:
                    args[index] = self._resolve(arg)
            value = self.add(instruction)
            if instruction.result and value and value is not instruction.result:
                replacements[instruction.result] = value

    def add(self, instruction: Instruction) -> Value | None:
        """Append it to the block unless its value is at hand, and give that value."""
        if instruction.op is Op.PHI:
            known = self._only_operand(instruction)
        else:
            known = self._algebra.simplify(instruction)
        result = instruction.result
        if known is None and result and instruction.op not in _UNREPEATABLE:
            known = self._computed_before(instruction, result)
        if known is not None:
            return known
        self._block.instructions.append(instruction)
        if result:
            self._algebra.definitions[result] = instruction
            self._algebra.in_block.add(result)
        return result

    def _only_operand(self, phi: Instruction) -> Value | None:
        only, is_settled, index = None, False, self._dominators.index
        for value, source in zip(phi.args, phi.blocks, strict=True):
            if value is not phi.result and self._is_edge(source, self._block):
                if only is not None and value != only:
                    return None
                only = value
                is_settled = is_settled or index[source] < index[self._block]
        return only if is_settled else None

    def _computed_before(self, instruction: Instruction, result: Temp) -> Temp | None:
        """A division counts too: had it faulted the first time, this would not be reached."""
        op, args = instruction.op, instruction.args
        if op is Op.PHI:
            key: tuple[object, ...] = (self._block, *args, *instruction.blocks)
        elif (
            op in COMMUTATIVE
            and type(args[0]) is type(args[1]) is Temp
            and id(args[1]) < id(args[0])
        ):
            key = (op, result.type, args[1], args[0])
        else:
            key = (op, result.type, *args)
        earlier = self._computed.get(key)
        if earlier and self._dominators.dominates(earlier[1], self._block):
            return earlier[0]
        # The walk never comes back under a block that it has left, so its entries may go.
        self._computed[key] = (result, self._block)
        return None
