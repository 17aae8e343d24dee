"""Tells a compiler's bugs apart, and chooses what later programs must do without.

A shrunk program holds little but what its bug needs. Of what probing leaves in doubt, the construct
that has worked least often is blamed. Later programs avoid it, so a failure that still comes is
most likely another bug.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence, Set
from typing import NamedTuple

from diybench.conformance.constructs.construct import Construct, Level, Uses
from diybench.conformance.constructs.diy import Reading
from diybench.conformance.fuzz.findings import Finding
from diybench.conformance.fuzz.probing import Evidence
from diybench.conformance.runner.results import Verdict
from diybench.conformance.runner.symptoms import Stage, stage_of


class _Bug(NamedTuple):
    finding: Finding
    constructs: frozenset[Construct]
    """Those that its failure needs, but for the plainest."""
    suspects: frozenset[Construct]

    @property
    def stage(self) -> Stage:
        return stage_of(self.finding.result)


class KnownBugs:
    def __init__(self) -> None:
        self.avoided: frozenset[Construct] = frozenset()
        self._bugs: list[_Bug] = []
        self._lines_seen: Counter[Construct] = Counter()
        self._got_past: dict[Stage, Counter[Construct]] = {stage: Counter() for stage in Stage}

    @property
    def findings(self) -> list[Finding]:
        """One for each bug, by seed."""
        return sorted((bug.finding for bug in self._bugs), key=lambda finding: finding.seed)

    def observe(self, uses: Uses, reached: Stage) -> None:
        """Of a whole program, whether it passed or not."""
        self._lines_seen.update({construct: len(lines) for construct, lines in uses.items()})
        for stage in Stage:
            if stage < reached:
                self._got_past[stage].update(uses.keys())

    def observe_candidate(self, candidate: Finding, stage: Stage) -> None:
        """Of a step in shrinking. Wrong code may go unnoticed there, but a refusal cannot."""
        if stage < Stage.RUNNING and stage_of(candidate.result) > stage:
            self._got_past[stage].update(Reading(candidate.program.source).uses.keys())

    def add(self, evidence: Sequence[Evidence]) -> Finding:
        """Of a finding and its twins. Gives the finding, with what is avoided on its account."""
        bug, *twins = map(self._blamed, evidence)
        finding = bug.finding
        for twin in twins:
            if twin.constructs.isdisjoint(finding.suspects) and twin.finding.suspect:
                finding = finding._replace(variants=(*finding.variants, twin.finding))
        bug = bug._replace(finding=finding)
        for known in [known for known in self._bugs if self._are_one(known, bug)]:
            self._bugs.remove(known)
            bug = _joined(known, bug)
        self._bugs.append(bug)
        self.avoided = frozenset(found for bug in self._bugs for found in bug.finding.suspects)
        return finding

    def _blamed(self, evidence: Evidence) -> _Bug:
        stage = stage_of(evidence.finding.result)
        worked = self._got_past[stage]

        def likeliest(suspects: Set[Construct]) -> Construct | None:
            # Between equals the rarest, since a commoner one would have failed by itself before.
            return min(
                suspects,
                key=lambda found: (worked[found], self._lines_seen[found], found),
                default=None,
            )

        suspects = self._suspects_among(evidence.needed, stage)
        in_doubt = self._suspects_among(evidence.needed - evidence.cleared, stage)
        blamed, rival = likeliest(suspects), likeliest(in_doubt)
        # A relative may pass by luck, so an everyday construct with a better record is spared.
        if blamed and rival:
            is_spared = blamed.level > Level.COMMON and rival.level is Level.COMMON
            if not (is_spared and worked[rival] > worked[blamed]):
                suspects, blamed = in_doubt, rival
        return _Bug(evidence.finding._replace(suspect=blamed), evidence.needed, suspects)

    def _suspects_among(self, constructs: Set[Construct], stage: Stage) -> frozenset[Construct]:
        """Those of the highest level, and before the run preferably those that never worked."""
        untried = {construct for construct in constructs if not self._got_past[stage][construct]}
        for pool in (untried, constructs) if stage < Stage.RUNNING else (constructs,):
            for level in (Level.NOTABLE, Level.DETAIL, Level.COMMON):
                if suspects := frozenset(found for found in pool if found.level is level):
                    return suspects
        return frozenset()

    @staticmethod
    def _are_one(known: _Bug, new: _Bug) -> bool:
        first, second = known.finding, new.finding
        if first.compiler.name != second.compiler.name or known.stage is not new.stage:
            return False
        # One piece of wrong code may print nonsense in one program, and fault or spin in another.
        if new.stage < Stage.RUNNING and first.symptom != second.symptom:
            return False
        if first.compiler.is_ours and first.result.verdict is Verdict.COMPILER_CRASHED:
            return first.result.message == second.result.message  # It names a line of ours.
        if not (known.constructs and new.constructs):
            return known.constructs == new.constructs
        return (
            first.suspect in new.constructs
            or new.constructs <= known.constructs
            or _explains(second.suspect, known)
            or _blame_values_of_one_operation(known, new)
        )


def _explains(suspect: Construct | None, earlier: _Bug) -> bool:
    """It was as likely a suspect then, or is a special case that the earlier program needs too."""
    details = {found for found in earlier.constructs if found.level is Level.DETAIL}
    return suspect in earlier.suspects | details


def _blame_values_of_one_operation(first: _Bug, second: _Bug) -> bool:
    """Such as a `&` that gives 2, and a `&` that does not skip its right operand."""

    def blames_a_value(finding: Finding) -> bool:
        return finding.suspect not in Reading(finding.program.source).uses

    shares = any(found.level is Level.DETAIL for found in first.constructs & second.constructs)
    return shares and blames_a_value(first.finding) and blames_a_value(second.finding)


def _joined(known: _Bug, new: _Bug) -> _Bug:
    """One that explains the other leads, or else the simpler. The other stays if it differs."""
    kept, other = sorted((known, new), key=lambda bug: (len(bug.constructs), bug.finding.lines))
    if _explains(new.finding.suspect, known):
        finding = known.finding._replace(suspect=new.finding.suspect)
        kept, other = new, known._replace(finding=finding)
    seeds = (*kept.finding.duplicates, *other.finding.duplicates, other.finding.seed)
    variants = [*kept.finding.variants, *other.finding.variants]
    if other.constructs != kept.constructs:
        variants.append(other.finding._replace(duplicates=(), variants=()))
    finding = kept.finding._replace(duplicates=tuple(sorted(seeds)), variants=tuple(variants))
    return kept._replace(finding=finding)
