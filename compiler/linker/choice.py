"""Chooses the built-in library from a program's entry point and imports."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from diybench.compiler.assembler.objectfile import ObjectFile
from diybench.compiler.linker.libraries import UserLibrary
from diybench.compiler.linker.linker_symbols import is_linker_symbol
from diybench.runtime.library import LIBRARIES, public_members

START = "_start"
ENTRY_SPELLINGS = ("_entry", "entry")
ENTRY_NAMES = (*ENTRY_SPELLINGS, "main", "_main")


class Choice(NamedTuple):
    library: str
    entries: tuple[str, ...]
    """The names at which the library's start-up code may enter the program, best first."""
    may_borrow: bool = True
    """Whether ELF objects may take from libc what the library lacks."""


def choices(objects: Sequence[ObjectFile], user: UserLibrary, library: str | None) -> list[Choice]:
    """What to try, in order. There are several only where the entry point leaves it open."""
    if library:
        return [Choice(library, (*LIBRARIES[library].entries, *ENTRY_NAMES))]
    # In our own languages, a function called `start` or `main` is an ordinary one.
    written = [file for file in objects if not file.is_compiled]
    defined = {name for file in written for name in file.exports} | user.definers.keys()
    compiled = {name for file in objects if file.is_compiled for name in file.exports}
    defined |= compiled.intersection(ENTRY_SPELLINGS)
    if START in defined:
        # Assembly that the diy library alone can serve is taken to be written for it.
        is_c = any(file.is_elf for file in objects) and len(written) == len(objects)
        first = [] if is_c else [Choice("diy", (), may_borrow=False)]
        return [*first, *(Choice(name, ()) for name in ("libc", "diy", "rts"))]
    found = []
    if defined.intersection(ENTRY_SPELLINGS):
        found.append(Choice("diy", ENTRY_SPELLINGS))
    if "_main" in defined:
        is_decorated = any(map(_is_decorated, _imports(objects)))
        found.append(Choice("diy" if is_decorated else "rts", ("_main",)))
    if "main" in defined:
        is_first = not found or _is_driver(objects, user)
        found.insert(0 if is_first else len(found), Choice("libc", ("main",)))
    return found or [Choice(_by_imports(objects), ENTRY_SPELLINGS)]


def _is_driver(objects: Sequence[ObjectFile], user: UserLibrary) -> bool:
    """Whether `main` is a C driver, which may well call a function named `entry`."""
    if own := next((file for file in objects if "main" in file.exports), None):
        return own.is_elf
    file = user.provider("main")
    exported = {name for file in objects for name in file.exports}
    return file is not None and file.is_elf and not exported.isdisjoint(_imports([file]))


def _imports(objects: Sequence[ObjectFile]) -> Iterator[str]:
    exported = {name for file in objects for name in file.exports}
    for file in objects:
        own = exported | {symbol.name for symbol in file.definitions}
        own |= {section.name for section in file.sections}
        for section in file.sections:
            yield from (entry.target for entry in section.relocations if entry.target not in own)


def _is_decorated(name: str) -> bool:
    """Whether it has the underscore that the diy library's functions have, and RTS's lack."""
    return bool(re.match(r"_[^_]", name)) and name != "_exit" and not is_linker_symbol(name)


def _by_imports(objects: Sequence[ObjectFile]) -> str:
    """The link will fail for want of an entry. With this library, for as little else as can be."""
    imports = set(_imports(objects))
    return max(LIBRARIES, key=lambda name: len(imports & public_members(name).keys()))
