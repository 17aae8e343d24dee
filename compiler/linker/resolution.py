"""Symbol resolution: binds each reference to a definition, taking library members as needed.

A program's references go to its own definitions first. The library's go to its own first, unless
those are weak, so a program can replace a routine without changing what the others do.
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
from diybench.compiler.linker.libraries import Library
from diybench.runtime.library import is_private

START = "_start"
ENTRY_SPELLINGS = ("_entry", "entry")


class Unit:
    """An object file that is part of the program, and what its relocations refer to."""

    def __init__(self, file: ObjectFile, in_library: bool) -> None:
        self.file = file
        self.in_library = in_library
        self.definitions = {definition.name: definition for definition in file.definitions}
        self.sections = {section.name: section for section in file.sections}
        self.targets: dict[str, Target] = {}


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


class Program(NamedTuple):
    units: list[Unit]
    exports: dict[str, Target]
    """The definition that holds each global name."""
    start: Target | None
    problems: Problems


class Problems(NamedTuple):
    duplicates: list[tuple[Target, Target]]
    undefined: list[tuple[Unit, Relocation]]


def holds_code(section: Section) -> bool:
    """Linux runs instructions that an i386 program left in a data section, and so do we."""
    return section.kind == "text" or any(entry.location for entry in section.lines)


def resolve(objects: Sequence[ObjectFile], library: Library) -> Program:
    resolver = _Resolver(objects, library)
    start = resolver.exports.get(START)
    if start is None or start.unit.file.is_compiled:  # A function named `start` is only that.
        start = resolver.from_library(START)
    for unit in resolver.units:  # The list grows as members are taken from the library.
        resolver.bind(unit)
    exports = resolver.library_exports | resolver.exports
    return Program(resolver.units, exports, start, resolver.problems)


class _Resolver:
    def __init__(self, objects: Sequence[ObjectFile], library: Library) -> None:
        self.units = [Unit(file, in_library=False) for file in objects]
        self.exports: dict[str, Target] = {}
        self.library_exports: dict[str, Target] = {}
        self.problems = Problems([], [])
        self._library = library
        self._taken: dict[int, Unit] = {}
        for unit in self.units:
            for definition in unit.file.definitions:
                if definition.binding != "local":
                    self._export(Target(unit, definition))

    def _export(self, target: Target) -> None:
        name = target.definition.name
        first = self.exports.setdefault(name, target)
        if first is target:
            return
        if first.definition.binding == "weak":
            if target.definition.binding == "global" or target.common_size > first.common_size:
                self.exports[name] = target
        elif target.definition.binding == "global":
            self.problems.duplicates.append((first, target))

    def bind(self, unit: Unit) -> None:
        missing = set()
        for section in unit.file.sections:
            for relocation in section.relocations:
                name = relocation.target
                if name in unit.targets or name in missing:
                    continue
                if name in unit.sections and name not in unit.definitions:
                    continue
                if target := self._find(unit, name):
                    unit.targets[name] = target
                else:
                    missing.add(name)
                    self.problems.undefined.append((unit, relocation))

    def _find(self, unit: Unit, name: str) -> Target | None:
        own = unit.definitions.get(name)
        if own and own.binding != "weak":
            return Target(unit, own)
        if name in ENTRY_SPELLINGS:
            return self._entry() if unit.in_library else self.exports.get(name)
        if unit.in_library and (file := self._library.provider(name)) and _is_strong(file, name):
            return self.from_library(name)
        if name in self.exports:
            return self.exports[name]
        target = self.from_library(name)
        # The library has each routine under its bare name too, for assembly's sake.
        return None if target and target.is_code and _is_variable(unit, name) else target

    def _entry(self) -> Target | None:
        """Start-up code calls the program's entry function in whichever spelling it has."""
        targets = (self.exports.get(name) for name in ENTRY_SPELLINGS)
        return next((target for target in targets if target and target.is_code), None)

    def from_library(self, name: str) -> Target | None:
        file = self._library.provider(name)
        if file is None:
            return None
        if id(file) not in self._taken:
            self._take(Unit(file, in_library=True))
        unit = self._taken[id(file)]
        return Target(unit, unit.definitions[name])

    def _take(self, unit: Unit) -> None:
        self._taken[id(unit.file)] = unit
        self.units.append(unit)
        for definition in unit.file.definitions:
            if definition.binding != "local":
                self.library_exports.setdefault(definition.name, Target(unit, definition))


def _is_variable(unit: Unit, name: str) -> bool:
    """Our compiler imports a function by a name with an underscore in front, or with a dot."""
    return unit.file.is_compiled and not (name.startswith("_") or is_private(name))


def _is_strong(file: ObjectFile, name: str) -> bool:
    return any(symbol.name == name and symbol.binding == "global" for symbol in file.definitions)
