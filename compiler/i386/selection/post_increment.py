"""Post-increment addressing: once `next = i + 1` is computed, `a[i]` is selected as `a[next - 1]`.

Otherwise `i` and `next` would interfere, and each iteration would end with a copy.
Requires that instructions are selected in an order that respects dominance.
"""

from functools import cached_property
from typing import NamedTuple

from diybench.compiler import ir
from diybench.compiler.analysis.dominators import Dominators, dominators_of
from diybench.compiler.i386.selection.folding import AddressMode, Folding, Term


class _Step(NamedTuple):
    result: ir.Temp
    amount: int
    block: ir.Block
    frequency: float


class PostIncrements:
    def __init__(self, function: ir.Function, folding: Folding) -> None:
        self._function = function
        self._folding = folding
        self._steps: dict[ir.Value, list[_Step]] = {}
        self.block = function.blocks[0]

    def note(self, instruction: ir.Instruction, frequency: float) -> None:
        """A step adds a constant to a counter."""
        result = instruction.result
        if result is None or not self._folding.optimising:
            return
        match self._folding.modes.get(result):
            case AddressMode(((counter, 1),), amount, "", None) if self._replaces(result, counter):
                step = _Step(result, amount, self.block, frequency)
                self._steps.setdefault(counter, []).append(step)

    def _replaces(self, value: ir.Temp, counter: ir.Temp) -> bool:
        """Whether a phi passes the value on in the counter's place."""
        phis = [user.result for user in self._folding.users[value] if user.op is ir.Op.PHI]
        return any(
            phi is counter or (counter, phi) in self._inputs or (phi, counter) in self._inputs
            for phi in phis
        )

    def taken(self, counter: ir.Value) -> _Step | None:
        """The last step that dominates the current block."""
        steps = self._steps.get(counter)
        while steps:
            block = steps[-1].block
            if block is self.block or self._dominators.dominates(block, self.block):
                return steps[-1]
            steps.pop()
        return None

    def rebase(self, mode: AddressMode) -> AddressMode:
        """The same sum, in terms of the counters' next values."""
        for index, (value, scale) in enumerate(mode.terms):
            if step := self.taken(value):
                terms = (*mode.terms[:index], Term(step.result, scale), *mode.terms[index + 1 :])
                mode = mode._replace(terms=terms, offset=mode.offset - step.amount * scale)
        return mode

    @cached_property
    def _inputs(self) -> set[tuple[ir.Temp | None, ir.Value | None]]:
        """Each phi, with each value that it may take."""
        phis = (phi for block in self._function.blocks for phi in block.phis)
        return {(phi.result, value) for phi in phis for value in phi.args}

    @cached_property
    def _dominators(self) -> Dominators:
        return dominators_of(self._function)
