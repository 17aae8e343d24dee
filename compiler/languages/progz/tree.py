"""The syntax tree: the program as written."""

from __future__ import annotations

import math
from typing import NamedTuple

from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.source import Span


class Literal(NamedTuple):
    value: int
    span: Span


class Cell(NamedTuple):
    """A variable, or an element of an array."""

    name: Token
    indices: tuple[Expression, ...]
    span: Span


class Parenthesised(NamedTuple):
    inner: Expression
    span: Span


class Binary(NamedTuple):
    operator: Token
    left: Expression
    right: Expression
    span: Span


Expression = Literal | Cell | Parenthesised | Binary


class WriteInteger(NamedTuple):
    value: Expression
    span: Span


class WriteText(NamedTuple):
    text: Token
    span: Span


class Read(NamedTuple):
    target: Cell
    span: Span


class Assign(NamedTuple):
    target: Cell
    value: Expression
    span: Span


class If(NamedTuple):
    condition: Expression
    then: Block
    otherwise: Block | None
    span: Span


class While(NamedTuple):
    condition: Expression
    body: Block
    span: Span


class Call(NamedTuple):
    name: Token
    span: Span


class Block(NamedTuple):
    """A body. As a statement, it holds what could be parsed inside a broken one."""

    statements: tuple[Statement, ...]
    span: Span


Statement = WriteInteger | WriteText | Read | Assign | If | While | Call | Block


class Variable(NamedTuple):
    name: str
    dimensions: tuple[Literal, ...]
    initialiser: Literal | None
    span: Span

    @property
    def cells(self) -> int:
        return math.prod(dimension.value for dimension in self.dimensions)


class Function(NamedTuple):
    name: str
    body: Block
    span: Span


class Program(NamedTuple):
    variables: tuple[Variable, ...]
    functions: tuple[Function, ...]
    main: Block
    span: Span
