"""Dominator-based value numbering (Briggs, Cooper and Simpson), with constant folding.

Common-subexpression elimination, constant and copy propagation, and algebra feed each other, so
they share one walk. A branch on a constant becomes a jump, and later phis ignore the lost edge.
Requires SSA form. Preserves it, and removes the blocks that become unreachable.
"""

from collections.abc import Iterator

from diybench.compiler.analysis.dominators import dominators_of
from diybench.compiler.ir import Block, Const, Function, Instruction, Op, Temp, Value
from diybench.compiler.ir.program import COMMUTATIVE, LOADS
from diybench.compiler.passes.interface import cleanup_pass
from diybench.compiler.passes.utils.algebra import Algebra
from diybench.compiler.passes.utils.editing import end_with_jump, remove_unreachable, replace_uses

_NOT_NUMBERED = LOADS | {Op.CALL, Op.ALLOCA}


@cleanup_pass
def run(function: Function) -> None:
    numbering = ValueNumbering(function)
    for _, instructions in numbering.rebuild_blocks():
        for instruction in instructions:
            numbering.add(instruction)


class ValueNumbering:
    def __init__(self, function: Function) -> None:
        self._function = function
        self._dominators = dominators_of(function)
        self._replacements: dict[Value, Value] = {}
        self._computed: dict[tuple[object, ...], tuple[Temp, Block]] = {}
        self._unreachable: set[Block] = set()
        self._lost_edges = False
        self._block = function.blocks[0]
        self._algebra = Algebra(self.add)

    def rebuild_blocks(self) -> Iterator[tuple[Block, list[Instruction]]]:
        """Empties each reachable block, and gives its instructions for the caller to `add`."""
        for block in self._dominators.preorder:
            if self._lost_edges and not self._is_reached(block):
                self._unreachable.add(block)
                continue
            self._block, instructions, block.instructions = block, block.instructions, []
            self._algebra.in_block.clear()
            yield block, instructions
            last = block.terminator
            if last.op is Op.BRANCH and type(condition := last.args[0]) is Const:
                end_with_jump(block, last.blocks[not condition.value])
                self._lost_edges = True
        if self._lost_edges:
            remove_unreachable(self._function)
        self._finish_phis()
        del self._algebra  # A reference cycle would wait for the garbage collector.

    def _finish_phis(self) -> None:
        """Remove trivial phis, now that their operands on back edges are known."""
        trivial = []
        for block in self._function.blocks:
            for phi in block.phis:
                phi.args = args = [self.resolve(arg) for arg in phi.args]
                others = [arg for arg in args if arg is not phi.result]
                if phi.result and others and others.count(others[0]) == len(others):
                    self._replacements[phi.result] = others[0]
                    trivial.append(phi.result)
        replace_uses(self._function, {temp: self.resolve(temp) for temp in trivial})

    def _is_reached(self, block: Block) -> bool:
        dominators = self._dominators
        return dominators.parent[block] not in self._unreachable and any(
            self._is_edge(source, block) and not dominators.dominates(block, source)
            for source in dominators.predecessors[block]
        )

    def _is_edge(self, source: Block, target: Block) -> bool:
        if source is target:  # Its instructions are being rebuilt.
            return True
        return source not in self._unreachable and target in source.successors

    def resolve(self, value: Value) -> Value:
        while type(value) is Temp and value in self._replacements:
            value = self._replacements[value]
        return value

    def add(self, instruction: Instruction) -> Value | None:
        """Append it to the block unless its value is available, and give that value."""
        args, result, replacements = instruction.args, instruction.result, self._replacements
        for index, arg in enumerate(args):
            if type(arg) is Temp and arg in replacements:
                args[index] = self.resolve(arg)
        if instruction.op is Op.PHI:
            known = self._only_operand(instruction)
        else:
            known = self._algebra.simplify(instruction)
        if result:
            if known is None and instruction.op not in _NOT_NUMBERED:
                known = self._computed_before(instruction, result)
            if known is not None:
                replacements[result] = known
                return known
            self._algebra.definitions[result] = instruction
            self._algebra.in_block.add(result)
        self._block.instructions.append(instruction)
        return result

    def _only_operand(self, phi: Instruction) -> Value | None:
        only, is_defined, index = None, False, self._dominators.index
        for value, source in zip(phi.args, phi.blocks, strict=True):
            if value is not phi.result and self._is_edge(source, self._block):
                if only is not None and value != only:
                    return None
                only = value
                is_defined = is_defined or index[source] < index[self._block]
        return only if is_defined else None

    def _computed_before(self, instruction: Instruction, result: Temp) -> Temp | None:
        """A division counts too: had it faulted the first time, this would not be reached."""
        op, args = instruction.op, instruction.args
        if op is Op.PHI:
            key: tuple[object, ...] = (self._block, *args, *instruction.blocks)
        elif op in COMMUTATIVE and type(args[0]) is type(args[1]) is Temp:
            key = (op, *args) if id(args[0]) < id(args[1]) else (op, args[1], args[0])
        else:
            key = (op, result.type, *args)
        earlier, block = self._computed.get(key) or (None, None)
        if block and self._dominators.dominates(block, self._block):
            return earlier
        # The walk never returns to a subtree that it has left, so such an entry may be replaced.
        self._computed[key] = (result, self._block)
        return None
