"""Tries one program for each seed, and shrinks those that fail, in worker processes."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from typing import NamedTuple

from diybench.compiler.linker.options import DEFAULT_LINK_OPTIONS, LinkOptions
from diybench.compiler.source import Source
from diybench.conformance.cases import Case
from diybench.conformance.fuzz.features import ALL_FEATURES, Feature
from diybench.conformance.fuzz.findings import Finding, symptom
from diybench.conformance.fuzz.generator import Program, generate
from diybench.conformance.fuzz.reducer import PATIENCE, shrink
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.judge import DEFAULT_LIMITS, Settings, judge
from diybench.conformance.runner.pool import Lost, run_tasks, usable_cores
from diybench.conformance.runner.results import Result
from diybench.conformance.runner.run import last_resort_timeout, loss

# A program that is compiled wrongly often spins, and must not cost a time-out at each try. These
# leave room for the dearest step, printing the smallest number, and for the plainest code.
_BASE_INSTRUCTIONS, _INSTRUCTIONS_PER_STEP = 200_000, 5_000
_SPARE_OUTPUT = 1 << 10


class Plan(NamedTuple):
    compilers: tuple[Compiler, ...]
    """A program is given to each in turn, until one fails."""
    features: frozenset[Feature] = ALL_FEATURES
    rulings: bool = False
    link: LinkOptions = DEFAULT_LINK_OPTIONS

    def program(self, seed: int) -> Program:
        return generate(seed, self.features, self.rulings)

    def judge(self, program: Program, compiler: Compiler) -> Result:
        source, expected = program
        case = Case.of_text(source.name, "diy", source.text, expected.stdout)
        instructions = _BASE_INSTRUCTIONS + _INSTRUCTIONS_PER_STEP * expected.steps
        limits = DEFAULT_LIMITS._replace(instructions=instructions, output=_SPARE_OUTPUT)
        return judge(case._replace(status=expected.status), compiler, Settings(limits, self.link))

    def test(self, seed: int, program: Program) -> Finding | None:
        for compiler in self.compilers:
            if (result := self.judge(program, compiler)).status == "failed":
                return Finding(seed, compiler, program, result)
        return None

    def shrink(self, finding: Finding) -> Finding:
        wanted = symptom(finding.result)

        def still_fails(program: Program) -> bool:
            return symptom(self.judge(program, finding.compiler)) == wanted

        shrunk = finding._replace(program=shrink(finding.program, still_fails), is_shrunk=True)
        # Judged once more as it will be saved, for the lines that the evidence names to be right.
        as_saved = Source(shrunk.file_name, shrunk.case_text)
        result = self.judge(shrunk.program._replace(source=as_saved), finding.compiler)
        return shrunk._replace(result=result) if symptom(result) == wanted else shrunk


class Campaign:
    """What it finds depends on the plan and the seeds, and not on how the workers take turns."""

    def __init__(self, plan: Plan, seeds: range, most_failures: int) -> None:
        self.plan = plan
        self.seeds = seeds
        self.tried = 0
        self.failures: dict[int, Finding] = {}
        """By seed. Each is here as soon as it is found, and is replaced when it is shrunk."""
        self._most_failures = most_failures
        self._untried = iter(seeds)
        self._early: dict[int, Finding | None] = {}
        self._to_shrink: deque[Finding] = deque()

    def run(self, jobs: int | None = None) -> Generator[Finding | None, None, None]:
        """Each finding when found and when shrunk, and None for each program that passes."""
        timeout = PATIENCE + len(self.plan.compilers) * last_resort_timeout(self.plan.compilers)
        # The pool ends when it runs dry, and its last answers may call for more shrinking.
        while self._to_shrink or self._is_searching:
            work = partial(_work, self.plan)
            answers = run_tasks(work, self._tasks(), jobs or usable_cores(), timeout)
            with closing(answers):
                for task, answer in answers:
                    if isinstance(task, int):
                        yield from self._record(task, answer)
                    elif isinstance(answer, Finding):
                        self.failures[task.seed] = answer
                        yield answer

    @property
    def _is_searching(self) -> bool:
        return self.seeds.start + self.tried in self.seeds and (
            len(self.failures) < self._most_failures
        )

    def _tasks(self) -> Iterator[int | Finding]:
        while True:
            if self._to_shrink:
                yield self._to_shrink.popleft()
            elif self._is_searching and (seed := next(self._untried, None)) is not None:
                yield seed
            else:
                return

    def _record(self, seed: int, answer: Finding | Lost | None) -> Iterator[Finding | None]:
        """An answer counts once those for all earlier seeds have come."""
        if isinstance(answer, Lost):
            answer = Finding(seed, self.plan.compilers[-1], self.plan.program(seed), loss(answer))
        self._early[seed] = answer
        while self._is_searching and self.seeds.start + self.tried in self._early:
            finding = self._early.pop(self.seeds.start + self.tried)
            self.tried += 1
            if finding:
                self.failures[finding.seed] = finding
                self._to_shrink.append(finding)
            yield finding


def _work(plan: Plan, task: int | Finding) -> Finding | None:
    return plan.test(task, plan.program(task)) if isinstance(task, int) else plan.shrink(task)
