"""What the assembler makes of one file, and the linker joins: sections, symbols, relocations."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from diybench.runtime.image import LineEntry, Location

SectionKind = Literal["text", "rodata", "data", "bss"]

COMMON_SECTION = "common "
"""With the symbol's name after it, the section of a `common` variable. The largest one is used."""


class Relocation(NamedTuple):
    """The `size` bytes at `offset` become the target's address plus `addend`.

    A relative one then has the address of those bytes subtracted. The target is a symbol of
    this file, the name of one of its sections, or else an external symbol.
    """

    offset: int
    target: str
    addend: int
    relative: bool
    location: Location
    size: int = 4


class Section(NamedTuple):
    """`data` is empty in a bss section. `lines` has offsets for addresses."""

    name: str
    kind: SectionKind
    alignment: int
    data: bytes
    size: int
    relocations: tuple[Relocation, ...] = ()
    lines: tuple[LineEntry, ...] = ()
    has_code: bool = False
    """It is known to hold instructions, whatever its kind."""

    @property
    def base_name(self) -> str:
        """Without what was added to make the name unique in its file."""
        return self.name.removeprefix("section ").partition(" #")[0]


class Definition(NamedTuple):
    """A label, or with no `section` an absolute value. Local labels have their full name."""

    name: str
    section: str | None
    offset: int
    binding: Literal["local", "global", "weak"]
    declared_type: Literal["function", "object", ""]
    location: Location
    size: int = 0
    """0 if the file does not say."""


class ObjectFile(NamedTuple):
    name: str
    sections: tuple[Section, ...]
    definitions: tuple[Definition, ...]
    sources: Mapping[str, str]
    is_compiled: bool = False
    """Made from source by our own compiler, rather than given as assembly."""
    is_elf: bool = False
    """Made by an outside tool, rather than by our assembler."""
    weak_imports: frozenset[str] = frozenset()
    """External symbols that are 0 if nothing defines them."""
    debug_sections: tuple[Section, ...] = ()
    """DWARF, which an ELF file has in place of its sections' `lines`."""
    source_folder: str = ""
    """Where to look for the files that the DWARF names."""
    is_reproducible: bool = False
    """It follows from its own text and the options alone: no other file, nor the clock."""

    @property
    def exports(self) -> list[str]:
        return [symbol.name for symbol in self.definitions if symbol.binding != "local"]


class ArchiveMember(NamedTuple):
    exports: Sequence[str]
    load: Callable[[], ObjectFile]
    """Gives the same object each time."""


class Archive(NamedTuple):
    name: str
    members: Sequence[ArchiveMember]
    is_reproducible: bool = False
    """A thin archive is not: its members are other files."""


LinkInput = ObjectFile | Archive
