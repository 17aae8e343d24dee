"""The syntax tree: the program as written."""

from __future__ import annotations

import math

from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.common.tree import Binary as Binary
from diybench.compiler.languages.common.tree import Expression as Expression
from diybench.compiler.languages.common.tree import Parenthesised as Parenthesised
from diybench.compiler.languages.common.tree import Statement as Statement
from diybench.compiler.languages.common.tree import Syntax
from diybench.compiler.source import Span


class Literal(Expression):
    value: int
    span: Span


class Cell(Expression):
    """A variable, or an element of an array."""

    name: Token
    indices: tuple[Expression, ...]
    span: Span


def operations(node: Binary) -> list[Binary]:
    """The chain down the left operands, in order of evaluation."""
    chain = [node]
    while isinstance(left := chain[-1].left, Binary):
        chain.append(left)
    return chain[::-1]


class WriteInteger(Statement):
    value: Expression
    span: Span


class WriteText(Statement):
    text: Token
    span: Span


class Read(Statement):
    target: Cell
    span: Span


class Assign(Statement):
    target: Cell
    value: Expression
    span: Span


class If(Statement):
    condition: Expression
    then: Block
    otherwise: Block | None
    span: Span


class While(Statement):
    condition: Expression
    body: Block
    span: Span


class Call(Statement):
    name: Token
    span: Span


class Block(Statement):
    """A body. As a statement, it holds what could be parsed inside a broken one."""

    statements: tuple[Statement, ...]
    span: Span


class Variable(Syntax):
    name: str
    dimensions: tuple[Literal, ...]
    initialiser: Literal | None
    span: Span

    @property
    def cells(self) -> int:
        return math.prod(dimension.value for dimension in self.dimensions)


class Function(Syntax):
    name: str
    body: Block
    span: Span


class Program(Syntax):
    variables: tuple[Variable, ...]
    functions: tuple[Function, ...]
    main: Block
    span: Span
