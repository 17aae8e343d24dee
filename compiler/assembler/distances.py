"""Distances between labels that are known while the file is still being read, as `%if` needs.

A jump or an `align` has no size until layout. So each starts a new run of fixed-size fragments,
whose address is an unknown of its own: two labels in one run differ by a plain number.
"""

from __future__ import annotations

from functools import partial

from diybench.compiler.assembler.branches import Branch
from diybench.compiler.assembler.data import Data
from diybench.compiler.assembler.expressions import Unknown, Value
from diybench.compiler.assembler.fragments import Equate, Fragment, OpenSection, Padding
from diybench.compiler.assembler.layout import size_of
from diybench.compiler.assembler.problems import LineError
from diybench.compiler.assembler.symbols import Symbols


class Distances:
    def __init__(self, symbols: Symbols) -> None:
        self._symbols = symbols
        self._labels: dict[Fragment, Value] = {}
        self._measured: dict[OpenSection, tuple[int, Value]] = {}
        """How many fragments, and where they end."""

    def place_of(self, label: Fragment) -> Value:
        self.end_of(label.section)
        return self._labels[label]

    def end_of(self, section: OpenSection) -> Value:
        count, end = self._measured.get(section) or (0, Value(0, section.terms))
        for index, fragment in enumerate(section.fragments[count:], count):
            if fragment.body is None:
                self._labels[fragment] = end
            elif (size := self._fixed_size(fragment)) is None:
                end = Value(0, ((Unknown("section", f"{section.name} {index}"), 1),))
            else:
                end = Value(end.number + size, end.terms)
        self._measured[section] = len(section.fragments), end
        return end

    def _fixed_size(self, fragment: Fragment) -> int | None:
        body = fragment.body
        if isinstance(body, Branch | Padding):
            return None
        if body is None or isinstance(body, Equate):
            return 0
        if isinstance(body, Data):
            return body.size
        try:
            return size_of(body, partial(self._symbols.constant, scope=fragment.scope))
        except LineError:
            return None
