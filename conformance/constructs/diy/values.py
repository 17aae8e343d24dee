"""The constructs that only a run shows, such as dividing a negative integer.

Many bugs spare the easy values, so the operator alone does not tell failing from passing programs.
"""

from __future__ import annotations

from collections.abc import Iterator

from diybench.compiler.languages.diy import checked
from diybench.compiler.languages.diy.types import INTEGER, NUMBER
from diybench.conformance.constructs.construct import (
    Construct,
    Uses,
    detail,
    notable,
    record,
    visits,
)
from diybench.conformance.constructs.diy.typed import has_effects
from diybench.conformance.reference.memory import Value
from diybench.conformance.reference.trees import Node, nodes

_ORDERINGS = ("<", ">", "<=", ">=")
_WATCHED = (checked.Binary, checked.Logical, checked.Convert, checked.Unary)


class ValueWatcher:
    def __init__(self, uses: Uses, program: checked.Program) -> None:
        self._uses = uses
        self._latest: dict[int, Value] = {}
        """The value that each expression had last, by the node's identity."""
        self._when_false: dict[int, Construct] = {}
        self._loop_tests: set[int] = set()
        for node, _, _ in visits(program.definitions):
            match node:
                case checked.If(branches, otherwise) if otherwise:
                    self._when_false[id(branches[-1].condition)] = detail("taking an `else`")
                case checked.For() | checked.DoWhile():
                    self._loop_tests.add(id(node.condition))
                    is_for = isinstance(node, checked.For)
                    title = "a `for` with an empty range" if is_for else "a `do` that never repeats"
                    self._when_false[id(node.condition)] = detail(title)

    def see(self, node: checked.Expression, value: Value, line: int) -> None:
        key = id(node)
        is_repeated_test = key in self._loop_tests and key in self._latest
        if not value and key in self._when_false and not is_repeated_test:
            record(self._uses, [self._when_false[key]], line)
        self._latest[key] = value
        if isinstance(node, _WATCHED):
            record(self._uses, self._constructs(node), line)

    def _constructs(self, node: Node) -> Iterator[Construct]:
        def value(operand: checked.Expression) -> Value:
            return self._latest.get(id(operand), 0)

        match node:
            case checked.Binary(operator, left, right) if left.type == INTEGER:
                one, other = value(left), value(right)
                if operator in "/%" and min(one, other) < 0:
                    yield notable("dividing with a negative integer")
                    yield detail(f"`{operator}` with a negative operand")
                elif operator in _ORDERINGS and (one < 0) != (other < 0):
                    yield notable("comparing integers of opposite signs")
                    if id(node) not in self._loop_tests:
                        yield detail(f"`{operator}` on integers of opposite signs")
                elif operator in _ORDERINGS and one == other and id(node) not in self._loop_tests:
                    yield detail(f"`{operator}` on equal operands")
            case checked.Binary(operator, left, right) if left.type == NUMBER:
                one, other = value(left), value(right)
                if operator in _ORDERINGS and min(one, other) < 0:
                    yield detail("comparing a negative number")
                if operator in _ORDERINGS and one == other and id(node) not in self._loop_tests:
                    yield detail(f"`{operator}` on equal operands")
            case checked.Logical(operator, left, right):
                is_skipped = bool(value(left)) == (operator == "|")
                if is_skipped and (has_effects(right) or _may_fault(right)):
                    yield notable("`&` or `|` that must skip its right operand")
                if value(left) not in (0, 1) or (not is_skipped and value(right) not in (0, 1)):
                    yield notable("`&` or `|` on a value other than 0 and 1")
            case checked.Unary("~", operand) if value(operand) not in (0, 1):
                yield detail("`~` on a value other than 0 and 1")
            case checked.Convert(operand) if operand.type == INTEGER and value(operand) < 0:
                yield detail("converting a negative integer to a number")


def _may_fault(operand: checked.Expression) -> bool:
    return any(
        isinstance(node, checked.Element)
        or (isinstance(node, checked.Binary) and node.operator in "/%")
        for node in nodes(operand)
    )
