"""The checked tree: names resolved, every expression typed, every conversion explicit.

Nothing in it can be wrong, so lowering and the reference interpreter need no checks of their own.
"""

from __future__ import annotations

from diybench.compiler.languages.common.lowering import control
from diybench.compiler.languages.common.nodes import Node
from diybench.compiler.languages.diy.types import STRING, Type
from diybench.compiler.source import Span


class Local:
    """A parameter, a block's variable, or a function's result."""

    def __init__(self, name: str, type: Type, span: Span) -> None:
        self.name = name
        self.type = type
        self.span = span


class Global:
    """All the declarations of one name, merged. Public with no initialiser, it is imported."""

    def __init__(self, name: str, type: Type, span: Span, public: bool, constant: bool) -> None:
        self.name = name
        self.type = type
        self.span = span
        self.public = public
        self.constant = constant
        self.initialiser: Constant | Text | AddressOf | FunctionAddress | None = None


class Function:
    """All the declarations of one name, merged. With no definition, it is imported."""

    def __init__(
        self, name: str, result: Type, parameters: tuple[Type, ...] | None, span: Span
    ) -> None:
        self.name = name
        self.result = result
        self.parameters = parameters
        """None only while a syntax error hides them."""
        self.span = span
        self.public = False
        self.defined = False


Symbol = Local | Global | Function


class Constant(Node):
    value: int | float
    type: Type


class Text(Node):
    """A string literal, which has storage of its own: one for each `span`."""

    value: bytes
    read_only: bool
    span: Span
    type: Type


class Variable(Node):
    symbol: Local | Global
    type: Type


class Element(Node):
    """`pointer[offset]`, and `*pointer` with an offset of 0. A string's is one unsigned byte."""

    pointer: Expression
    offset: Expression
    line: int
    type: Type


Place = Variable | Element


def is_byte(place: Place) -> bool:
    return isinstance(place, Element) and place.pointer.type == STRING


class AddressOf(Node):
    place: Place
    type: Type


class FunctionAddress(Node):
    function: Function
    type: Type


class Convert(Node):
    """Between integer and number. Between integers and pointers, only the type changes."""

    operand: Expression
    type: Type


class Unary(Node):
    """`-`, `~` or `!`."""

    operator: str
    operand: Expression
    line: int
    type: Type


class Binary(Node):
    """Arithmetic or comparison, on operands of one type. Strings compare by content."""

    operator: str
    left: Expression
    right: Expression
    line: int
    type: Type


class Logical(control.Logical["Expression", Type]):
    pass


class Assign(Node):
    place: Place
    value: Expression
    line: int
    type: Type


class Increment(Node):
    place: Place
    amount: int
    gives_old_value: bool
    line: int
    type: Type


class Call(Node):
    callee: FunctionAddress | Variable
    arguments: tuple[Expression, ...]
    line: int
    type: Type


Operation = Convert | Unary | Binary | Logical | Assign | Increment | Call
Expression = Constant | Text | Place | AddressOf | FunctionAddress | Operation


class Evaluate(Node):
    expression: Expression
    line: int


class Block(Node):
    locals: tuple[Local, ...]
    statements: tuple[Statement, ...]


class Branch(control.Branch["Expression", "Statement"]):
    pass


class If(control.If["Expression", "Statement"]):
    pass


class DoWhile(Node):
    body: Statement
    condition: Expression
    line: int
    """The condition's."""


class For(Node):
    """As C's: `start`, then for as long as `condition` holds, the body and `step`."""

    start: Expression
    condition: Expression
    step: Expression
    body: Statement
    line: int


class Break(Node):
    level: int
    line: int


class Continue(Node):
    level: int
    line: int


class Reserve(Node):
    pointer: Place
    amount: Expression
    line: int


Statement = Evaluate | Block | If | DoWhile | For | Break | Continue | Reserve


class Definition(Node):
    function: Function
    parameters: tuple[Local, ...]
    result: Local | None
    body: Block
    line: int
    last_line: int


class Program(Node):
    globals: tuple[Global, ...]
    """Those that this file gives storage; the initialised ones in the order of definition."""
    definitions: tuple[Definition, ...]
