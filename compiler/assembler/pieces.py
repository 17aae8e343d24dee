"""A file after it has been read: sections, each a list of pieces that have no address yet."""

from __future__ import annotations

from typing import NamedTuple

from diybench.compiler.assembler.expressions import Expression, Unknown, Value
from diybench.compiler.assembler.objectfile import SectionKind
from diybench.compiler.assembler.problems import Origin
from diybench.compiler.assembler.statements import Content
from diybench.compiler.assembler.symbols import Symbol
from diybench.runtime.image import Location


class Padding(NamedTuple):
    alignment: int
    fill: bytes


class Equate(NamedTuple):
    """An `equ` whose value depends on the layout, or on what is defined further down."""

    symbol: Symbol
    expression: Expression


class Draft:
    """A section."""

    def __init__(self, name: str, kind: SectionKind, alignment: int) -> None:
        self.name = name
        self.kind = kind
        self.alignment = alignment
        self.pieces: list[Piece] = []
        self.terms = ((Unknown("section", name), 1),)
        self.size = 0


class Piece:
    """What one line puts in a section. A label is a piece with no body."""

    __slots__ = (
        "body",
        "is_instruction",
        "location",
        "offset",
        "origin",
        "scope",
        "section",
        "size",
    )

    def __init__(
        self,
        body: Content | Padding | Equate | None,
        section: Draft,
        scope: str,
        origin: Origin,
        location: Location,
        is_instruction: bool,
    ) -> None:
        self.body = body
        self.section = section
        self.scope = scope
        self.origin = origin
        self.location = location
        self.is_instruction = is_instruction
        self.offset = 0
        self.size = 0

    def address(self) -> Value:
        return Value(self.offset, self.section.terms)
