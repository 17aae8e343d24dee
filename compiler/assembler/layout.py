"""Gives every piece its size and offset.

Sizes and offsets depend on each other. Every branch starts short; the pieces are placed, the
branches that do not reach are made near, and so on until all do. A branch never shrinks again, so
this ends, with the smallest code.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from diybench.compiler.assembler.branches import Branch, reaches
from diybench.compiler.assembler.code import Code
from diybench.compiler.assembler.data import Data, encode_data
from diybench.compiler.assembler.expressions import Expression, Lookup, evaluate
from diybench.compiler.assembler.instructions import Instruction, encode
from diybench.compiler.assembler.pieces import Draft, Equate, Padding, Piece
from diybench.compiler.assembler.problems import LineError, Problems
from diybench.compiler.assembler.statements import Repeat, Reserve
from diybench.compiler.assembler.symbols import Symbols

_MAX_ROUNDS = 24
"""Real code needs a handful. A chain of branches that each push the next out of reach would need
one for each, so after this many the rest are all made near, and time stays linear."""
_MAX_SWEEPS = 32


def lay_out(sections: Sequence[Draft], symbols: Symbols, problems: Problems) -> None:
    """A piece that is in error gets no size. It is reported when its bytes are asked for."""
    layout = _Layout(sections, symbols)
    for rounds in range(_MAX_ROUNDS + 1):
        if restless := layout.settle():
            message = "the size or value of this line depends on itself, and never settles"
            problems.error(restless.origin, LineError(message))
            problems.raise_if_any()
        if not layout.widen_branches(all_of_them=rounds == _MAX_ROUNDS - 1):
            return


def code_of(body: Code | Instruction | Data, lookup: Lookup) -> Code:
    if isinstance(body, Code):
        return body
    return encode(body, lookup) if isinstance(body, Instruction) else encode_data(body, lookup)


def size_of(body: Code | Instruction | Data | Reserve | Repeat, lookup: Lookup) -> int:
    if isinstance(body, Reserve):
        return body.unit * _count(body.size, lookup, "the space to reserve")
    if isinstance(body, Repeat):
        return _count(body.times, lookup, "the number of times") * size_of(body.body, lookup)
    return len(code_of(body, lookup).data)


def _count(expression: Expression, lookup: Lookup, what: str) -> int:
    count = evaluate(expression, lookup).plain(what)
    if count < 0:
        raise LineError(f"{what} is negative: {count}")
    return count


class _Layout:
    def __init__(self, sections: Sequence[Draft], symbols: Symbols) -> None:
        self._sections = sections
        self._symbols = symbols
        self._short: list[tuple[Piece, Branch]] = []
        self._elastic: set[Piece] = set()
        """The pieces to measure again whenever something has moved."""
        for section in sections:
            for piece in section.pieces:
                self._start(piece)

    def _start(self, piece: Piece) -> None:
        body = piece.body
        if isinstance(body, Code):
            piece.size = len(body.data)
        elif isinstance(body, Data):
            piece.size = sum(len(it) if isinstance(it, bytes) else body.unit for it in body.items)
        elif isinstance(body, Branch):
            piece.size = body.short_size if body.short_opcode else body.near_size
            if body.short_opcode and body.near_opcode:
                self._short.append((piece, body))
        elif body is not None:
            self._elastic.add(piece)

    def settle(self) -> Piece | None:
        """Place the pieces until nothing changes, or else return one that still does."""
        for _ in range(_MAX_SWEEPS):
            if not (changed := self._sweep()):
                break
        return changed

    def _sweep(self) -> Piece | None:
        changed, moved = None, False
        for section in self._sections:
            offset = 0
            for piece in section.pieces:
                if piece.offset != offset:
                    piece.offset, moved = offset, True
                if piece in self._elastic and self._measure(piece):
                    changed = changed or piece
                offset += piece.size
            section.size = offset
        # A piece may have been measured with the old offset of a label further down.
        return changed or (next(iter(self._elastic), None) if moved else None)

    def _measure(self, piece: Piece) -> bool:
        """Whether its size or value has changed."""
        body, size_before = piece.body, piece.size
        lookup = partial(self._symbols.value, piece)
        try:
            if isinstance(body, Equate):
                value_before = body.symbol.value
                body.symbol.value = evaluate(body.expression, lookup)
                return body.symbol.value != value_before
            if isinstance(body, Padding):
                piece.size = -piece.offset % body.alignment
            elif isinstance(body, Instruction):
                code = encode(body, lookup)
                piece.size = len(code.data)
                named = [it for it in body.operands if it.expression and it.expression.names]
                if len(code.fixups) == len(named):  # An address takes four bytes wherever it is.
                    self._elastic.remove(piece)
            elif isinstance(body, Reserve | Repeat):
                piece.size = size_of(body, lookup)
        except LineError:
            piece.size = 0
        return piece.size != size_before

    def widen_branches(self, all_of_them: bool) -> bool:
        """Whether any had to be."""
        still_short = []
        for piece, branch in self._short:
            if not all_of_them and self._reaches(piece, branch):
                still_short.append((piece, branch))
            else:
                piece.size = branch.near_size
        widened = len(still_short) < len(self._short)
        self._short = still_short
        return widened

    def _reaches(self, piece: Piece, branch: Branch) -> bool:
        try:
            target = evaluate(branch.target, partial(self._symbols.value, piece))
        except LineError:
            return False
        return reaches(target, piece.address(), piece.size)
