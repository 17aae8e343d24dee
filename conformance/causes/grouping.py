"""Groups the failures of one stage by minimum description length.

A suspect is a construct, perhaps narrowed to one symptom. A list of suspects describes the results:
each failing case belongs to the first that fits it. The description is short when the suspects are
few, when few cases that hold them pass, when a group's cases fail alike, and when little is left
over. A greedy cover finds a first list, and local search merges and splits its groups.

A case that failed at an earlier stage says nothing of this one. Nor does a failure that another
suspect explains count against a construct, so a case may have several causes. Costs are in nats,
and sets of failing cases are bit masks.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

from diybench.conformance.causes.observations import Observation
from diybench.conformance.constructs.construct import ANY_PROGRAM, Construct, Level

_NAMING_COSTS = {Level.NOTABLE: 3.5, Level.DETAIL: 4.2, Level.COMMON: 5.0, Level.PLAIN: 7.0}
_NARROWING_COST = 1.0
_LEFTOVER_COST = 3.0
_REJECTED_LINE_BONUS, _SHRUNK_BONUS = 1.5, 2.5
# The beta prior on how often a program with a broken construct fails: nearly always.
_PRIOR_FAILURES, _PRIOR_PASSES = 3.0, 0.7
_LEAST_FAILURE_RATE = 0.4
_OTHER_SYMPTOM_WEIGHT = 0.4
"""A failure of another kind counts as this much of a pass: it may only have come first."""
_CONCENTRATION = 1.5
"""Of the Dirichlet prior on a group's symptoms."""
_SEARCH_ROUNDS = 3


class Group(NamedTuple):
    constructs: tuple[Construct, ...]
    """What its cases have in common: one construct, or two."""
    members: list[Observation]
    passing: int
    """The cases that hold the constructs, and get past this stage all the same."""

    @property
    def failure_rate(self) -> float:
        return len(self.members) / (len(self.members) + self.passing)


class _Suspect(NamedTuple):
    constructs: tuple[Construct, ...]
    fits: int
    passing: int
    against: float
    naming_cost: float
    located: int

    @property
    def priority(self) -> tuple[float, int]:
        """The surest first, and between equals the narrowest, or it could never split a group."""
        failing = self.fits.bit_count()
        return self.against / failing, failing


def group(failing: Sequence[Observation], past: Sequence[Observation]) -> list[Group]:
    """`past` are the cases that got past the stage."""
    model = _Model(failing, past)
    taken = {number: cases for number, cases in model.assignment(model.search()) if cases}
    alike = _masks([case.symptom] for case in failing)
    members: dict[int, list[Observation]] = defaultdict(list)

    def claim(bit: int, number: int) -> float:
        """Of two causes, a case goes to the one that explains its symptom, or else the larger."""
        suspect = model.suspects[number]
        size = suspect.fits.bit_count()
        same_symptom = (taken[number] & alike[failing[bit].symptom]).bit_count()
        likelihood = size / (size + suspect.against) * same_symptom / taken[number].bit_count()
        return likelihood * math.log1p(size) * (2 if suspect.located >> bit & 1 else 1)

    for bit, case in enumerate(failing):
        if fitting := [number for number in taken if model.suspects[number].fits >> bit & 1]:
            members[max(fitting, key=partial(claim, bit))].append(case)
    return [
        Group(model.suspects[number].constructs, cases, model.suspects[number].passing)
        for number, cases in members.items()
    ]


def _masks(keys: Iterable[Iterable[Hashable]]) -> dict[Hashable, int]:
    """For each key, the cases that have it."""
    masks: dict[Hashable, int] = defaultdict(int)
    for bit, own in enumerate(keys):
        for key in own:
            masks[key] |= 1 << bit
    return masks


def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


