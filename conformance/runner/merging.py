"""Joins saved reports into the one that a single run would have made.

They may differ in their shard, in their compilers, or in both.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.causes.diagnosis import merged
from diybench.conformance.runner.results import Report, Result, Shard

_MOST_NAMED = 5


class Part(NamedTuple):
    file: str
    report: Report

    @property
    def number(self) -> int:
        return self.report.shard.number if self.report.shard else 0


class MergeError(Exception):
    """The parts do not belong together. The message says why."""


def merge(parts: Sequence[Part]) -> Report:
    _check_one_run(parts)
    owners = _by_compiler(parts)
    for compiler, own in owners.items():
        _check_not_repeated(compiler, own)
    reports = [part.report for part in parts]
    whole = Report(
        _results(reports),
        owners,
        any(report.interrupted for report in reports),
        weights=next(filter(None, (report.weights for report in reports)), {}),
    )
    shard = next((report.shard for report in reports if report.shard), None)
    cases = len({result.name for result in whole.results})
    if shard and len(parts) == 1:
        whole.shard = shard
    elif shard:
        whole.shard = Shard(1, 1, max(cases, shard.cases), shard.digest)
    elif len(whole.results) < cases * len(owners):
        whole.shard = Shard(1, 1, cases)
    for compiler, own in owners.items():
        if problem := next(filter(None, (p.report.problems.get(compiler) for p in own)), None):
            whole.problems[compiler] = problem
        if found := list(filter(None, (part.report.diagnoses.get(compiler) for part in own))):
            whole.diagnoses[compiler] = merged(found) if found[1:] else found[0]
    return whole


def gaps(parts: Sequence[Part], whole: Report) -> Iterator[str]:
    """What the merged report lacks, in words."""
    lacking: dict[str, list[str]] = defaultdict(list)
    for compiler, own in _by_compiler(parts).items():
        if gap := _gap(compiler, own, whole):
            lacking[gap].append(compiler)
    for gap, compilers in lacking.items():
        is_general = len(compilers) == len(whole.compilers)
        yield gap if is_general else f"for {_listed(compilers)}, {gap}"


def _gap(compiler: str, parts: Sequence[Part], whole: Report) -> str:
    left = whole.shard.cases - len(whole.results_of(compiler)) if whole.shard else 0
    if whole.shard and left <= 0:
        return ""
    shards = [part.report.shard for part in parts if part.report.shard]
    if len(shards) == len(parts) and len({shard.shares for shard in shards}) == 1:
        shares, given = shards[0].shares, {shard.number for shard in shards}
        if absent := shares - len(given):
            first = range(1, min(shares, len(given) + _MOST_NAMED) + 1)
            names = _listed(
                [f"{number}/{shares}" for number in first if number not in given], absent
            )
            return f"shard {names} is missing" if absent == 1 else f"shards {names} are missing"
    if stopped := [part.file for part in parts if part.report.interrupted]:
        return f"the run of {_listed(stopped)} was interrupted"
    return f"the results lack {plural(left, 'case')}" if left else ""


def _results(reports: Sequence[Report]) -> Iterator[Result]:
    """In the first release's reports, only some compilers' results show that a case is invalid."""
    invalid = {result.name for report in reports for result in report.results if result.invalid}
    for report in reports:
        for result in report.results:
            is_unmarked = result.name in invalid and not result.invalid
            yield result._replace(invalid=True) if is_unmarked else result


def _by_compiler(parts: Iterable[Part]) -> dict[str, list[Part]]:
    owners = defaultdict(list)
    for part in parts:
        for compiler in part.report.compilers:
            owners[compiler].append(part)
    return {name: sorted(own, key=lambda part: part.number) for name, own in owners.items()}


def _check_one_run(parts: Sequence[Part]) -> None:
    runs = [(part, shard.digest) for part in parts if (shard := part.report.shard) and shard.digest]
    for part, digest in runs[1:]:
        first, its_digest = runs[0]
        other_run = f"{part.file} belongs to another run than {first.file}"
        if digest != its_digest:
            raise MergeError(f"{other_run}: its cases, or the options that judge them, differ")
        if part.report.weights != first.report.weights:
            raise MergeError(f"{other_run}: its weights differ")


def _check_not_repeated(compiler: str, parts: Sequence[Part]) -> None:
    seen: dict[str, Part] = {}
    for part in parts:
        names = Counter(result.name for result in part.report.results_of(compiler))
        for name, count in names.items():
            if count > 1:
                raise MergeError(f"{part.file} has the case `{name}` twice for `{compiler}`")
            if (first := seen.setdefault(name, part)) is not part:
                raise MergeError(_repetition(first, part, f"`{name}` for `{compiler}`"))


def _repetition(first: Part, second: Part, case: str) -> str:
    both = f"{first.file} and {second.file} both have"
    one, other = first.report.shard, second.report.shard
    if one and other and one.shares != other.shares:
        splits = f"{plural(one.shares, 'shard')} and one in {other.shares}"
        return f"{first.file} and {second.file} overlap: they are from a run in {splits}"
    if one and other and one.shares > 1:
        return f"shard {one.number}/{one.shares} is repeated: {both} it"
    return f"results are repeated: {both} {case}"


def _listed(names: Sequence[str], count: int = 0) -> str:
    more = (count or len(names)) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
