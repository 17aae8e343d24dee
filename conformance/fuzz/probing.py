"""Finds by experiment what a shrunk program's failure depends on, and how far the bug reaches.

A construct is not needed if the program fails without it, and is cleared if a close relative passes
with it. A twin is the same program on another type, which goes wrong in just the same way.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Set
from typing import NamedTuple

from diybench.compiler.languages.diy.tree import File
from diybench.conformance.constructs import constructs_of
from diybench.conformance.constructs.construct import Construct, Level
from diybench.conformance.constructs.diy import Reading
from diybench.conformance.fuzz import syntax, variations
from diybench.conformance.fuzz.findings import Finding
from diybench.conformance.fuzz.printer import to_source
from diybench.conformance.fuzz.program import Program
from diybench.conformance.fuzz.reducer import fair_test
from diybench.conformance.runner.symptoms import Stage, stage_of

_PATIENCE = 30.0
"""Seconds. It matters for a compiler that hangs."""
_MOST_LINES = 30
"""A longer program has too many relatives, and they say little."""


class Evidence(NamedTuple):
    finding: Finding
    needed: frozenset[Construct]
    """The constructs of its program that it may need, but for the plainest."""
    cleared: frozenset[Construct]


def probe(
    finding: Finding, judge: Callable[[Program], Finding], avoided: Set[Construct]
) -> list[Evidence]:
    """About the finding, and then about each of its twins."""
    prober = _Prober(finding, judge, avoided)
    model = prober.model()
    return [
        prober.evidence(finding, model),
        *(prober.evidence(twin, twin) for twin in prober.twins(model)),
    ]


class _Prober:
    def __init__(
        self, finding: Finding, judge: Callable[[Program], Finding], avoided: Set[Construct]
    ) -> None:
        self._finding = finding
        self._stage = stage_of(finding.result)
        self._judge = judge
        self._avoided = avoided
        self._deadline = time.monotonic() + _PATIENCE
        self._outcomes: dict[str, Finding | None] = {finding.program.source.text: finding}

    def model(self) -> Finding:
        """The failing program whose relatives say most."""
        files = variations.revaluations(syntax.read(self._finding.program.source))
        tried = (other for file in files for other in self._tried([file]))
        return next(filter(self._fails_alike, tried), self._finding)

    def twins(self, model: Finding) -> list[Finding]:
        retyped = self._tried(variations.retypings(syntax.read(model.program.source)))
        return [other for other in retyped if _behaviour(other) == _behaviour(model)]

    def evidence(self, failing: Finding, model: Finding) -> Evidence:
        file = syntax.read(model.program.source)
        constructs = self._constructs(failing)
        needed = constructs & self._constructs(model)
        passing: list[Finding] = []
        for other in self._tried(variations.paraphrases(file)):
            if self._passes(other):
                passing.append(other)
            elif self._fails_alike(other):
                needed &= self._constructs(other)
        for family in variations.siblings(file):
            tried = self._tried(family)
            passed = list(filter(self._passes, tried))
            # Where most siblings fail too, the rest may have passed by luck.
            if 2 * len(passed) > len(tried):
                passing += passed
        cleared = frozenset().union(*map(self._constructs, passing))
        return Evidence(failing, needed or constructs, cleared)

    def _tried(self, files: Iterable[File]) -> list[Finding]:
        """The outcome for each that is a fair test, and holds nothing that is known to fail."""
        sources = {source.text: source for source in map(to_source, files)}
        for text, source in sources.items():
            if text not in self._outcomes and self._is_worth_going_on():
                program = fair_test(source, self._finding.program, self._avoided.isdisjoint)
                self._outcomes[text] = program and self._judge(program)
        return [outcome for text in sources if (outcome := self._outcomes.get(text))]

    def _is_worth_going_on(self) -> bool:
        return time.monotonic() < self._deadline and self._finding.lines <= _MOST_LINES

    def _passes(self, other: Finding) -> bool:
        return stage_of(other.result) > self._stage

    def _fails_alike(self, other: Finding) -> bool:
        return other.symptom == self._finding.symptom

    def _constructs(self, other: Finding) -> frozenset[Construct]:
        source = other.program.source
        # Values cannot matter before the program runs.
        is_run = self._stage is Stage.RUNNING
        uses = constructs_of(source, "diy") if is_run else Reading(source).uses
        return frozenset(found for found in uses if found.level > Level.PLAIN)


def _behaviour(finding: Finding) -> object:
    if stage_of(finding.result) < Stage.RUNNING:
        return finding.symptom
    return finding.symptom, finding.program.expected.stdout, finding.result.diff
