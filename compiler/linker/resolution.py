"""Symbol resolution: binds each reference to a definition, taking library members as needed.

A program's references go to its own definitions first. Those of a library in NASM text go to the
library's first, unless they are weak, so a program can replace a routine without changing what the
others do. ELF objects follow ld: wherever they come from, they all see one definition of a name.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from diybench.compiler.assembler.objectfile import (
    COMMON_SECTION,
    Definition,
    ObjectFile,
    Relocation,
    Section,
)
from diybench.compiler.linker.choice import ENTRY_NAMES, ENTRY_SPELLINGS, START
from diybench.compiler.linker.libraries import Library
from diybench.compiler.linker.linker_symbols import bounded_section, is_linker_symbol
from diybench.runtime.library import LIBRARIES, is_library_file, is_private


class Unit:
    """An object file that is part of the program, and what its relocations refer to."""

    def __init__(self, file: ObjectFile, in_library: bool) -> None:
        self.file = file
        self.in_library = in_library
        self.is_built_in = in_library and is_library_file(file.name)
        self.definitions = {definition.name: definition for definition in file.definitions}
        self.sections = {section.name: section for section in file.sections}
        self.targets: dict[str, Target] = {}
        self.unbound: dict[str, Relocation] = {}
        """The first use of each name that no file defines."""


class Target(NamedTuple):
    unit: Unit
    definition: Definition

    @property
    def is_code(self) -> bool:
        section = self.unit.sections.get(self.definition.section or "")
        return section is not None and holds_code(section)

    @property
    def common_size(self) -> int:
        """0, unless it is a `common` variable."""
        section = self.unit.sections.get(COMMON_SECTION + self.definition.name)
        return section.size if section else 0

    def overrides(self, other: Target) -> bool:
        is_stronger = self.definition.binding == "global" or self.common_size > other.common_size
        return is_stronger and other.definition.binding == "weak"


class Duplicate(NamedTuple):
    first: Target
    second: Target


class Undefined(NamedTuple):
    unit: Unit
    use: Relocation


class Program(NamedTuple):
    library: Library
    units: list[Unit]
    exports: dict[str, Target]
    """The definition that holds each global name."""
    start: Target | None
    duplicates: list[Duplicate]
    undefined: list[Undefined]

    @property
    def error_count(self) -> int:
        return len(self.duplicates) + len(self.undefined) + (self.start is None)


def holds_code(section: Section) -> bool:
    """Linux runs instructions that an i386 program left in a data section, and so do we."""
    if section.kind == "text" or section.has_code:
        return True
    return any(entry.location for entry in section.lines)


def resolve(objects: Sequence[ObjectFile], library: Library, entries: Sequence[str]) -> Program:
    """`entries` are the names at which the built-in start-up code may enter the program."""
    return _Resolver(objects, library, entries).program()


class _Resolver:
    def __init__(
        self, objects: Sequence[ObjectFile], library: Library, entries: Sequence[str]
    ) -> None:
        self._library = library
        self._entries = entries
        self._units = [Unit(file, in_library=False) for file in objects]
        self._bound = 0
        self._exports: dict[str, Target] = {}
        self._library_exports: dict[str, Target] = {}
        self._duplicates: list[Duplicate] = []
        self._taken: dict[int, Unit] = {}
        for unit in self._units:
            for definition in unit.file.definitions:
                if definition.binding != "local":
                    self._export(Target(unit, definition))

    def program(self) -> Program:
        start = self._start()
        self._bind_new_units()
        before_start = LIBRARIES[self._library.built_in].before_start
        uses_library = any(unit.is_built_in for unit in self._units)
        if before_start and start and not start.unit.is_built_in and uses_library:
            start = self._from_library(before_start)
            self._bind_new_units()
        exports = self._final_exports()
        for unit in self._units:
            self._rebind_weak(unit, exports)
        undefined = [
            Undefined(unit, use)
            for unit in self._units
            for name, use in unit.unbound.items()
            if name not in unit.file.weak_imports and not self._is_provided(unit, name)
        ]
        return Program(self._library, self._units, exports, start, self._duplicates, undefined)

    def _start(self) -> Target | None:
        start = self._exports.get(START)
        if start is None or start.unit.file.is_compiled:  # A function named `start` is only that.
            return self._from_library(START)
        return start

    def _export(self, target: Target) -> None:
        name = target.definition.name
        first = self._exports.setdefault(name, target)
        if target.overrides(first):
            self._exports[name] = target
        elif first is not target and target.definition.binding == "global":
            self._duplicates.append(Duplicate(first, target))

    def _bind_new_units(self) -> None:
        while self._bound < len(self._units):  # The list grows as members are taken.
            self._bind(self._units[self._bound])
            self._bound += 1

    def _bind(self, unit: Unit) -> None:
        for section in unit.file.sections:
            for relocation in section.relocations:
                name = relocation.target
                if name in unit.targets or name in unit.unbound:
                    continue
                if name in unit.sections and name not in unit.definitions:
                    continue
                if name not in unit.file.weak_imports and (target := self._find(unit, name)):
                    unit.targets[name] = target
                else:
                    unit.unbound[name] = relocation

    def _find(self, unit: Unit, name: str) -> Target | None:
        own = unit.definitions.get(name)
        if own and own.binding != "weak":
            return Target(unit, own)
        if unit.is_built_in and name in ENTRY_NAMES:
            return self._entry(self._entries)
        if unit.is_built_in and name == START:
            return self._start()
        if name in ENTRY_SPELLINGS and unit.in_library:
            return self._entry((name, *ENTRY_SPELLINGS) if unit.file.is_elf else ENTRY_SPELLINGS)
        if unit.file.is_elf:
            taken = self._library_exports.get(name)
            found = self._exports.get(name) or (taken if taken and taken.unit.file.is_elf else None)
            return found or (Target(unit, own) if own else self._from_library(name, unit))
        file = self._library.provider(name) if unit.in_library else None
        if file and not file.is_elf and _is_strong(file, name):
            return self._from_library(name)
        if name in self._exports:
            return self._exports[name]
        target = self._from_library(name) or (own and Target(unit, own))
        # The library has each routine under its bare name too, for assembly's sake.
        return None if target and target.is_code and _is_variable(unit, name) else target

    def _entry(self, names: Sequence[str]) -> Target | None:
        """Start-up code calls the entry function in whichever spelling it has."""
        for name in names:
            target = self._exports.get(name)
            if target and target.is_code:
                return target
        name_in_library = next((name for name in names if name in self._library.user.definers), "")
        return self._from_library(name_in_library) if name_in_library else None

    def _from_library(self, name: str, wanted_by: Unit | None = None) -> Target | None:
        file = self._library.provider(name, wanted_by.file if wanted_by else None)
        if file is None:
            return None
        if id(file) not in self._taken:
            self._take(Unit(file, in_library=True))
        unit = self._taken[id(file)]
        return Target(unit, unit.definitions[name])

    def _take(self, unit: Unit) -> None:
        self._taken[id(unit.file)] = unit
        self._units.append(unit)
        for definition in unit.file.definitions:
            if definition.binding != "local":
                target = Target(unit, definition)
                first = self._library_exports.setdefault(definition.name, target)
                if not unit.is_built_in and (first.unit.is_built_in or target.overrides(first)):
                    self._library_exports[definition.name] = target

    def _final_exports(self) -> dict[str, Target]:
        exports = self._library_exports | self._exports
        for name, target in self._library_exports.items():
            if target.unit.file.is_elf and target.overrides(exports[name]):
                exports[name] = target
        return exports

    def _rebind_weak(self, unit: Unit, exports: dict[str, Target]) -> None:
        """Members that were taken for another name may define a weak one after all."""
        for name in unit.file.weak_imports & unit.unbound.keys() & exports.keys():
            unit.targets[name] = exports[name]
            del unit.unbound[name]
        for name, target in unit.targets.items():
            final = exports.get(name)
            if final and final.unit.file.is_elf and target.definition.binding == "weak":
                unit.targets[name] = final

    def _is_provided(self, unit: Unit, name: str) -> bool:
        """Whether the linker itself defines it. In our own languages, `end` is no such name."""
        if unit.file.is_compiled:
            return False
        if is_linker_symbol(name):
            return True
        bounded = bounded_section(name)
        sections = (section for other in self._units for section in other.file.sections)
        return bounded is not None and any(section.base_name == bounded for section in sections)


def _is_variable(unit: Unit, name: str) -> bool:
    """Our compiler imports a function by a name with an underscore in front, or with a dot."""
    return unit.file.is_compiled and not (name.startswith("_") or is_private(name))


def _is_strong(file: ObjectFile, name: str) -> bool:
    return any(symbol.name == name and symbol.binding == "global" for symbol in file.definitions)
