"""Turns the placed fragments into an object file's sections and definitions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from diybench.compiler.assembler.branches import Branch, encode_branch
from diybench.compiler.assembler.code import Code, Fixup
from diybench.compiler.assembler.expressions import Unknown, evaluate
from diybench.compiler.assembler.fragments import Equate, Fragment, OpenSection, Padding
from diybench.compiler.assembler.layout import code_of, size_of
from diybench.compiler.assembler.objectfile import Definition, Relocation, Section
from diybench.compiler.assembler.problems import (
    MAX_DATA_BYTES,
    MAX_REPEATED_ADDRESSES,
    MAX_RESERVED_BYTES,
    LimitError,
    LineError,
    Problems,
)
from diybench.compiler.assembler.statements import Repeat, Reserve
from diybench.compiler.assembler.symbols import Symbols, UndefinedSymbolError
from diybench.runtime.image import LineEntry, align_up

_NOTHING = Code(b"")
_ADDRESS_ZERO = "(address 0)"
_TERMINATORS = (*(bytes([byte]) for byte in b"\xc2\xc3\xcc\xcd\xe8\xe9\xeb\xf4\xff"), b"\x0f\x0b")
"""How ret, int, call, jmp, hlt and ud2 start."""


class Emitter:
    def __init__(self, sections: list[OpenSection], symbols: Symbols, problems: Problems) -> None:
        self._sections = sections
        self._symbols = symbols
        self._problems = problems
        self._undefined: set[str] = set()
        self._repeated_addresses = 0
        self._extra_definitions: dict[str, Definition] = {}

    def sections(self) -> tuple[Section, ...]:
        self._check_sizes()
        return tuple(map(self._section, self._sections))

    def definitions(self) -> tuple[Definition, ...]:
        return (*self._definitions(), *self._extra_definitions.values())

    def _check_sizes(self) -> None:
        for is_bss, limit, what in (
            (False, MAX_DATA_BYTES, "code and data take"),
            (True, MAX_RESERVED_BYTES, "reserved space takes"),
        ):
            sections = [section for section in self._sections if (section.kind == "bss") == is_bss]
            if sum(align_up(section.size, section.alignment) for section in sections) > limit:
                fragments = (fragment for section in sections for fragment in section.fragments)
                largest = max(fragments, key=lambda fragment: fragment.size)
                message = f"the file's {what} more than the limit of {limit >> 20} MB"
                self._problems.error(largest.origin, LimitError(message))

    def _section(self, section: OpenSection) -> Section:
        chunks: list[bytes] = []
        relocations: list[Relocation] = []
        lines: list[LineEntry] = []
        current = unfinished = None
        for fragment in section.fragments:
            if (body := fragment.body) is None:
                continue
            code = body if isinstance(body, Code) else self._checked_code(fragment)
            if code.warning:
                self._problems.warn(fragment.origin, code.warning)
            if section.kind == "bss":
                if code.fixups or code.data.strip(b"\0"):
                    effect = "only reserves space: what is put there becomes zeros"
                    self._problems.warn(fragment.origin, f"`{section.name}` {effect}")
                continue
            chunks.append(code.data)
            if fragment.is_code:
                unfinished = None if code.data.startswith(_TERMINATORS) else fragment
            for fixup in code.fixups:
                relocations.append(self._relocation(fixup, fragment))
            location = fragment.location if fragment.is_code or section.kind == "text" else None
            if code.data and location != current:
                lines.append(LineEntry(fragment.offset, location))
                current = location
        if unfinished and section.kind == "text" and self._symbols.declared:
            message = "execution runs off the end of the code here: is a `ret` or an exit missing?"
            self._problems.warn(unfinished.origin, message)
        header = self._section_name(section.name), section.kind, section.alignment
        return Section(*header, b"".join(chunks), section.size, tuple(relocations), tuple(lines))

    def _checked_code(self, fragment: Fragment) -> Code:
        try:
            return self._code(fragment)
        except UndefinedSymbolError as error:
            if error.name not in self._undefined:
                self._undefined.add(error.name)
                error.help = self._symbols.advice(error.name)
                self._problems.error(fragment.origin, error)
        except LineError as error:
            self._problems.error(fragment.origin, error)
        return _NOTHING

    def _code(self, fragment: Fragment) -> Code:
        body, lookup = fragment.body, partial(self._symbols.value, fragment)
        is_bss = fragment.section.kind == "bss"
        assert body is not None
        if isinstance(body, Branch):
            target = evaluate(body.target, lookup)
            return encode_branch(body, target, fragment.address(), fragment.size)
        if isinstance(body, Equate):
            evaluate(body.expression, lookup).base()
            return _NOTHING
        if isinstance(body, Padding):
            return _NOTHING if is_bss else Code(body.fill * fragment.size)
        if not isinstance(body, Reserve | Repeat):
            return code_of(body, lookup)
        size = size_of(body, lookup)
        if isinstance(body, Reserve) or isinstance(body.body, Reserve):
            return _NOTHING if is_bss else Code(bytes(size))
        once = code_of(body.body, lookup)
        return once if is_bss else self._repeated(once, size)

    def _repeated(self, code: Code, size: int) -> Code:
        if not size:
            return _NOTHING
        starts = range(0, size, len(code.data))
        self._repeated_addresses += len(starts) * len(code.fixups)
        if self._repeated_addresses > MAX_REPEATED_ADDRESSES:
            raise LimitError(
                f"`times` makes more than the limit of {MAX_REPEATED_ADDRESSES} addresses"
            )
        fixups = [fix._replace(offset=at + fix.offset) for fix in code.fixups for at in starts]
        return Code(code.data * len(starts), tuple(fixups), code.warning)

    def _relocation(self, fixup: Fixup, fragment: Fragment) -> Relocation:
        place, target = fragment.offset + fixup.offset, self._target(fixup.base, fragment)
        if fixup.minus is None:
            return Relocation(place, target, fixup.addend, fixup.relative, fragment.location)
        if fixup.minus.name != fragment.section.name:
            message = "the linker can only subtract an address that is in this line's own section"
            self._problems.error(fragment.origin, LineError(message))
        # The linker subtracts the address of `place`, which is further on than the section's.
        return Relocation(place, target, fixup.addend + place, True, fragment.location)

    def _target(self, base: Unknown | None, fragment: Fragment) -> str:
        if base is None:
            zero = Definition(_ADDRESS_ZERO, None, 0, "local", "", fragment.location)
            return self._extra_definitions.setdefault(_ADDRESS_ZERO, zero).name
        return self._section_name(base.name) if base.kind == "section" else base.name

    def _section_name(self, name: str) -> str:
        """A relocation names either a section or a symbol, so the two must not share a name."""
        is_taken = name in self._symbols.defined or name in self._symbols.declared
        return f"section {name}" if is_taken else name

    def _definitions(self) -> Iterator[Definition]:
        for name, symbol in self._symbols.defined.items():
            value, declaration = symbol.current_value(), self._symbols.declared.get(name)
            base = next((term for term, _ in value.terms), None) if value else None
            if base and base.kind == "external" and declaration:
                error = LineError(f"`{name}` stands for another file's symbol: it cannot be global")
                self._problems.error(symbol.origin, error)
            elif value and (base is None or base.kind == "section"):
                yield Definition(
                    name,
                    base and self._section_name(base.name),
                    value.number,
                    declaration.binding if declaration else "local",
                    declaration.declared_type if declaration else "",
                    symbol.location,
                )