class _Model:
    """A list of suspects is a set of their numbers, which follow their priority."""

    def __init__(self, failing: Sequence[Observation], past: Sequence[Observation]) -> None:
        self._everything = (1 << len(failing)) - 1
        # With few passes to compare with, failures have much in common by chance.
        self._leftover_cost = min(_LEFTOVER_COST, 1 + math.log1p(len(past)) / 1.5)
        self._shrunk = _masks([case.is_shrunk] for case in failing)[True]
        self._signals = [
            list(_masks([case.symptom] for case in failing).values()),
            list(_masks(filter(None, [case.reason]) for case in failing).values()),
        ]
        self.suspects = sorted(
            self._cheapest(self._all_suspects(failing, past)),
            key=lambda suspect: (suspect.priority, suspect.naming_cost, suspect.constructs),
        )
        self._gains: dict[tuple[int, int], float] = {}

    def _all_suspects(
        self, failing: Sequence[Observation], past: Sequence[Observation]
    ) -> Iterator[_Suspect]:
        holding = _masks(case.constructs for case in failing)
        located = _masks(case.at_rejected_line for case in failing)
        passing = _masks(case.constructs for case in past)
        singles = {(construct,) for case in failing for construct in case.constructs}
        for constructs in sorted(singles | _pairs(failing)):
            first, last = constructs[0], constructs[-1]
            fits = holding[first] & holding[last]
            passes = (passing[first] & passing[last]).bit_count()
            if first == ANY_PROGRAM and fits.bit_count() < max(3, 4 * passes):
                continue
            cost = sum(_NAMING_COSTS[construct.level] for construct in constructs)
            cost *= first != ANY_PROGRAM
            suspect = _Suspect(
                constructs, fits, passes, passes, cost, located[first] | located[last]
            )
            if first != ANY_PROGRAM:
                yield suspect
            for alike in (mask & fits for masks in self._signals for mask in masks):
                against = passes + _OTHER_SYMPTOM_WEIGHT * (fits & ~alike).bit_count()
                narrowed = cost + _NARROWING_COST
                yield suspect._replace(fits=alike, against=against, naming_cost=narrowed)

    @staticmethod
    def _cheapest(suspects: Iterable[_Suspect]) -> Iterable[_Suspect]:
        """Of those that the cases cannot tell apart, and that could be blamed at all."""
        cheapest: dict[Hashable, _Suspect] = {}
        for suspect in suspects:
            if _fails_often(suspect.fits.bit_count(), suspect.against):
                key = suspect.fits, suspect.against, suspect.located & suspect.fits
                if key not in cheapest or suspect.naming_cost < cheapest[key].naming_cost:
                    cheapest[key] = suspect
        return cheapest.values()

    def assignment(self, chosen: Iterable[int]) -> Iterator[tuple[int, int]]:
        """Each suspect's number, with the cases that it takes."""
        left = self._everything
        for number in sorted(chosen):
            members = self.suspects[number].fits & left
            left &= ~members
            yield number, members

    def _total_gain(self, chosen: Iterable[int]) -> float:
        return sum(self._gain(number, members) for number, members in self.assignment(chosen))

    def _gain(self, number: int, members: int) -> float:
        """By how much a group shortens the description."""
        if (number, members) not in self._gains:
            suspect, size = self.suspects[number], members.bit_count()
            gain = -suspect.naming_cost
            gain += _log_beta(_PRIOR_FAILURES + size, _PRIOR_PASSES + suspect.against)
            gain -= _log_beta(_PRIOR_FAILURES, _PRIOR_PASSES)
            if _fails_often(size, suspect.against):
                gain += self._leftover_cost * size
                gain += _REJECTED_LINE_BONUS * (members & suspect.located).bit_count()
                gain += _SHRUNK_BONUS * (members & self._shrunk).bit_count()
                gain += sum(_coherence(members, masks) for masks in self._signals)
            self._gains[number, members] = gain
        return self._gains[number, members]

    def search(self) -> frozenset[int]:
        chosen = self._pruned(self._covered(frozenset()))
        best = self._total_gain(chosen)
        for _ in range(_SEARCH_ROUNDS):
            before = chosen
            for number in range(len(self.suspects)):
                if number in chosen:
                    changed = self._pruned(self._covered(chosen - {number}, without=number))
                else:
                    changed = self._making_room(chosen, number)
                if changed != chosen and (gain := self._total_gain(changed)) > best + 1e-9:
                    chosen, best = changed, gain
            if chosen == before:
                break
        return self._pruned(chosen)

    def _covered(self, chosen: frozenset[int], without: int = -1) -> frozenset[int]:
        """With suspects added greedily, for the cases that are left."""
        left = self._everything
        for number in chosen:
            left &= ~self.suspects[number].fits
        while True:
            gains = {
                number: self._gain(number, suspect.fits & left)
                for number, suspect in enumerate(self.suspects)
                if suspect.fits & left and number != without
            }
            best = max(gains, key=gains.__getitem__, default=None)
            if best is None or gains[best] <= 0:
                return chosen
            chosen |= {best}
            left &= ~self.suspects[best].fits

    def _making_room(self, chosen: frozenset[int], number: int) -> frozenset[int]:
        """With this suspect added, and without those that it makes needless."""
        fits = self.suspects[number].fits
        if self._gain(number, fits) <= 0:
            return chosen
        rivals = [rival for rival in chosen if self.suspects[rival].fits & fits]
        return self._pruned(chosen | {number}, rivals)

    def _pruned(self, chosen: frozenset[int], among: Iterable[int] | None = None) -> frozenset[int]:
        best = self._total_gain(chosen)
        for number in sorted(chosen if among is None else among, reverse=True):
            if (gain := self._total_gain(chosen - {number})) > best:
                chosen, best = chosen - {number}, gain
        return chosen


def _fails_often(failing: int, against: float) -> bool:
    return failing > 0 and failing >= _LEAST_FAILURE_RATE * (failing + against)


def _pairs(failing: Sequence[Observation]) -> set[tuple[Construct, ...]]:
    """A bug may need two constructs at once. Only a shrunk program has few enough to pair."""
    pairs: set[tuple[Construct, ...]] = set()
    for case in failing:
        if case.is_shrunk:
            telling = sorted(found for found in case.constructs if found.level > Level.PLAIN)
            pairs.update(combinations(telling, 2))
    return pairs


def _coherence(members: int, masks: Sequence[int]) -> float:
    """How much likelier their symptoms are as one group's than as those of any failures."""
    total = sum(mask.bit_count() for mask in masks)
    counts = Counter({mask: (mask & members).bit_count() for mask in masks if mask & members})
    gain = math.lgamma(_CONCENTRATION) - math.lgamma(_CONCENTRATION + counts.total())
    for mask, count in counts.items():
        share = mask.bit_count() / total
        prior = _CONCENTRATION * share
        gain += math.lgamma(prior + count) - math.lgamma(prior) - count * math.log(share)
    return gain
