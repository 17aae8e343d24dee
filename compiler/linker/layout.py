"""Section layout: gives each section, and each of the linker's own symbols, its address.

Code, read-only data and writable data each start in a 2 MB page of their own: the emulator's
stores are fast only on pages that hold no code.
"""

from typing import NamedTuple

from diybench.compiler.assembler.objectfile import Section
from diybench.compiler.diagnostics import Diagnostic, LinkError
from diybench.compiler.linker import linker_symbols
from diybench.compiler.linker.resolution import Target, Unit
from diybench.runtime.image import LARGE_PAGE_SIZE, align_up

TEXT_ADDRESS = 0x08048000
MAX_IMAGE_BYTES = 1 << 30

_DEFAULT_PRIORITY = 1 << 16


class Placed(NamedTuple):
    unit: Unit
    section: Section
    address: int

    @property
    def end(self) -> int:
        return self.address + self.section.size


class Layout:
    def __init__(self, units: list[Unit]) -> None:
        self._address = TEXT_ADDRESS
        self._boundaries = {"start": TEXT_ADDRESS}
        self._extents: dict[str, range] = {}
        bounded = {linker_symbols.bounded_section(name) for unit in units for name in unit.unbound}
        self._gathered = sorted(name for name in bounded if name)
        self._outputs: dict[str, list[Placed]] = {}
        for unit in units:
            for section in unit.file.sections:
                self._outputs.setdefault(self._output_of(section), []).append(
                    Placed(unit, section, 0)
                )
        self.code = self._place("<text>")
        self._boundaries["text end"] = self._address
        self._address = align_up(self._address, LARGE_PAGE_SIZE)
        self.constants = self._place("<rodata>")
        self._address = align_up(self._address, LARGE_PAGE_SIZE)
        self.variables = self._place("<data>")
        for name in self._gathered:
            self.variables += self._place(name)
        self._boundaries["data end"] = self._address
        self.variables += self._place("<bss>")
        self._boundaries["end"] = align_up(self._address, 4)
        self.sections = [*self.code, *self.constants, *self.variables]
        self._check_size()
        self._addresses = {(unit, section.name): at for unit, section, at in self.sections}

    def address_of(self, target: Target) -> int:
        section, offset = target.definition.section, target.definition.offset
        return offset if section is None else self._addresses[target.unit, section] + offset

    def seen_from(self, unit: Unit) -> dict[str, int]:
        """The value of every name that the unit's relocations use."""
        return (
            {name: self._addresses[unit, name] for name in unit.sections}
            | {name: self._linker_symbol(name) for name in unit.unbound}
            | {name: self.address_of(target) for name, target in unit.targets.items()}
        )

    def _linker_symbol(self, name: str) -> int:
        """Any other name is a weak reference to nothing, and so 0."""
        if name in linker_symbols.BOUNDARIES:
            return self._boundaries[linker_symbols.BOUNDARIES[name]]
        extent = self._extents.get(linker_symbols.bounded_section(name) or "", range(0))
        return extent.start if linker_symbols.is_section_start(name) else extent.stop

    def _output_of(self, section: Section) -> str:
        """Sections that a symbol bounds are gathered by name, and all others by their kind."""
        name = section.base_name
        if name.startswith(linker_symbols.ARRAYS):
            name = "." + name.split(".")[1]
        return name if name in self._gathered else f"<{section.kind}>"

    def _place(self, output: str) -> list[Placed]:
        """In the order of the files, save that constructors and destructors go by priority."""
        sections = self._outputs.get(output, [])
        if output in linker_symbols.ARRAYS:
            sections.sort(key=lambda unplaced: _priority(unplaced.section))
        placed = []
        for unit, section, _ in sections:
            placed.append(Placed(unit, section, align_up(self._address, section.alignment)))
            self._address = placed[-1].end
        if placed:
            self._extents[output] = range(placed[0].address, self._address)
        return placed

    def _check_size(self) -> None:
        size = self.sections[-1].end - TEXT_ADDRESS if self.sections else 0
        if size > MAX_IMAGE_BYTES:
            unit, section, _ = max(self.sections, key=lambda placed: placed.section.size)
            message = (
                f"the program's code and data take {size >> 20} MB, "
                f"more than the limit of {MAX_IMAGE_BYTES >> 20} MB"
            )
            help = (
                f"its largest part is this file's {section.base_name}, at {section.size >> 20} MB"
            )
            raise LinkError([Diagnostic("error", message, unit.file.name, help=help)])


def _priority(section: Section) -> int:
    suffix = section.base_name.rpartition(".")[2]
    return int(suffix) if suffix.isdecimal() else _DEFAULT_PRIORITY
