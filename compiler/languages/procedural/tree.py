"""The syntax tree. Each language's parser builds only the nodes that its grammar has."""

from __future__ import annotations

from diybench.compiler.languages.common.nodes import Node
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.procedural.types import Type
from diybench.compiler.source import Span


class Number(Node):
    """With its sign. It stays text, because its value may depend on the type that it is given."""

    text: str
    real: bool
    span: Span


class String(Node):
    value: bytes
    span: Span


class Character(Node):
    value: int
    span: Span


class Boolean(Node):
    text: str
    span: Span


class Name(Node):
    name: str
    span: Span


class Parenthesised(Node):
    inner: Expression
    span: Span


class Prefix(Node):
    operator: Token
    operand: Expression
    span: Span


class Binary(Node):
    operator: Token
    left: Expression
    right: Expression
    span: Span


class Index(Node):
    subject: Expression
    offset: Expression
    span: Span


class Call(Node):
    callee: Name
    arguments: tuple[Expression, ...]
    span: Span


class Length(Node):
    subject: Expression
    span: Span


class Cast(Node):
    operand: Expression
    type: Type
    span: Span


Expression = (
    Number
    | String
    | Character
    | Boolean
    | Name
    | Parenthesised
    | Prefix
    | Binary
    | Index
    | Call
    | Length
    | Cast
)


def unwrapped(node: Expression) -> Expression:
    while isinstance(node, Parenthesised):
        node = node.inner
    return node


class Dimension(Node):
    """The brackets after a declared name."""

    length: Number | None
    span: Span


class Elements(Node):
    """An array's initialiser, in braces."""

    values: tuple[Expression, ...]
    span: Span


class Variable(Node):
    """A declared name, or a parameter. `span` is the name's."""

    type: Type
    name: str
    dimension: Dimension | None
    initialiser: Expression | Elements | None
    span: Span


class Declaration(Node):
    variables: tuple[Variable, ...]
    span: Span


class Evaluate(Node):
    expression: Expression
    span: Span


class Set(Node):
    target: Expression
    value: Expression
    span: Span


class Read(Node):
    targets: tuple[Expression, ...]
    span: Span


class Print(Node):
    """With `values`, even none at all, the text is their format."""

    text: Expression
    values: tuple[Expression, ...] | None
    span: Span


class Block(Node):
    statements: tuple[Statement, ...]
    span: Span


class Branch(Node):
    condition: Expression
    body: Block
    span: Span


class If(Node):
    """An `else if` chain is flat, so that its length costs no depth."""

    branches: tuple[Branch, ...]
    otherwise: Block | None
    span: Span


class While(Node):
    condition: Expression
    body: Block
    span: Span


class For(Node):
    counter: Variable | Name
    first: Expression
    limit: Expression
    step: Expression | None
    body: Block
    span: Span


class Leave(Node):
    """`break` or `continue`."""

    keyword: str
    span: Span


class Return(Node):
    value: Expression | None
    span: Span


class Damaged(Node):
    """Text that did not parse, with the statements inside it that did."""

    parts: tuple[Statement, ...]
    span: Span
    declares: Variable | None = None


Statement = (
    Declaration
    | Evaluate
    | Set
    | Read
    | Print
    | Block
    | If
    | While
    | For
    | Leave
    | Return
    | Damaged
)


class Function(Node):
    """`span` is the name's. If the header did not parse, it has no name and an UNKNOWN result."""

    name: str
    parameters: tuple[Variable, ...]
    result: Type
    body: Block | None
    span: Span


class File(Node):
    items: tuple[Function | Declaration, ...]
    span: Span
