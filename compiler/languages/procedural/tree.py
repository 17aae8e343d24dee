"""The syntax tree. Each language's parser builds only the nodes that its grammar has."""

from __future__ import annotations

from diybench.compiler.languages.common.tree import Binary as Binary
from diybench.compiler.languages.common.tree import Branch as Branch
from diybench.compiler.languages.common.tree import Call as Call
from diybench.compiler.languages.common.tree import Evaluate as Evaluate
from diybench.compiler.languages.common.tree import Expression as Expression
from diybench.compiler.languages.common.tree import If as If
from diybench.compiler.languages.common.tree import Name as Name
from diybench.compiler.languages.common.tree import Parenthesised as Parenthesised
from diybench.compiler.languages.common.tree import Prefix as Prefix
from diybench.compiler.languages.common.tree import Statement as Statement
from diybench.compiler.languages.common.tree import Syntax
from diybench.compiler.languages.procedural.types import Type
from diybench.compiler.source import Span


class Number(Expression):
    """With its sign. It stays text, because its value may depend on the type that it is given."""

    text: str
    real: bool
    span: Span


class String(Expression):
    value: bytes
    span: Span


class Character(Expression):
    value: int
    span: Span


class Boolean(Expression):
    text: str
    span: Span


class Index(Expression):
    subject: Expression
    offset: Expression
    span: Span


class Length(Expression):
    subject: Expression
    span: Span


class Cast(Expression):
    operand: Expression
    type: Type
    span: Span


def unwrapped(node: Expression) -> Expression:
    while isinstance(node, Parenthesised):
        node = node.inner
    return node


class Dimension(Syntax):
    """The brackets after a declared name."""

    length: Number | None
    span: Span


class Elements(Syntax):
    """An array's initialiser, in braces."""

    values: tuple[Expression, ...]
    span: Span


class Variable(Syntax):
    """A declared name, or a parameter. `span` is the name's."""

    type: Type
    name: str
    dimension: Dimension | None
    initialiser: Expression | Elements | None
    span: Span


class Declaration(Statement):
    variables: tuple[Variable, ...]
    span: Span


class Set(Statement):
    target: Expression
    value: Expression
    span: Span


class Read(Statement):
    targets: tuple[Expression, ...]
    span: Span


class Print(Statement):
    """With `values`, even none at all, the text is their format."""

    text: Expression
    values: tuple[Expression, ...] | None
    span: Span


class Block(Statement):
    statements: tuple[Statement, ...]
    span: Span


class While(Statement):
    condition: Expression
    body: Block
    span: Span


class For(Statement):
    counter: Variable | Name
    first: Expression
    limit: Expression
    step: Expression | None
    body: Block
    span: Span


class Leave(Statement):
    """`break` or `continue`."""

    keyword: str
    span: Span


class Return(Statement):
    value: Expression | None
    span: Span


class Damaged(Statement):
    """Text that did not parse, with the statements inside it that did."""

    parts: tuple[Statement, ...]
    span: Span
    declares: Variable | None = None


class Function(Syntax):
    """`span` is the name's. If the header did not parse, it has no name and an UNKNOWN result."""

    name: str
    parameters: tuple[Variable, ...]
    result: Type
    body: Block | None
    span: Span


class File(Syntax):
    items: tuple[Function | Declaration, ...]
    span: Span
