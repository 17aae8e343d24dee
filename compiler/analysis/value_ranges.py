"""Value-range analysis: the bounds of I32 values at each block, and the orders between them.

One walk down the dominator tree learns from definitions and from the branches taken. A
loop-carried value is bounded by the loop's exit test, and by its start if it is monotonic.
Requires SSA form. The function must not change during the walk.
"""

from collections.abc import Iterator
from typing import Generic, TypeVar

from diybench.compiler.analysis import intervals
from diybench.compiler.analysis.cfg import is_wide_join
from diybench.compiler.analysis.def_use import definitions
from diybench.compiler.analysis.dominators import Dominators, dominators_of
from diybench.compiler.analysis.intervals import ANY, MAXIMUM, MINIMUM, Interval
from diybench.compiler.ir import Block, Const, Function, Instruction, Op, Temp, Type, Value, program
from diybench.compiler.ir.program import COMPARISONS, DIVISIONS, MIRRORED, NEGATED, UNSIGNED

# The signed orders that two values may be in, as a set of bits.
LESS, EQUAL, GREATER = 1, 2, 4
_UNKNOWN = LESS | EQUAL | GREATER
_ORDERS = {
    Op.LT: LESS,
    Op.LE: LESS | EQUAL,
    Op.EQ: EQUAL,
    Op.GE: GREATER | EQUAL,
    Op.GT: GREATER,
    Op.NE: LESS | GREATER,
}
_SIGNED = {unsigned: signed for signed, unsigned in UNSIGNED.items()}
_ZERO: Value = Const(Type.I32, 0)
_MOST_EXIT_TESTS = 3

Test = tuple[Op, Value, Value]
"""A comparison, and its left and right operands."""
_K = TypeVar("_K")
_V = TypeVar("_V")


class _Scoped(Generic[_K, _V]):
    """Facts that hold in all that a block dominates, for a walk in the tree's preorder."""

    def __init__(self, dominators: Dominators) -> None:
        self._dominates = dominators.dominates
        self._stacks: dict[_K, list[tuple[Block, _V]]] = {}

    def get(self, key: _K, block: Block) -> _V | None:
        stack = self._stacks.get(key)
        while stack:
            scope, fact = stack[-1]
            if self._dominates(scope, block):
                return fact
            stack.pop()
        return None

    def add(self, key: _K, block: Block, value: _V) -> None:
        self._stacks.setdefault(key, []).append((block, value))


class Dividends(dict[Instruction, Interval]):
    """The bounds of each division's left operand, which a walk leaves in the function's cache."""


