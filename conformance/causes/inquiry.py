"""One compiler's failures: their groups so far, what to shrink next, and the diagnosis."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from diybench.compiler.languages.table import LANGUAGES
from diybench.conformance.causes.diagnosis import Cause, Diagnosis, ranked
from diybench.conformance.causes.examples import advice_on, example_of, size_of
from diybench.conformance.causes.grouping import Group, group
from diybench.conformance.causes.observations import (
    Observation,
    Specimen,
    is_whole_program,
    observe,
)
from diybench.conformance.causes.rules import broken_rules
from diybench.conformance.constructs.construct import Construct, Level
from diybench.conformance.runner.outputs import joined_leniency
from diybench.conformance.runner.results import Result, Verdict
from diybench.conformance.runner.symptoms import Stage, Symptom, complaint_of

_NOT_THE_COMPILERS = frozenset({Verdict.BAD_CASE, Verdict.INTERNAL_ERROR, Verdict.WORKER_DIED})
_CERTAIN_ENOUGH = 0.6
"""A whole program holds too much to be evidence, and joins only a group that fails this often."""
_SHORT_ENOUGH = 15
_TOO_MANY_PASSES = 3
"""A construct that fails in one case and works in so many is not what is wrong with that one."""
_DISTINCTIVE_FAULT = re.compile("read only|instruction|misaligned")
_VAGUE_MESSAGE = re.compile(r"syntax|sintaxe|sint.c?tic|parse|killed|exited|died|stopped", re.I)
_PLACE = re.compile(r"^[^\w`']*(?:\S+\.\w+\W*)?(?:(?:line|linha)\s*)?\d*[\d:,\s]*", re.I)


def is_evidence(result: Result) -> bool:
    return not (
        result.invalid or result.status == "skipped" or result.verdict in _NOT_THE_COMPILERS
    )


class Inquiry:
    def __init__(self, results: Sequence[Result], specimens: Mapping[str, Specimen]) -> None:
        self._failures = [result for result in results if result.status == "failed"]
        read = [result for result in results if is_evidence(result) and result.name in specimens]
        self._vocabulary = frozenset[str]().union(
            *(specimens[result.name].words for result in read if result.status == "failed")
        )
        observed = [observe(specimens[result.name], result, self._vocabulary) for result in read]
        # One that a more lenient comparison would pass shows that its constructs work.
        self._nearly_right = [case for case in observed if case.result.passes_with]
        self._originals = [
            case._replace(stage=Stage.DONE) if case.result.passes_with else case
            for case in observed
        ]
        self._failing = {case.name: case for case in self._originals if case.stage < Stage.DONE}
        self._tried: set[str] = set()
        self._groups: dict[Stage, list[Group]] = {}
        self.regroup()

    def regroup(self) -> None:
        """In the stages where something was learnt."""
        for stage in sorted({case.stage for case in self._failing.values()} - self._groups.keys()):
            kinds: dict[str, list[Observation]] = defaultdict(list)
            for case in self._failing.values():
                if case.stage is stage:
                    kinds[_distinctive_fault(case)].append(case)
            past = [case for case in self._originals if case.stage > stage]
            self._groups[stage] = [
                found for kind in kinds.values() for found in _groups(kind, past)
            ]

    def learn(self, case: Observation, specimen: Specimen, result: Result) -> None:
        """The case was shrunk to this."""
        result = result._replace(name=case.name, purpose=case.result.purpose)
        shrunk = observe(specimen, result, self._vocabulary)
        self._failing[case.name] = shrunk._replace(symptom=case.symptom, is_shrunk=True)
        self._groups.pop(case.stage, None)

    def harmless(self) -> frozenset[Construct]:
        passed = (case.constructs for case in self._originals if case.stage is Stage.DONE)
        working = frozenset[Construct]().union(*passed) - self._blamed()
        return frozenset(construct for construct in working if construct.level < Level.NOTABLE)

    def worth_shrinking(self) -> list[list[Observation]]:
        """Sets of cases that seem alike, and of which none is shrunk yet; the best of each first.

        The largest groups come first, then the odd symptoms within groups, and then the leftovers.
        """
        firsts: list[list[Observation]] = []
        others: list[list[Observation]] = []
        for found in sorted(self._all_groups(), key=lambda found: -len(found.members)):
            alike = sorted(_by_symptom(found.members).values(), key=len, reverse=True)
            if any(case.is_shrunk for case in found.members):
                others += alike
            else:  # Its commonest symptom, unless none of those cases can be shrunk.
                firsts.append([case for cases in alike for case in cases])
        others += ([case] for case in sorted(self._leftovers(), key=size_of))
        blamed = self._blamed()

        def best_first(cases: list[Observation]) -> list[Observation]:
            usual = cases[0].symptom
            return sorted(
                (case for case in cases if case.name not in self._tried),
                key=lambda case: (
                    case.symptom != usual,
                    len(case.constructs & blamed),
                    size_of(case),
                ),
            )

        return [
            best_first(cases)
            for cases in (*firsts, *sorted(others, key=len, reverse=True))
            if not any(case.is_shrunk for case in cases)
        ]

    def note_tried(self, case: Observation) -> None:
        self._tried.add(case.name)

    def diagnosis(self) -> Diagnosis:
        causes = list(map(self._cause_of_group, self._all_groups()))
        alike: dict[object, list[Observation]] = defaultdict(list)
        for case in self._leftovers():
            if case.reason or _is_telling(case):
                alike[case.reason or case.symptom].append(case)
        for cases in alike.values():
            if len(cases) > 1:
                causes.append(self._cause(_message_title(min(cases, key=size_of)), cases))
        if cases := self._nearly_right:
            flags = joined_leniency([case.result.passes_with for case in cases])
            causes.append(self._cause(f"results that pass with `{' '.join(flags)}`", cases))
        explained = {name for cause in causes for name in cause.cases}
        invalid: list[Result] = []
        programs: list[str] = []
        ungrouped: list[str] = []
        for result in self._failures:
            if result.invalid and result.verdict not in _NOT_THE_COMPILERS:
                invalid.append(result)
            elif result.name not in explained:
                (programs if is_whole_program(result) else ungrouped).append(result.name)
        return Diagnosis(ranked(causes), broken_rules(invalid), tuple(programs), tuple(ungrouped))

    def _all_groups(self) -> list[Group]:
        return [found for stage in sorted(self._groups) for found in self._groups[stage]]

    def _blamed(self) -> set[Construct]:
        return {construct for found in self._all_groups() for construct in found.constructs}

    def _leftovers(self) -> list[Observation]:
        grouped = {case.name for found in self._all_groups() for case in found.members}
        left = (case for case in self._failing.values() if case.name not in grouped)
        return [case for case in left if not case.is_whole_program]

    def _cause_of_group(self, found: Group) -> Cause:
        purpose = found.members[0].result.purpose
        if len(found.members) == 1 and found.passing >= _TOO_MANY_PASSES and purpose:
            return self._cause(f'the case "{purpose.removesuffix(".")}"', found.members)
        return self._cause(_title(found.constructs), found.members, found)

    def _rival(self, found: Group, shown: Observation) -> Construct | None:
        """A construct on other lines of the example, which the cases cannot tell from the title."""
        uses = shown.specimen.uses
        marked = set[int]().union(*(uses.get(construct, ()) for construct in found.constructs))
        members = [case for case in found.members if not case.is_whole_program]
        past = [case for case in self._originals if case.stage > shown.stage]
        rivals = [
            construct
            for construct in sorted(uses.keys() - self._blamed())
            if construct.level >= Level.DETAIL
            and not uses[construct] <= marked
            and all(construct in case.constructs for case in members)
            and sum(construct in case.constructs for case in past) <= found.passing
        ]
        is_evident = shown.is_shrunk or len(members) > 2  # Else it is one of many by chance.
        return max(rivals, key=lambda rival: rival.level) if rivals and is_evident else None

    def _cause(self, title: str, cases: list[Observation], found: Group | None = None) -> Cause:
        blamed = self._blamed()

        [(verdict, _)] = Counter(case.result.verdict for case in cases).most_common(1)

        def unsuitability(case: Observation) -> tuple[int, ...]:
            size, is_odd = size_of(case), case.result.verdict is not verdict
            excess = max(0, size - _SHORT_ENOUGH)
            return excess, not case.is_shrunk, is_odd, len(case.constructs & blamed), size

        shown = min(cases, key=unsuitability)
        marked, hint = found.constructs if found else (), advice_on(shown)
        if found and (rival := self._rival(found, shown)):
            marked, hint = (*marked, rival), hint or f"the bug may instead be in {rival.title}"
        return Cause(
            title,
            tuple(sorted(case.name for case in cases)),
            verdict.value,
            found.passing if found else 0,
            _reason(cases),
            example_of(shown, marked),
            cases[0].stage.name.lower(),
            hint,
        )


def _distinctive_fault(case: Observation) -> str:
    """Any wrong code may print nonsense or follow a wild pointer, but few bugs end in these."""
    words = case.symptom.words if case.symptom.verdict is Verdict.FAULT else ""
    return words if _DISTINCTIVE_FAULT.search(words) else ""


def _groups(cases: Sequence[Observation], past: Sequence[Observation]) -> list[Group]:
    groups = group([case for case in cases if not case.is_whole_program], past)
    grouped = {case.name for found in groups for case in found.members}
    for case in cases:
        if case.name not in grouped and case.is_shrunk and size_of(case) <= _SHORT_ENOUGH:
            groups += _by_itself(case, past)
    groups = _without_repeats(groups)
    placed = [(case, _group_for(case, groups)) for case in cases if case.is_whole_program]
    for case, found in placed:
        if found:
            found.members.append(case)
    return groups


def _by_itself(case: Observation, past: Sequence[Observation]) -> list[Group]:
    """A shrunk program is a cause even if it is like no other: it holds little but the bug."""
    suspects = [
        Group((construct,), [case], sum(construct in other.constructs for other in past))
        for construct in sorted(case.constructs)
        if construct.level > Level.PLAIN
    ]
    suspects.sort(key=lambda found: (found.passing > 0, -found.constructs[0].level, found.passing))
    return suspects[:1]


def _group_for(program: Observation, groups: Iterable[Group]) -> Group | None:
    """A group with the same symptom, if there is one."""
    fitting = [found for found in groups if program.constructs.issuperset(found.constructs)]
    alike = [found for found in fitting if program.symptom in _by_symptom(found.members)]
    if not alike and program.stage is Stage.RUNNING:
        alike = fitting
    located = [found for found in alike if program.at_rejected_line.issuperset(found.constructs)]
    best = max(
        located or alike, key=lambda found: found.failure_rate * len(found.members), default=None
    )
    return best if best and (located or best.failure_rate >= _CERTAIN_ENOUGH) else None


def _without_repeats(groups: Iterable[Group]) -> list[Group]:
    """One bug may show in two ways."""
    joined: dict[tuple[Construct, ...], Group] = {}
    for found in groups:
        joined.setdefault(found.constructs, found._replace(members=[])).members.extend(
            found.members
        )
    return list(joined.values())


def _by_symptom(cases: Iterable[Observation]) -> dict[Symptom, list[Observation]]:
    alike = defaultdict(list)
    for case in cases:
        if not case.is_whole_program:
            alike[case.symptom].append(case)
    return alike


def _is_telling(case: Observation) -> bool:
    """Whether cases with its symptom are likely to share a bug, or there is no better guide."""
    if case.specimen.file.language not in LANGUAGES:
        return bool(case.symptom.words) or case.symptom.verdict is Verdict.TIME_OUT
    words = case.symptom.words
    return case.stage < Stage.RUNNING and bool(words) and not _VAGUE_MESSAGE.search(words)


def _title(constructs: Sequence[Construct]) -> str:
    most_telling_first = sorted(constructs, key=lambda construct: -construct.level)
    first, *second = (construct.title for construct in most_telling_first)
    return f"{first} (with {second[0]})" if second else first


def _message_title(case: Observation) -> str:
    message = case.reason_in_words or complaint_of(case.result)
    return f'the message "{_PLACE.sub("", message) or message}"'


def _reason(cases: Sequence[Observation]) -> str:
    kinds = Counter(case.reason for case in cases if case.reason)
    for kind, count in kinds.most_common(1):
        if 2 * count >= len(cases):
            return min((case for case in cases if case.reason == kind), key=size_of).reason_in_words
    return ""
