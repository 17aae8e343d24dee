"""What a program may rely on with our compiler, but not with another: the manual leaves it open.

Those that show in the text are found here, since a compiler may refuse even code that never runs.
The interpreter notes the rest as it meets them.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from diybench.compiler.languages.diy import checked
from diybench.compiler.languages.diy.expression_checker import ZERO
from diybench.compiler.languages.diy.types import INTEGER, NUMBER, STRING
from diybench.conformance.reference.trees import Node, children, nodes


class Ruling(Enum):
    INITIAL_VALUE = "a local or a result starts at zero"
    OVERFLOW = "integers wrap"
    DIVISION = "a division faults"
    ROUNDING = "numbers round as in IEEE 754"
    TRUNCATION = "a number becomes an integer"
    BYTES = "bytes are unsigned"
    LITERAL_WRITTEN = "a string literal is writable"
    STRING_AS_POINTER = "`*` and `&` apply to a string's bytes"
    COMPARISON_VALUE = "a comparison of strings gives 0 or 1"
    POINTER_AS_VALUE = "a pointer is compared, tested or null"
    INDEXED_EXPRESSION = "any expression can be indexed"
    INNER_RESERVATION = "`#` works in an inner block"
    SHORT_ENTRY = "`entry` may leave out `argv`"
    FOR = "`for` tests first, evaluates its parts anew, and can count with a number"


class Reliance(NamedTuple):
    ruling: Ruling
    line: int


def written_reliances(program: checked.Program) -> Iterator[Reliance]:
    for definition in program.definitions:
        if definition.function.name == "entry" and len(definition.parameters) < 2:
            yield Reliance(Ruling.SHORT_ENTRY, definition.line)
        for statement in definition.body.statements:
            yield from _reliances(statement, definition, definition.line)


def loop_parts(loop: checked.For) -> tuple[checked.Place, checked.Expression, checked.Expression]:
    """The counter, the bound and the step."""
    assert isinstance(loop.condition, checked.Binary) and isinstance(loop.step, checked.Assign)
    stepped = loop.step.value
    if isinstance(stepped, checked.Convert):
        stepped = stepped.operand
    assert isinstance(stepped, checked.Binary)
    return loop.step.place, loop.condition.right, stepped.right


def is_plain_loop(loop: checked.For) -> bool:
    """It counts in integers, and evaluating its parts once more changes nothing."""
    parts = loop_parts(loop)
    effects = (checked.Call, checked.Assign, checked.Increment)
    return all(part.type == INTEGER for part in parts) and not any(
        isinstance(node, effects) for node in nodes(parts)
    )


def _reliances(node: Node, parent: Node, line: int) -> Iterator[Reliance]:
    pending = [(node, parent, line)]
    while pending:
        node, parent, line = pending.pop()
        line = getattr(node, "line", line)
        if ruling := _ruling_for(node, parent):
            yield Reliance(ruling, line)
        pending += [(child, node, line) for _, child in reversed(children(node))]


def _ruling_for(node: Node, parent: Node) -> Ruling | None:
    match node:
        case checked.Convert(operand) if operand.type == NUMBER:
            return Ruling.TRUNCATION
        case checked.Convert(operand) if operand.type.is_pointer:
            return Ruling.POINTER_AS_VALUE
        case checked.Constant(type=type) if type.is_pointer:
            return Ruling.POINTER_AS_VALUE
        case checked.Branch(condition=test) | checked.DoWhile(condition=test) if test.type.stars:
            return Ruling.POINTER_AS_VALUE
        case checked.Element(pointer, offset) if offset is ZERO:  # It was written `*pointer`.
            return Ruling.STRING_AS_POINTER if pointer.type == STRING else None
        case checked.Element(pointer) if not isinstance(pointer, checked.Variable):
            return Ruling.INDEXED_EXPRESSION
        case checked.AddressOf(type=type) if type == STRING:
            return Ruling.STRING_AS_POINTER
        case checked.Binary(left=left) if left.type == STRING and not _only_tests(parent):
            return Ruling.COMPARISON_VALUE
        case checked.Reserve() if not isinstance(parent, checked.Definition):
            return Ruling.INNER_RESERVATION
        case checked.For() if not is_plain_loop(node):
            return Ruling.FOR
    return None


def _only_tests(node: Node) -> bool:
    is_negation = isinstance(node, checked.Unary) and node.operator == "~"
    return is_negation or isinstance(node, (checked.Branch, checked.DoWhile, checked.Logical))