class ValueRanges:
    """Answers are for the block that `walk` last gave."""

    def __init__(self, function: Function) -> None:
        self.definitions = definitions(function)
        self._dominators = dominators = dominators_of(function)
        self._dividends = function.analyses[Dividends] = Dividends()
        self._block = function.blocks[0]
        self._defined: dict[Value, Interval] = {}
        self._narrowed: _Scoped[Value, Interval] = _Scoped(dominators)
        self._orders: _Scoped[tuple[Value, Value], int] = _Scoped(dominators)
        self._incoming: dict[Block, dict[Block, dict[Value, Interval]]] = {}
        """For a block with phis, the bounds of their operands on each edge that was passed."""

    def walk(self) -> Iterator[Block]:
        dominators = self._dominators
        for block in dominators.preorder:
            self._block = block
            sources = dominators.predecessors[block]
            entries = [source for source in sources if not dominators.dominates(block, source)]
            if len(entries) == 1 and (test := self.test_on_edge(entries[0], block)):
                self._assume(*test)
            for definition in block.instructions:
                if (result := definition.result) and result.type is Type.I32:
                    is_phi = definition.op is Op.PHI
                    bounds = self._join(definition, result) if is_phi else self._compute(definition)
                    self._defined[result] = bounds
                    if definition.op in DIVISIONS:
                        self._dividends[definition] = self.of(definition.args[0])
            for target in block.successors:
                self._note_edge(target)
            yield block

    def of(self, value: Value) -> Interval:
        if type(value) is Temp:
            return self._narrowed.get(value, self._block) or self._defined.get(value, ANY)
        if type(value) is Const and value.type is Type.I32:
            return int(value.value), int(value.value)
        return ANY

    def order(self, left: Value, right: Value) -> int:
        (low, high), (other_low, other_high) = self.of(left), self.of(right)
        possible = (low < other_high) * LESS | (high > other_low) * GREATER
        possible |= (low <= other_high and other_low <= high) * EQUAL
        return possible & (self._orders.get((left, right), self._block) or _UNKNOWN)

    def outcome(self, op: Op, left: Value, right: Value) -> bool | None:
        """The result of a comparison of I32s, if it is certain."""
        if op in _SIGNED and min(*self.of(left), *self.of(right)) < 0:
            return None
        possible, wanted = self.order(left, right), _ORDERS[_SIGNED.get(op, op)]
        return False if not possible & wanted else None if possible & ~wanted else True

    def test_on_edge(self, source: Block, target: Block) -> Test | None:
        """The comparison of I32s that holds when this edge is taken."""
        branch = source.terminator
        if branch.op is not Op.BRANCH:
            return None
        op, left, right = Op.NE, branch.args[0], _ZERO
        comparison = self.definitions.get(branch.args[0])
        if comparison and comparison.op in COMPARISONS and comparison.args[0].type is Type.I32:
            op, (left, right) = comparison.op, comparison.args
        return op if target is branch.blocks[0] else NEGATED[op], left, right

    def _assume(self, op: Op, left: Value, right: Value) -> None:
        for order, value, other in _both_ways((op, left, right)):
            if type(value) is Temp:
                bounds = intervals.narrow(self.of(value), order, self.of(other))
                if 0 in bounds and not self.order(value, _ZERO) & EQUAL:
                    bounds = intervals.narrow(bounds, Op.NE, (0, 0))
                self._narrowed.add(value, self._block, bounds)
        if op not in _SIGNED or min(*self.of(left), *self.of(right)) >= 0:
            self._assume_order(_SIGNED.get(op, op), left, right)

    def _assume_order(self, op: Op, left: Value, right: Value) -> None:
        if type(right) is Const and op is not Op.NE:
            return  # The bounds already say so.
        for order, value, other in _both_ways((op, left, right)):
            known = self._orders.get((value, other), self._block) or _UNKNOWN
            self._orders.add((value, other), self._block, known & _ORDERS[order])

    def _compute(self, instruction: Instruction) -> Interval:
        return intervals.result(instruction.op, map(self.of, instruction.args))

    def _note_edge(self, target: Block) -> None:
        if target.instructions[0].op is not Op.PHI or is_wide_join(target):
            return
        values = [program.incoming(phi, self._block) for phi in target.phis]
        test = self.test_on_edge(self._block, target)
        bounds = {value: self._given(test, value, self.of(value)) for value in values}
        self._incoming.setdefault(target, {})[self._block] = bounds

    def _given(self, test: Test | None, value: Value, bounds: Interval) -> Interval:
        for op, one, other in _both_ways(test) if test else ():
            if one is value:
                return intervals.narrow(bounds, op, self.of(other))
        return bounds

    def _join(self, phi: Instruction, result: Temp) -> Interval:
        edges = self._incoming.get(self._block)
        if edges is None:
            return ANY
        starts, carried = [], []
        for value, source in zip(phi.args, phi.blocks, strict=True):
            if source in edges:
                starts.append(edges[source][value])
            elif value is not result:
                carried.append((value, source))
        first_low, first_high = intervals.union(starts)
        if not carried:
            return first_low, first_high
        for value, source in carried:
            definition = self.definitions.get(value)
            bounds = self._compute(definition) if definition else self.of(value)
            for test in self._last_tests(source):
                bounds = self._given(test, value, bounds)
            starts.append(bounds)
        low, high = intervals.union(starts)
        least, most = intervals.union([self._step(result, value) for value, _ in carried])
        if len(phi.args) == 2:
            self._inherit_order(phi, result, *carried[0])
        if least >= 0 and high + most <= MAXIMUM:
            return first_low, high
        if most <= 0 and low + least >= MINIMUM:
            return low, first_high
        return low, high

    def _last_tests(self, latch: Block) -> Iterator[Test | None]:
        """What holds on a back edge, latest first. A rotated loop may end with several tests."""
        source, target = latch, self._block
        for _ in range(_MOST_EXIT_TESTS):
            yield self.test_on_edge(source, target)
            if len(above := self._dominators.predecessors[source]) != 1:
                break
            source, target = above[0], source

    def _step(self, phi: Temp, value: Value) -> Interval:
        """What an iteration adds to the phi."""
        definition = self.definitions.get(value)
        if definition and definition.op is Op.ADD and phi in definition.args:
            return self.of(definition.args[definition.args[0] is phi])
        return ANY

    def _inherit_order(self, phi: Instruction, result: Temp, value: Value, latch: Block) -> None:
        """If it starts below a limit, and the loop repeats only while below, it is always below."""
        test = self.test_on_edge(latch, self._block)
        if test and self._dominators.dominates(self._block, latch):
            first = phi.args[phi.blocks[0] is latch]
            for op, one, limit in _both_ways(test):
                is_fixed = limit not in self.definitions or self._is_defined_above(limit)
                if one is value and is_fixed and op in _ORDERS and self.outcome(op, first, limit):
                    self._assume_order(op, result, limit)

    def _is_defined_above(self, value: Value) -> bool:
        return value in self._defined and self.definitions[value] not in self._block.instructions


def _both_ways(test: Test) -> tuple[Test, Test]:
    op, left, right = test
    return test, (MIRRORED.get(op, op), right, left)
