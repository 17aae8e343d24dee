"""Tries one program for each seed. Each failure is shrunk, and later programs steer round it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from diybench.compiler.source import Source
from diybench.conformance.constructs import constructs_of
from diybench.conformance.constructs.construct import Construct, Level, Uses
from diybench.conformance.fuzz.bugs import KnownBugs
from diybench.conformance.fuzz.features import ALL_FEATURES, Feature
from diybench.conformance.fuzz.findings import Finding
from diybench.conformance.fuzz.generator import generate
from diybench.conformance.fuzz.probing import probe
from diybench.conformance.fuzz.program import Program
from diybench.conformance.fuzz.reducer import shrink
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.pool import Lost, Pool, call, usable_cores
from diybench.conformance.runner.results import Result
from diybench.conformance.runner.run import last_resort_timeout, loss
from diybench.conformance.runner.settings import DEFAULT_SETTINGS, Settings
from diybench.conformance.runner.symptoms import Stage, stage_of

_Workers = Pool[Any, Any]


class Plan(NamedTuple):
    compilers: tuple[Compiler, ...]
    """A program is given to each in turn, until one fails."""
    features: frozenset[Feature] = ALL_FEATURES
    rulings: bool = False
    settings: Settings = DEFAULT_SETTINGS

    def program(self, seed: int, avoided: frozenset[Construct] = frozenset()) -> Program:
        return generate(seed, self.features, self.rulings, avoided)

    def test(self, seed: int, program: Program) -> Finding | None:
        for compiler in self.compilers:
            if (result := program.judge(compiler, self.settings)).status == "failed":
                return Finding(seed, compiler, program, result)
        return None


class _Trial(NamedTuple):
    uses: Uses
    finding: Finding | None


class Campaign:
    """What it finds depends on the plan and the seeds, and not on how many workers there are."""

    def __init__(self, plan: Plan, seeds: range, most_failures: int) -> None:
        self.plan = plan
        self.seeds = seeds
        self.tried = self.failed = 0
        self._most_failures = most_failures
        self._bugs = KnownBugs()
        self._unfinished: Finding | None = None
        self._timeout = len(plan.compilers) * last_resort_timeout(plan.compilers, plan.settings)

    @property
    def findings(self) -> list[Finding]:
        """One for each bug, and the best so far of any that is still being shrunk."""
        return [*self._bugs.findings, *filter(None, [self._unfinished])]

    def run(self, jobs: int | None, show: Callable[[Finding | None], None]) -> None:
        """`show` gets None for a program that passes, and a finding at each step of shrinking."""
        pool: _Workers = Pool(call, jobs or usable_cores())
        with closing(pool):
            while self.seeds.start + self.tried in self.seeds and self.failed < self._most_failures:
                self._search(pool, show)
                if self._unfinished:
                    self._shrink(self._unfinished, pool, show)

    def _search(self, pool: _Workers, show: Callable[[Finding | None], None]) -> None:
        """Up to the next failure. Later seeds that were under way are tried again, steered."""
        avoided = self._bugs.avoided
        early: dict[int, _Trial] = {}
        has_failed = False

        def tasks() -> Iterator[partial[_Trial]]:
            for seed in self.seeds[self.tried :]:
                if has_failed:
                    return
                yield partial(_try, self.plan, avoided, seed)

        for task, trial in pool.run(tasks(), self._timeout):
            seed = task.args[-1]
            if isinstance(trial, Lost):
                program = self.plan.program(seed, avoided)
                trial = _Trial({}, Finding(seed, self.plan.compilers[-1], program, loss(trial)))
            assert isinstance(trial, _Trial)
            early[seed] = trial
            has_failed |= bool(trial.finding)
            while not self._unfinished and self.seeds.start + self.tried in early:
                uses, self._unfinished = early.pop(self.seeds.start + self.tried)
                self.tried += 1
                self.failed += bool(self._unfinished)
                reached = stage_of(self._unfinished.result) if self._unfinished else Stage.DONE
                self._bugs.observe(uses, reached)
                show(self._unfinished)

    def _shrink(self, found: Finding, pool: _Workers, show: Callable[[Finding], None]) -> None:
        smallest = found

        def tried(program: Program, settings: Settings) -> Finding:
            task = partial(program.judge, found.compiler, settings)
            [(_, result)] = pool.run([task], self._timeout)
            result = loss(result) if isinstance(result, Lost) else result
            assert isinstance(result, Result)
            return found._replace(program=program, result=result)

        def is_harmless(construct: Construct) -> bool:
            return construct.level < Level.NOTABLE and construct not in self._bugs.avoided

        def still_fails(program: Program) -> bool:
            nonlocal smallest
            candidate = tried(program, self.plan.settings)
            if is_alike := candidate.symptom == found.symptom:
                self._unfinished = smallest = candidate
            self._bugs.observe_candidate(candidate, stage_of(found.result))
            show(smallest)
            return is_alike

        def probed(program: Program) -> Finding:
            show(smallest)
            return tried(program, self.plan.settings)._replace(is_shrunk=True)

        shrink(found.program, still_fails, is_harmless)
        # Judged once more as it will be saved, for the lines that the evidence names to be right.
        saved = smallest.program._replace(source=Source(smallest.file_name, smallest.case_text))
        as_saved = tried(saved, self.plan.settings._replace(explain=True))
        if as_saved.symptom == found.symptom:
            smallest = smallest._replace(result=as_saved.result)
        shrunk = self._unfinished = smallest._replace(is_shrunk=True)
        blamed = self._bugs.add(probe(shrunk, probed, self._bugs.avoided))
        self._unfinished = None
        show(blamed)


def _try(plan: Plan, avoided: frozenset[Construct], seed: int) -> _Trial:
    program = plan.program(seed, avoided)
    return _Trial(constructs_of(program.source, "diy"), plan.test(seed, program))
