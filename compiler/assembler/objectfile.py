"""What the assembler makes of one file, and the linker joins: sections, symbols, relocations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple

from diybench.runtime.image import LineEntry, Location

SectionKind = Literal["text", "rodata", "data", "bss"]

COMMON_SECTION = "common "
"""With the symbol's name after it, the section of a `common` variable. The largest one is used."""


class Relocation(NamedTuple):
    """Four bytes at `offset` become the target's address plus `addend`.

    A relative one then has the address of those four bytes subtracted. The target is a symbol of
    this file, the name of one of its sections, or else an external symbol.
    """

    offset: int
    target: str
    addend: int
    relative: bool
    location: Location


class Section(NamedTuple):
    """`data` is empty in a bss section. `lines` has offsets for addresses."""

    name: str
    kind: SectionKind
    alignment: int
    data: bytes
    size: int
    relocations: tuple[Relocation, ...] = ()
    lines: tuple[LineEntry, ...] = ()


class Definition(NamedTuple):
    """A label, or with no `section` an absolute value. Local labels have their full name."""

    name: str
    section: str | None
    offset: int
    binding: Literal["local", "global", "weak"]
    declared_type: Literal["function", "object", ""]
    location: Location


class ObjectFile(NamedTuple):
    name: str
    sections: tuple[Section, ...]
    definitions: tuple[Definition, ...]
    sources: Mapping[str, str]
    is_compiled: bool = False
    """Made from source by our own compiler, rather than given as assembly."""
