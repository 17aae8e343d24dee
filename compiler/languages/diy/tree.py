"""The syntax tree: the program as written, with names not yet resolved."""

from __future__ import annotations

from diybench.compiler.languages.common.tokens import Token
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
from diybench.compiler.languages.diy.types import Type
from diybench.compiler.source import Span


class Literal(Expression):
    value: int | float | bytes
    span: Span


class Index(Expression):
    base: Expression
    offset: Expression
    span: Span


class Postfix(Expression):
    operator: Token
    operand: Expression
    span: Span


class Local(Syntax):
    """A parameter or a block's variable. The span is its name's."""

    type: Type
    name: str
    span: Span


class Block(Statement):
    """A lone `;` is an empty one."""

    locals: tuple[Local, ...]
    statements: tuple[Statement, ...]
    span: Span


class DoWhile(Statement):
    body: Statement
    condition: Expression
    span: Span


class For(Statement):
    counter: Expression
    first: Expression
    downwards: bool
    last: Expression
    step: Expression | None
    body: Statement
    span: Span


class Leave(Statement):
    """`break` or `continue`."""

    keyword: str
    level: int
    span: Span


class Reserve(Statement):
    pointer: Expression
    amount: Expression
    span: Span


class Damaged(Statement):
    """A statement with a syntax error, and the statements inside it that can still be checked."""

    parts: tuple[Statement, ...]
    span: Span


class Variable(Syntax):
    """A global. The span is its name's, and a negative literal has its sign folded in."""

    public: bool
    constant: bool
    type: Type
    name: str
    initialiser: Literal | Name | None
    constant_text: bool
    span: Span


class Function(Syntax):
    """The span is its name's."""

    public: bool
    result: Type
    name: str
    parameters: tuple[Local, ...]
    body: Block | None
    span: Span
    damaged: bool = False
    """The header has a syntax error, so its signature is not known."""


class File(Syntax):
    declarations: tuple[Variable | Function, ...]
    span: Span
