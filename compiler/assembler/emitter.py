"""Turns the placed pieces into an object file's sections and definitions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from diybench.compiler.assembler.branches import Branch, encode_branch
from diybench.compiler.assembler.code import Code
from diybench.compiler.assembler.expressions import Unknown, evaluate
from diybench.compiler.assembler.layout import code_of, size_of
from diybench.compiler.assembler.objectfile import Definition, Relocation, Section
from diybench.compiler.assembler.pieces import Draft, Equate, Padding, Piece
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
from diybench.runtime.image import LineEntry

_NOTHING = Code(b"")
_ADDRESS_ZERO = "(address 0)"
_MAY_NOT_GO_ON = (*(bytes([each]) for each in b"\xc2\xc3\xcc\xcd\xe8\xe9\xeb\xf4\xff"), b"\x0f\x0b")
"""How ret, int, call, jmp, hlt and ud2 start."""


class Emitter:
    def __init__(self, drafts: Sequence[Draft], symbols: Symbols, problems: Problems) -> None:
        self._drafts = drafts
        self._symbols = symbols
        self._problems = problems
        self._undefined: set[str] = set()
        self._repeated_addresses = 0
        self._extra_definitions: dict[str, Definition] = {}

    def sections(self) -> tuple[Section, ...]:
        self._check_sizes()
        return tuple(map(self._section, self._drafts))

    def definitions(self) -> tuple[Definition, ...]:
        return (*self._definitions(), *self._extra_definitions.values())

    def _check_sizes(self) -> None:
        for is_bss, limit, what in (
            (False, MAX_DATA_BYTES, "code and data take"),
            (True, MAX_RESERVED_BYTES, "reserved space takes"),
        ):
            drafts = [draft for draft in self._drafts if (draft.kind == "bss") == is_bss]
            if sum(draft.size for draft in drafts) > limit:
                pieces = (piece for draft in drafts for piece in draft.pieces)
                largest = max(pieces, key=lambda piece: piece.size)
                message = f"the file's {what} more than the limit of {limit >> 20} MB"
                self._problems.error(largest.origin, LimitError(message))

    def _section(self, draft: Draft) -> Section:
        chunks: list[bytes] = []
        relocations: list[Relocation] = []
        lines: list[LineEntry] = []
        current = unfinished = None
        for piece in draft.pieces:
            if piece.body is None:
                continue
            code = piece.body if isinstance(piece.body, Code) else self._checked_code(piece)
            if code.warning:
                self._problems.warn(piece.origin, code.warning)
            if draft.kind == "bss":
                if code.fixups or code.data.strip(b"\0"):
                    message = f"`{draft.name}` only reserves space: what is put there becomes zeros"
                    self._problems.warn(piece.origin, message)
                continue
            chunks.append(code.data)
            if piece.is_instruction:
                unfinished = None if code.data.startswith(_MAY_NOT_GO_ON) else piece
            for offset, base, addend, relative in code.fixups:
                target = self._target(base, piece)
                relocations.append(
                    Relocation(piece.offset + offset, target, addend, relative, piece.location)
                )
            location = piece.location if piece.is_instruction or draft.kind == "text" else None
            if code.data and location != current:
                lines.append(LineEntry(piece.offset, location))
                current = location
        if unfinished and draft.kind == "text" and self._symbols.declared:
            message = "execution runs off the end of the code here: is a `ret` or an exit missing?"
            self._problems.warn(unfinished.origin, message)
        name, data = self._section_name(draft.name), b"".join(chunks)
        return Section(
            name, draft.kind, draft.alignment, data, draft.size, tuple(relocations), tuple(lines)
        )

    def _checked_code(self, piece: Piece) -> Code:
        try:
            return self._code(piece)
        except UndefinedSymbolError as error:
            if error.name not in self._undefined:
                self._undefined.add(error.name)
                error.help = self._symbols.advice(error.name)
                self._problems.error(piece.origin, error)
        except LineError as error:
            self._problems.error(piece.origin, error)
        return _NOTHING

    def _code(self, piece: Piece) -> Code:
        body, lookup = piece.body, partial(self._symbols.value, piece)
        is_bss = piece.section.kind == "bss"
        assert body is not None
        if isinstance(body, Branch):
            return encode_branch(body, evaluate(body.target, lookup), piece.address(), piece.size)
        if isinstance(body, Equate):
            evaluate(body.expression, lookup).base()
            return _NOTHING
        if isinstance(body, Padding):
            return _NOTHING if is_bss else Code(body.fill * piece.size)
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
        fixups = [each._replace(offset=at + each.offset) for each in code.fixups for at in starts]
        return Code(code.data * len(starts), tuple(fixups), code.warning)

    def _target(self, base: Unknown | None, piece: Piece) -> str:
        if base is None:
            zero = Definition(_ADDRESS_ZERO, None, 0, "local", "", piece.location)
            return self._extra_definitions.setdefault(_ADDRESS_ZERO, zero).name
        return self._section_name(base.name) if base.kind == "section" else base.name

    def _section_name(self, name: str) -> str:
        """A relocation names either a section or a symbol, so the two must not share a name."""
        is_taken = name in self._symbols.defined or name in self._symbols.declared
        return f"section {name}" if is_taken else name

    def _definitions(self) -> Iterator[Definition]:
        for name, symbol in self._symbols.defined.items():
            value, declaration = symbol.current_value(), self._symbols.declared.get(name)
            base = value.terms[0][0] if value and value.terms else None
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
