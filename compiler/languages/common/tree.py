"""The syntax-tree nodes that languages share. Each language adds its own kinds to them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from diybench.compiler.languages.common.nodes import Node
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.source import Span


class Syntax(Node):
    if TYPE_CHECKING:  # Every kind of node has this among its fields.

        @property
        def span(self) -> Span: ...


class Expression(Syntax):
    pass


class Statement(Syntax):
    pass


class Name(Expression):
    name: str
    span: Span


class Parenthesised(Expression):
    inner: Expression
    span: Span


class Prefix(Expression):
    operator: Token
    operand: Expression
    span: Span


class Binary(Expression):
    """Assignment and the logical operators included."""

    operator: Token
    left: Expression
    right: Expression
    span: Span


class Call(Expression):
    callee: Name
    arguments: tuple[Expression, ...]
    span: Span


class Evaluate(Statement):
    expression: Expression
    span: Span


class Branch(Syntax):
    condition: Expression
    body: Statement
    span: Span


class If(Statement):
    """With a branch for each `if` of an `else if` chain, so that its length costs no depth."""

    branches: tuple[Branch, ...]
    otherwise: Statement | None
    span: Span
