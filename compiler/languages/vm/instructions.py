"""The machine's instructions, and a program as a list of them."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.common.tree import Syntax
from diybench.compiler.source import Span


class Operand(Enum):
    INTEGER = "an integer"
    COUNT = "a number of cells"
    CELL = "the number of a cell"
    STRING = "a string"
    LABEL = "a label"


class Shape(NamedTuple):
    growth: int
    """How many more values the stack holds afterwards. `pushn` adds its operand."""
    operand: Operand | None = None


SHAPES = {
    "pushi": Shape(1, Operand.INTEGER),
    "pushn": Shape(0, Operand.COUNT),
    "pushg": Shape(1, Operand.CELL),
    "pushs": Shape(1, Operand.STRING),
    "pusha": Shape(1, Operand.LABEL),
    "storeg": Shape(-1, Operand.CELL),
    "storen": Shape(-3),
    "jump": Shape(0, Operand.LABEL),
    "jz": Shape(-1, Operand.LABEL),
    **dict.fromkeys(("pushgp", "read"), Shape(1)),
    **dict.fromkeys(("add", "sub", "mul", "div", "mod", "padd", "loadn"), Shape(-1)),
    **dict.fromkeys(("inf", "infeq", "sup", "supeq", "equal"), Shape(-1)),
    **dict.fromkeys(("writei", "writes", "call"), Shape(-1)),
    **dict.fromkeys(("atoi", "return", "nop", "start", "stop"), Shape(0)),
}


class Instruction(Syntax):
    name: str
    operand: Token | None
    span: Span

    @property
    def number(self) -> int:
        assert self.operand and isinstance(self.operand.value, int)
        return self.operand.value

    @property
    def text(self) -> bytes:
        assert self.operand and isinstance(self.operand.value, bytes)
        return self.operand.value

    @property
    def label(self) -> str:
        assert self.operand
        return self.operand.text

    @property
    def growth(self) -> int:
        return self.number if self.name == "pushn" else SHAPES[self.name].growth


class Label(Syntax):
    name: str
    position: int
    """The index of the instruction that it marks."""
    span: Span


class Program(Syntax):
    instructions: tuple[Instruction, ...]
    """The last is a `stop`, written or implied."""
    labels: tuple[Label, ...]
    span: Span
