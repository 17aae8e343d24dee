"""What became of each case, and the scores that follow."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from fractions import Fraction
from itertools import product
from typing import Literal, NamedTuple

from diybench.compiler.diagnostics import Diagnostic
from diybench.conformance.cases import Unit
from diybench.conformance.causes.diagnosis import Diagnosis
from diybench.emulator.outcome import Stop
from diybench.emulator.profiling.results import Cost
from diybench.emulator.unpacking import unpacks_to
from diybench.runtime.image import Image

OUR_NAME = "diybench"
"""What reports call our own compiler."""

Status = Literal["passed", "failed", "skipped"]


class Verdict(Enum):
    PASSED = "passed"
    SKIPPED = "skipped"
    WRONGLY_ACCEPTED = "wrongly accepted"
    LEFT_OUTPUT = "output left behind"
    WRONGLY_REJECTED = "wrongly rejected"
    WRONG_DIAGNOSTICS = "wrong diagnostics"
    COMPILER_CRASHED = "compiler crashed"
    COMPILER_HUNG = "compiler hung"
    BAD_ASSEMBLY = "bad assembly"
    LINK_ERROR = "link error"
    FAULT = "fault"
    TIME_OUT = "time-out"
    OUTPUT_FLOOD = "output flood"
    WRONG_OUTPUT = "wrong output"
    WRONG_STATUS = "wrong status"
    UNDEFINED_BEHAVIOUR = "undefined behaviour"
    NO_COMPILER = "no compiler"
    BAD_CASE = "bad case"
    WORKER_DIED = "worker died"
    INTERNAL_ERROR = "internal error"


class Ratios(NamedTuple):
    """Of another compiler's cost to ours."""

    instructions: float
    cycles: float


