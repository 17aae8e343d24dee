"""Shrinks a failing program, one greedy edit at a time.

A call of the compiler is the costly step, so a candidate earns one only if it is new, smaller, and
still a fair test: it type-checks, the reference interpreter can predict it, and it brings in no
ruling and no doubtful construct that the program did not have already.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Set
from contextlib import suppress
from itertools import islice

from diybench.compiler.diagnostics import CompileError
from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.types import INTEGER
from diybench.compiler.source import Source
from diybench.conformance.constructs.construct import Construct
from diybench.conformance.constructs.diy import Reading
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.edits import (
    COARSE_EDITS,
    FINE_EDITS,
    Edit,
    renumbered,
    without_unused,
)
from diybench.conformance.fuzz.printer import own_lines, to_source
from diybench.conformance.fuzz.program import Program
from diybench.conformance.reference.memory import Unpredictable
from diybench.conformance.reference.trees import nodes

PATIENCE = 120.0
"""Seconds. It matters for a compiler that hangs, where each success costs a whole time-out."""

_SPARE_STEPS = 200
_WEIGHTS = {tuple: 0, tree.Call: 0, tree.Name: 3}


def shrink(
    program: Program,
    still_fails: Callable[[Program], bool],
    is_harmless: Callable[[Construct], bool] = lambda _: True,
    patience: float = PATIENCE,
) -> Program:
    """The smallest program found for which `still_fails` holds, as it must for this one.

    An edit may bring in only constructs that are harmless, or it could slip to another bug.
    `still_fails` may raise GiveUp.
    """
    reducer = _Reducer(program, still_fails, is_harmless, time.monotonic() + patience)
    with suppress(GiveUp):
        reducer.run()
    return reducer.program


class GiveUp(Exception):
    """Ends the search, with the best program so far."""


class _Reducer:
    def __init__(
        self,
        program: Program,
        still_fails: Callable[[Program], bool],
        is_harmless: Callable[[Construct], bool],
        deadline: float,
    ) -> None:
        self.program = program
        self._file = syntax.read(program.source)
        self._size = _size(self._file)
        reading = Reading(program.source)
        reading.run()
        self._constructs = reading.uses.keys()
        self._still_fails = still_fails
        self._is_harmless = is_harmless
        self._deadline = deadline
        self._tried = {program.source.text}
        self._drops_unused = False

    def run(self) -> None:
        # Dropping what falls out of use saves many steps, unless that is just what goes wrong.
        tidy = without_unused(self._file)
        if tidy == self._file or self._adopt(tidy):
            self._drops_unused = True
            self._exhaust_edits()
            self._drops_unused = False
        self._exhaust_edits()
        self._adopt(renumbered(self._file))

    def _exhaust_edits(self) -> None:
        while self._apply_all(COARSE_EDITS) | self._apply_all(FINE_EDITS):
            pass

    def _apply_all(self, edits: Iterable[Edit]) -> bool:
        before = self._size
        for edit in edits:
            self._apply(edit)
        return self._size < before

    def _apply(self, edit: Edit) -> None:
        """After a success, go on from the same place: the candidates before it failed just now."""
        failures = 0
        while True:
            for candidate in islice(edit(self._file), failures, None):
                if self._drops_unused:
                    candidate = without_unused(candidate)
                if _size(candidate) < self._size and self._adopt(candidate):
                    break
                failures += 1
            else:
                return

    def _adopt(self, file: tree.File) -> bool:
        if time.monotonic() > self._deadline:
            raise GiveUp
        source = to_source(file)
        if source.text in self._tried:
            return False
        self._tried.add(source.text)
        program = fair_test(source, self.program, self._brings_in_no_harm)
        if not (program and self._still_fails(program)):
            return False
        self.program, self._file, self._size = program, file, _size(file)
        return True

    def _brings_in_no_harm(self, constructs: Set[Construct]) -> bool:
        return all(map(self._is_harmless, constructs - self._constructs))


def fair_test(
    source: Source, original: Program, may_hold: Callable[[Set[Construct]], bool]
) -> Program | None:
    """None unless it is valid and predictable, and relies on no more than the original."""
    before = original.expected
    try:
        reading = Reading(source)
        expected = reading.run(before.steps + _SPARE_STEPS)
    except (CompileError, Unpredictable):
        return None
    is_fair = expected.rulings <= before.rulings and expected.status in (0, before.status)
    return Program(source, expected) if is_fair and may_hold(reading.uses.keys()) else None


def _is_exotic(node: object) -> bool:
    return isinstance(node, tree.Local) and node.type != INTEGER


def _size(file: tree.File) -> tuple[int, int, int]:
    lines = own_lines(file)
    weight = sum(_WEIGHTS.get(type(node), 1) + _is_exotic(node) for node in nodes(file))
    return len(lines), weight, sum(map(len, lines))
