"""The syntax tree: the program as written, with names not yet resolved."""

from __future__ import annotations

from diybench.compiler.languages.common.nodes import Node
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.diy.types import Type
from diybench.compiler.source import Span


class Literal(Node):
    value: int | float | bytes
    span: Span


class Name(Node):
    name: str
    span: Span


class Parenthesised(Node):
    inner: Expression
    span: Span


class Index(Node):
    base: Expression
    offset: Expression
    span: Span


class Call(Node):
    callee: Name
    arguments: tuple[Expression, ...]
    span: Span


class Prefix(Node):
    operator: Token
    operand: Expression
    span: Span


class Postfix(Node):
    operator: Token
    operand: Expression
    span: Span


class Binary(Node):
    """Assignment and the logical operators included."""

    operator: Token
    left: Expression
    right: Expression
    span: Span


Expression = Literal | Name | Parenthesised | Index | Call | Prefix | Postfix | Binary


class Local(Node):
    """A parameter or a block's variable. The span is its name's."""

    type: Type
    name: str
    span: Span


class Block(Node):
    """A lone `;` is an empty one."""

    locals: tuple[Local, ...]
    statements: tuple[Statement, ...]
    span: Span


class Branch(Node):
    condition: Expression
    body: Statement
    span: Span


class If(Node):
    """With one branch for each `if` of an `else if` chain."""

    branches: tuple[Branch, ...]
    otherwise: Statement | None
    span: Span


class DoWhile(Node):
    body: Statement
    condition: Expression
    span: Span


class For(Node):
    counter: Expression
    first: Expression
    downwards: bool
    last: Expression
    step: Expression | None
    body: Statement
    span: Span


class Leave(Node):
    """`break` or `continue`."""

    keyword: str
    level: int
    span: Span


class Reserve(Node):
    pointer: Expression
    amount: Expression
    span: Span


class Evaluate(Node):
    expression: Expression
    span: Span


class Damaged(Node):
    """A statement with a syntax error, and the statements inside it that can still be checked."""

    parts: tuple[Statement, ...]
    span: Span


Statement = Block | If | DoWhile | For | Leave | Reserve | Evaluate | Damaged


class Variable(Node):
    """A global. The span is its name's, and a negative literal has its sign folded in."""

    public: bool
    constant: bool
    type: Type
    name: str
    initialiser: Literal | Name | None
    constant_text: bool
    span: Span


class Function(Node):
    """The span is its name's."""

    public: bool
    result: Type
    name: str
    parameters: tuple[Local, ...]
    body: Block | None
    span: Span
    damaged: bool = False
    """The header has a syntax error, so its signature is not known."""


class File(Node):
    declarations: tuple[Variable | Function, ...]
    span: Span
