"""Tells a compiler's bugs apart, and chooses what later programs must do without.

A shrunk program holds little but what its bug needs. Of that, the construct that has worked least
often is blamed. Later programs avoid it, so a failure that still comes is most likely another bug.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Set

from diybench.conformance.constructs.construct import Construct, Level, Uses
from diybench.conformance.fuzz.findings import Finding
from diybench.conformance.runner.results import Verdict
from diybench.conformance.runner.symptoms import Stage, stage_of


class KnownBugs:
    def __init__(self) -> None:
        self.findings: list[Finding] = []
        """One for each bug, in the order of discovery."""
        self.avoided: frozenset[Construct] = frozenset()
        self._suspects: list[frozenset[Construct]] = []
        self._lines_seen: Counter[Construct] = Counter()
        self._got_past: dict[Stage, Counter[Construct]] = {stage: Counter() for stage in Stage}

    def observe(self, uses: Uses, reached: Stage) -> None:
        """Of a whole program, whether it passed or not."""
        self._lines_seen.update({construct: len(lines) for construct, lines in uses.items()})
        for stage in Stage:
            if stage < reached:
                self._got_past[stage].update(uses.keys())

    def add(self, finding: Finding, constructs: Set[Construct]) -> Finding:
        """Gives the finding that now stands for its bug."""
        stage = stage_of(finding.result)
        suspects = self._suspects_among(constructs, stage)
        for number, known in enumerate(self.findings):
            shared = suspects & self._suspects[number]
            if self._is_same_bug(known, finding, constructs, shared):
                self._suspects[number] = shared or self._suspects[number]
                self.findings[number] = known._replace(
                    duplicates=(*known.duplicates, finding.seed),
                    suspect=self._blame(shared or suspects, stage) or known.suspect,
                )
                return self.findings[number]
        self._suspects.append(suspects)
        self.findings.append(finding._replace(suspect=self._blame(suspects, stage)))
        return self.findings[-1]

    def _suspects_among(self, constructs: Set[Construct], stage: Stage) -> frozenset[Construct]:
        """Those of the highest level. Wrong code may go unnoticed, but a refusal cannot."""
        untried = {construct for construct in constructs if not self._got_past[stage][construct]}
        for pool in (untried, constructs) if stage < Stage.RUNNING else (constructs,):
            for level in (Level.NOTABLE, Level.DETAIL, Level.COMMON):
                if suspects := frozenset(found for found in pool if found.level is level):
                    return suspects
        return frozenset()

    def _blame(self, suspects: Set[Construct], stage: Stage) -> Construct | None:
        """Between equals the rarest, since a commoner one would have failed by itself before."""
        blamed = min(
            suspects,
            key=lambda found: (self._got_past[stage][found], self._lines_seen[found], found),
            default=None,
        )
        if blamed:
            self.avoided |= {blamed}
        return blamed

    def _is_same_bug(
        self, known: Finding, finding: Finding, constructs: Set[Construct], shared: Set[Construct]
    ) -> bool:
        stage = stage_of(finding.result)
        if known.compiler.name != finding.compiler.name or stage is not stage_of(known.result):
            return False
        # One piece of wrong code may print nonsense in one program, and fault or spin in another.
        if stage < Stage.RUNNING and known.symptom != finding.symptom:
            return False
        if finding.compiler.is_ours and finding.result.verdict is Verdict.COMPILER_CRASHED:
            return known.result.message == finding.result.message  # It names a line of ours.
        if known.suspect is None:
            return all(construct.level is Level.PLAIN for construct in constructs)
        has_never_worked = any(not self._got_past[stage][construct] for construct in shared)
        return known.suspect in constructs or has_never_worked