@unpacks_to(16)
class Result(NamedTuple):
    """The judge gives the verdict and its evidence; the runner adds what it is about."""

    verdict: Verdict
    message: str = ""
    diff: tuple[str, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()
    stop: Stop | None = None
    excerpts: Image | None = None
    """The program, cut down to the source lines that the stop names."""
    log: str = ""
    """What the compiler printed, or the program on its standard error."""
    unchecked_output: bytes | None = None
    """What a program with no expected output printed. The runner empties it unless updating."""
    cost: Cost | None = None
    reference_cost: Cost | None = None
    """The cost of the same case with our compiler."""
    name: str = ""
    topic: str = ""
    path: str = ""
    compiler: str = ""
    seconds: float = 0.0
    repeat: str = ""
    """The command that repeats a failure."""
    invalid: bool = False
    """Whether the case is one that must be refused."""
    purpose: str = ""
    """A failed case's description."""
    errors: tuple[str, ...] = ()
    """The lines of the compiler's output that report errors."""
    line: int = 0
    """The line of the source that the compiler refused, or that it should have."""
    source_line: str = ""
    finding: Stop | None = None
    """The sanitizer's first finding: the likely reason for a failure at run time."""
    hints: tuple[str, ...] = ()
    passes_with: tuple[str, ...] = ()
    """The options with which a failed case would pass."""
    assembly: tuple[Unit, ...] = ()
    """What the compiler wrote, until the runner has saved it."""
    saved_evidence: str = ""
    """In a result that was read back, it stands for the diagnostics, the stop and the log."""

    @property
    def status(self) -> Status:
        if self.verdict is Verdict.PASSED:
            return "passed"
        return "skipped" if self.verdict is Verdict.SKIPPED else "failed"

    @property
    def ratios(self) -> Ratios | None:
        theirs, ours = self.cost, self.reference_cost
        if not (theirs and ours):
            return None
        return Ratios(theirs.instructions / ours.instructions, theirs.cycles / ours.cycles)


class Failed(Exception):
    """Ends a case at the step that found it wrong."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


class Score(NamedTuple):
    passed: int
    failed: int
    skipped: int

    @property
    def judged(self) -> int:
        return self.passed + self.failed


class Problem(NamedTuple):
    """Why a submission has no compiler to test."""

    reason: str
    log: str = ""
    """What its build printed."""


class Shard(NamedTuple):
    """Which share of which cases a run had."""

    number: int = 1
    shares: int = 1
    cases: int = 0
    """In all the shares together."""
    digest: str = ""
    """Of those cases' names, and of how they are judged: the shares of one run have the same."""


class Share(NamedTuple):
    """What a topic's valid cases, or its invalid ones, count for in a grade."""

    topic: str
    invalid: bool
    worth: Fraction
    earned: Fraction


class Report:
    """A run's results, by compiler and then by name. As a compiler or a topic, None is all."""

    def __init__(
        self,
        results: Iterable[Result],
        compilers: Iterable[str],
        interrupted: bool = False,
        *,
        weights: Mapping[str, float] | None = None,
        problems: Mapping[str, Problem] | None = None,
        diagnoses: Mapping[str, Diagnosis] | None = None,
        shard: Shard | None = None,
    ) -> None:
        self.compilers = tuple(compilers)
        self.weights = dict(weights or {})
        """What a case of each topic is worth, where that is not 1."""
        self.problems = dict(problems or {})
        self.diagnoses = dict(diagnoses or {})
        self.shard = shard
        position = {compiler: index for index, compiler in enumerate(self.compilers)}
        self.results = sorted(results, key=lambda result: (position[result.compiler], result.name))
        self.failures = [result for result in self.results if result.status == "failed"]
        self.topics = sorted({result.topic for result in self.results})
        self.interrupted = interrupted
        self._groups: dict[tuple[str | None, str | None], list[Result]] = defaultdict(list)
        for result in self.results:
            for key in product((None, result.compiler), (None, result.topic)):
                self._groups[key].append(result)

    def results_of(self, compiler: str | None = None, topic: str | None = None) -> list[Result]:
        return self._groups[compiler, topic]

    def score(
        self, compiler: str | None = None, topic: str | None = None, invalid: bool | None = None
    ) -> Score:
        """`invalid` picks the cases that must be refused, or the others."""
        group = self._groups[compiler, topic]
        counts = Counter(result.status for result in group if invalid in (None, result.invalid))
        return Score(counts["passed"], counts["failed"], counts["skipped"])

    def grade(self, compiler: str | None = None) -> float | None:
        """From 0 to 100, rounded down to a tenth. None unless a valid case was judged.

        It is the weighted share of the cases passed, but a refusal earns only the share of the
        valid cases passed, so that refusing everything earns nothing.
        """
        if not (shares := self.shares(compiler)):
            return None
        earned, worth = sum(share.earned for share in shares), sum(share.worth for share in shares)
        return math.floor(1000 * earned / worth) / 10

    def shares(self, compiler: str | None = None) -> list[Share]:
        """The parts of the grade. There are none unless a valid case was judged."""
        shares = []
        for topic, invalid in product(self.topics, (False, True)):
            weight = Fraction(str(self.weights.get(topic, 1)))
            if (score := self.score(compiler, topic, invalid)).judged:
                shares.append(Share(topic, invalid, weight * score.judged, weight * score.passed))
        valid = [share for share in shares if not share.invalid]
        if not (worth := sum(share.worth for share in valid)):
            return []
        credit = Fraction(sum(share.earned for share in valid), worth)
        return [
            share._replace(earned=share.earned * credit) if share.invalid else share
            for share in shares
        ]

    def cost(self, compiler: str | None = None, topic: str | None = None) -> Cost | None:
        """The sum over the cases that were counted."""
        costs = [result.cost for result in self._groups[compiler, topic] if result.cost]
        return Cost(*map(sum, zip(*costs, strict=True))) if costs else None

    def ratios(self, compiler: str | None = None, topic: str | None = None) -> Ratios | None:
        """Geometric means, so that one long program does not decide them."""
        ratios = [result.ratios for result in self._groups[compiler, topic] if result.ratios]
        return Ratios(*map(_geometric_mean, zip(*ratios, strict=True))) if ratios else None


def _geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))
