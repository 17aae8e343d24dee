"""Branch relaxation: gives every fragment its size and offset.

Every branch starts short. The fragments are placed, the branches that do not reach are made near,
and this repeats to a fixed point. A branch never shrinks again, so it ends, with the smallest code.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from diybench.compiler.assembler.branches import Branch, reaches
from diybench.compiler.assembler.code import Code
from diybench.compiler.assembler.data import Data, encode_data
from diybench.compiler.assembler.expressions import Expression, Lookup, evaluate
from diybench.compiler.assembler.fragments import Equate, Fragment, OpenSection, Padding
from diybench.compiler.assembler.instructions import Instruction, encode
from diybench.compiler.assembler.problems import LineError, Problems
from diybench.compiler.assembler.statements import Repeat, Reserve
from diybench.compiler.assembler.symbols import Symbols

_MAX_ROUNDS = 24
"""Real code needs a handful. A chain of branches that each push the next out of reach would need
one for each, so after this many the rest are all made near, and time stays linear."""
_MAX_SWEEPS = 32


def lay_out(sections: Sequence[OpenSection], symbols: Symbols, problems: Problems) -> None:
    """A fragment that is in error gets no size. It is reported when its bytes are asked for."""
    layout = _Layout(sections, symbols)
    for rounds in range(_MAX_ROUNDS + 1):
        if unstable := layout.settle():
            message = "the size or value of this line depends on itself, and never settles"
            problems.error(unstable.origin, LineError(message))
            problems.raise_if_any()
        if not layout.relax_branches(all_of_them=rounds == _MAX_ROUNDS - 1):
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
    def __init__(self, sections: Sequence[OpenSection], symbols: Symbols) -> None:
        self._sections = sections
        self._symbols = symbols
        self._short: list[tuple[Fragment, Branch]] = []
        self._variable: set[Fragment] = set()
        """The fragments to measure again whenever something has moved."""
        for section in sections:
            for fragment in section.fragments:
                self._start(fragment)

    def _start(self, fragment: Fragment) -> None:
        body = fragment.body
        if isinstance(body, Code):
            fragment.size = len(body.data)
        elif isinstance(body, Data):
            fragment.size = body.size
        elif isinstance(body, Branch):
            fragment.size = body.short_size if body.short_opcode else body.near_size
            if body.short_opcode and body.near_opcode:
                self._short.append((fragment, body))
        elif body is not None:
            self._variable.add(fragment)

    def settle(self) -> Fragment | None:
        """Place the fragments until nothing changes, or else return one that still does."""
        for _ in range(_MAX_SWEEPS):
            if not (changed := self._sweep()):
                break
        return changed

    def _sweep(self) -> Fragment | None:
        changed, moved = None, False
        for section in self._sections:
            offset = 0
            for fragment in section.fragments:
                if fragment.offset != offset:
                    fragment.offset, moved = offset, True
                if fragment in self._variable and self._measure(fragment):
                    changed = changed or fragment
                offset += fragment.size
            section.size = offset
        # A fragment may have been measured with the old offset of a label further down.
        return changed or (next(iter(self._variable), None) if moved else None)

    def _measure(self, fragment: Fragment) -> bool:
        """Whether its size or value has changed."""
        body, size_before = fragment.body, fragment.size
        lookup = partial(self._symbols.value, fragment)
        try:
            if isinstance(body, Equate):
                value_before = body.symbol.value
                body.symbol.value = evaluate(body.expression, lookup)
                return body.symbol.value != value_before
            if isinstance(body, Padding):
                fragment.size = -fragment.offset % body.alignment
            elif isinstance(body, Instruction):
                code = encode(body, lookup)
                fragment.size = len(code.data)
                named = [operand for operand in body.operands if operand.has_names]
                if len(code.fixups) == len(named):  # An address takes four bytes wherever it is.
                    self._variable.remove(fragment)
            elif isinstance(body, Reserve | Repeat):
                fragment.size = size_of(body, lookup)
        except LineError:
            fragment.size = 0
        return fragment.size != size_before

    def relax_branches(self, all_of_them: bool) -> bool:
        """Make near those that do not reach. Whether there were any."""
        still_short = []
        for fragment, branch in self._short:
            if not all_of_them and self._reaches(fragment, branch):
                still_short.append((fragment, branch))
            else:
                fragment.size = branch.near_size
        widened = len(still_short) < len(self._short)
        self._short = still_short
        return widened

    def _reaches(self, fragment: Fragment, branch: Branch) -> bool:
        try:
            target = evaluate(branch.target, partial(self._symbols.value, fragment))
        except LineError:
            return False
        return reaches(target, fragment.address(), fragment.size)
