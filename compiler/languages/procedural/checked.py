"""The checked tree: names resolved, every expression typed, every conversion explicit.

Nothing in it says which language it came from, and lowering needs no checks of its own.
"""

from __future__ import annotations

from diybench.compiler.languages.common.lowering import control
from diybench.compiler.languages.common.nodes import Node
from diybench.compiler.languages.procedural.formats import Conversion
from diybench.compiler.languages.procedural.types import Type
from diybench.compiler.source import Span


class Variable:
    def __init__(self, name: str, type: Type, span: Span, length: int = 0) -> None:
        self.name = name
        self.type = type
        self.span = span
        self.length = length
        """An array's. A parameter has 0, and learns its length from each call."""
        self.limit: Expression | None = None
        """The most characters that a bounded string may hold."""


class Function:
    """A definition, merged with the declarations ahead of it."""

    def __init__(self, name: str, parameters: tuple[Type, ...], result: Type, span: Span) -> None:
        self.name = name
        self.parameters = parameters
        self.result = result
        self.span = span
        self.defined = False


class Constant(Node):
    value: int | float
    type: Type


class Text(Node):
    value: bytes
    type: Type


class Load(Node):
    variable: Variable
    type: Type


class Element(Node):
    array: Expression
    offset: Expression
    line: int
    type: Type


Place = Load | Element


class Character(Node):
    """Of a string. If it is `terminated`, a character 0 follows its last."""

    string: Expression
    offset: Expression
    terminated: bool
    line: int
    type: Type


class Length(Node):
    """Of an array or a string."""

    subject: Expression
    type: Type


class Convert(Node):
    operand: Expression
    type: Type


class Unary(Node):
    """`-` or `!`."""

    operator: str
    operand: Expression
    type: Type


class Binary(Node):
    """Arithmetic or comparison, on operands of one type; or LisC's "digits" or "places"."""

    operator: str
    left: Expression
    right: Expression
    line: int
    type: Type


class Logical(control.Logical["Expression", Type]):
    pass


class Concatenate(Node):
    left: Expression
    right: Expression
    type: Type


class Field(Node):
    """A value as text, in the way that one conversion of a format asks for."""

    operand: Expression
    conversion: Conversion
    type: Type


class Formatted(Node):
    """A format that is known only at run time. Each value comes with the letters that fit it."""

    format: Expression
    values: tuple[tuple[str, Expression], ...]
    line: int
    type: Type


class Input(Node):
    """The next word of standard input."""

    type: Type


class Assign(Node):
    place: Place
    value: Expression
    type: Type


class Call(Node):
    function: Function
    arguments: tuple[Expression, ...]
    line: int
    type: Type


Operation = Character | Length | Convert | Unary | Binary | Logical | Assign | Call
Expression = Constant | Text | Place | Operation | Concatenate | Field | Formatted | Input


def contains(node: Expression, kinds: tuple[type, ...]) -> bool:
    """Whether an expression is of one of the kinds, or has a part that is."""
    return any(part in kinds for part in node._flattened())


def known_length(array: Expression) -> int:
    """0 where only the running program knows it."""
    return array.variable.length if isinstance(array, Load) else 0


def has_effects(node: Expression) -> bool:
    return contains(node, (Assign, Call))


class Declare(Node):
    """The variable lives until the end of the enclosing block. A value fills a whole array."""

    variable: Variable
    value: Expression | None
    line: int


class Evaluate(Node):
    expression: Expression
    line: int


class CopyArray(Node):
    target: Expression
    source: Expression
    line: int


class SetCharacter(Node):
    variable: Variable
    offset: Expression
    value: Expression
    line: int


class CheckLimit(Node):
    """Follows each change to a bounded string."""

    variable: Variable
    limit: Expression
    line: int


class Print(Node):
    text: Expression
    line: int


class Block(Node):
    statements: tuple[Statement, ...]
    line: int
    """Of its end."""


class Branch(control.Branch["Expression", "Statement"]):
    pass


class If(control.If["Expression", "Statement"]):
    pass


class While(Node):
    condition: Expression
    body: Block
    line: int


class For(Node):
    counter: Variable
    first: Expression
    limit: Expression
    step: Expression
    body: Block
    line: int


class Break(Node):
    line: int


class Continue(Node):
    line: int


class Return(Node):
    value: Expression | None
    line: int


Simple = Declare | Evaluate | CopyArray | SetCharacter | CheckLimit | Print
Statement = Simple | Block | If | While | For | Break | Continue | Return


class Definition(Node):
    function: Function
    parameters: tuple[Variable, ...]
    body: Block
    line: int


class Program(Node):
    globals: tuple[Statement, ...]
    """Their declarations, and the statements that give them their first values."""
    definitions: tuple[Definition, ...]
    main: str
