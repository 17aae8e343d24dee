"""Keeps a loop's counter in one register, though its old value is used after the step.

Once `next = i + 1` has been computed, a later `a[i]` is selected as `a[next - 1]`, at no cost.
Otherwise `i` and `next` would be alive together, and each turn would end with a copy.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from diybench.compiler import ir
from diybench.compiler.i386.selection.folding import Folding, Sum

if TYPE_CHECKING:
    from diybench.compiler.analysis.dominators import Dominators


class _Step(NamedTuple):
    result: ir.Temp
    amount: int
    block: ir.Block
    frequency: float


class Steps:
    """Is told of the instructions in the order in which they are selected."""

    def __init__(self, function: ir.Function, folding: Folding) -> None:
        self._function = function
        self._folding = folding
        self._steps: dict[ir.Value, list[_Step]] = {}
        self.block = function.blocks[0]

    def note(self, instruction: ir.Instruction, frequency: float) -> None:
        """A step adds a constant to a phi, for that phi's next turn."""
        result = instruction.result
        if result is None or not self._folding.optimising:
            return
        match self._folding.sums.get(result):
            case Sum(((counter, 1),), amount, "", None) if self._returns_to(result, counter):
                step = _Step(result, amount, self.block, frequency)
                self._steps.setdefault(counter, []).append(step)

    def _returns_to(self, value: ir.Temp, counter: ir.Temp) -> bool:
        """Whether the counter is a phi of the value, at once or by way of another phi."""
        phis = (user for user in self._folding.users[value] if user.op is ir.Op.PHI)
        return any((counter, each) in self._inputs for each in (value, *(p.result for p in phis)))

    def taken(self, counter: ir.Value) -> _Step | None:
        """The last step that lies on every way to here."""
        steps = self._steps.get(counter)
        while steps:
            block = steps[-1].block
            if block is self.block or self._dominators.dominates(block, self.block):
                return steps[-1]
            steps.pop()
        return None

    def rebase(self, total: Sum) -> Sum:
        """The same sum, in terms of the counters' next values."""
        for index, (value, scale) in enumerate(total.terms):
            if step := self.taken(value):
                terms = (*total.terms[:index], (step.result, scale), *total.terms[index + 1 :])
                total = total._replace(terms=terms, offset=total.offset - step.amount * scale)
        return total

    @cached_property
    def _inputs(self) -> set[tuple[ir.Temp | None, ir.Value | None]]:
        """Each phi, with each value that it may take."""
        phis = (phi for block in self._function.blocks for phi in block.phis)
        return {(phi.result, value) for phi in phis for value in phi.args}

    @cached_property
    def _dominators(self) -> Dominators:
        from diybench.compiler.analysis.dominators import dominators_of

        return dominators_of(self._function)
