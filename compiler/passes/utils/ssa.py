"""SSA reconstruction, after a pass has assigned some temps in more than one place.

Phis go on the iterated dominance frontier of the assignments (Cytron and others), but only where
a use reaches them, so the form is pruned. Requires that every block is reachable.
"""

from bisect import bisect_right
from collections.abc import Iterable

from diybench.compiler.analysis.dominators import Dominators, dominators_of
from diybench.compiler.ir import Block, Const, Function, Instruction, Op, Temp, Value
from diybench.compiler.passes.utils.editing import replace_uses


def reconstruct(function: Function, variables: Iterable[Temp]) -> None:
    """Give each assignment to a variable a temp of its own, and remove all copies."""
    _Renaming(function, variables).run()


class _Variable:
    """A variable's definitions: its value at the end of each block that assigns it."""

    def __init__(self, temp: Temp) -> None:
        self.temp = temp
        self.assigned: dict[Block, Value] = {}
        self.joins: dict[Block, Temp | None] = {}
        """Where different values may meet, and the phi if it has been made."""
        self._starts: list[int] = []
        self._definers: list[Block | None] = []

    def place_phis(self, dominators: Dominators, frontiers: dict[Block, list[Block]]) -> None:
        """Find the joins, and cut the dominator tree's preorder by reaching definition."""
        if self._starts:
            return
        pending = list(self.assigned)
        while pending:
            for join in frontiers[pending.pop()]:
                if join not in self.joins:
                    self.joins[join] = None
                    pending.append(join)
        self._starts, self._definers = [0], [None]
        around: list[Block] = []
        definers = sorted({*self.assigned, *self.joins}, key=dominators.index.__getitem__)
        for block in (*definers, None):
            while around and not (block and dominators.dominates(around[-1], block)):
                self._starts.append(dominators.end(around.pop()))
                self._definers.append(around[-1] if around else None)
            if block:
                around.append(block)
                self._starts.append(dominators.index[block])
                self._definers.append(block)

    def definer(self, index: int) -> Block | None:
        """The nearest block that assigns or joins it, at or above the one with this index."""
        return self._definers[bisect_right(self._starts, index) - 1]


class _Renaming:
    def __init__(self, function: Function, variables: Iterable[Temp]) -> None:
        self._function = function
        self._variables: dict[Value | None, _Variable] = {t: _Variable(t) for t in variables}
        self._pending_uses: list[tuple[list[Value], int, Block, bool]] = []
        """Upward-exposed uses: the operand list, the index, the block, and whether at its end."""

    def run(self) -> None:
        copies = [copy for block in self._function.blocks for copy in self._rename_within(block)]
        if self._pending_uses:
            self._connect_blocks()
        replace_uses(self._function, {temp: source for temp, (source,) in copies})

    def _rename_within(self, block: Block) -> list[tuple[Temp, list[Value]]]:
        """Gives the result and the operands of each copy."""
        variables, copies = self._variables, []
        for instruction in block.instructions:
            args = instruction.args
            for index, arg in enumerate(args):
                if type(arg) is Temp and arg in variables:
                    if instruction.op is Op.PHI:
                        self._pending_uses.append((args, index, instruction.blocks[index], True))
                    elif value := variables[arg].assigned.get(block):
                        args[index] = value
                    else:
                        self._pending_uses.append((args, index, block, False))
            if variable := variables.get(instruction.result):
                instruction.result = Temp(variable.temp.type, variable.temp.name)
                variable.assigned[block] = instruction.result
            if instruction.op is Op.COPY and instruction.result:
                copies.append((instruction.result, args))
        return copies

    def _connect_blocks(self) -> None:
        dominators = dominators_of(self._function)
        frontiers = dominators.frontiers()
        while self._pending_uses:
            args, index, block, at_end = self._pending_uses.pop()
            variable = self._variables[args[index]]
            variable.place_phis(dominators, frontiers)
            definer: Block | None = block
            if at_end or block not in variable.joins:
                above = block if at_end else dominators.parent.get(block)
                definer = variable.definer(dominators.index[above]) if above else None
                at_end = True
            if definer is None:
                args[index] = Const(variable.temp.type, 0)
            elif at_end and definer in variable.assigned:
                args[index] = variable.assigned[definer]
            else:
                args[index] = variable.joins[definer] or self._make_phi(
                    variable, definer, dominators
                )

    def _make_phi(self, variable: _Variable, block: Block, dominators: Dominators) -> Temp:
        temp, sources = variable.temp, dominators.predecessors[block]
        result = variable.joins[block] = Temp(temp.type, temp.name)
        location = block.instructions[0].location
        phi = Instruction(Op.PHI, result, [temp] * len(sources), location, sources)
        block.instructions.insert(0, phi)
        self._pending_uses += ((phi.args, at, source, True) for at, source in enumerate(sources))
        return result
