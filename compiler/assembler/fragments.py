"""A file after it has been read: sections, each a list of fragments that have no address yet."""

from typing import NamedTuple

from diybench.compiler.assembler.expressions import Expression, Unknown, Value
from diybench.compiler.assembler.objectfile import SectionKind
from diybench.compiler.assembler.problems import Origin
from diybench.compiler.assembler.statements import Content
from diybench.runtime.image import Location


class Symbol:
    """A label has the `fragment` that it stands before; a constant has a `value`, once known."""

    __slots__ = ("fragment", "location", "origin", "value")

    def __init__(self, origin: Origin, location: Location) -> None:
        self.origin = origin
        self.location = location
        self.fragment: Fragment | None = None
        self.value: Value | None = None

    def current_value(self) -> Value | None:
        return self.fragment.address() if self.fragment else self.value


class Padding(NamedTuple):
    alignment: int
    fill: bytes


class Equate(NamedTuple):
    """An `equ` whose value depends on the layout, or on what is defined further down."""

    symbol: Symbol
    expression: Expression


class OpenSection:
    def __init__(self, name: str, kind: SectionKind, alignment: int) -> None:
        self.name = name
        self.kind = kind
        self.alignment = alignment
        self.fragments: list[Fragment] = []
        self.terms = ((Unknown("section", name), 1),)
        self.size = 0


class Fragment:
    """What one line puts in a section. A label is a fragment with no body."""

    __slots__ = ("body", "is_code", "location", "offset", "origin", "scope", "section", "size")

    def __init__(
        self,
        body: Content | Padding | Equate | None,
        section: OpenSection,
        scope: str,
        origin: Origin,
        location: Location,
        is_code: bool = False,
    ) -> None:
        self.body = body
        self.section = section
        self.scope = scope
        self.origin = origin
        self.location = location
        self.is_code = is_code
        self.offset = 0
        self.size = 0

    def address(self) -> Value:
        return Value(self.offset, self.section.terms)
