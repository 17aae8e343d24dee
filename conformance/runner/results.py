"""What became of each case, and the scores that follow."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from enum import Enum
from itertools import product
from typing import Literal, NamedTuple

from diybench.compiler.diagnostics import Diagnostic
from diybench.emulator.outcome import Stop
from diybench.emulator.profiling.results import Cost
from diybench.runtime.image import Image

Status = Literal["passed", "failed", "skipped"]


class Verdict(Enum):
    PASSED = "passed"
    SKIPPED = "skipped"
    WRONGLY_ACCEPTED = "wrongly accepted"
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
    BAD_CASE = "bad case"
    WORKER_DIED = "worker died"
    INTERNAL_ERROR = "internal error"


class Ratios(NamedTuple):
    """Of another compiler's cost to ours."""

    instructions: float
    cycles: float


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


class Report:
    """A run's results, by compiler and then by name. As a compiler or a topic, None is all."""

    def __init__(
        self, results: Iterable[Result], compilers: Iterable[str], interrupted: bool = False
    ) -> None:
        self.compilers = tuple(compilers)
        self.results = sorted(
            results, key=lambda result: (self.compilers.index(result.compiler), result.name)
        )
        self.failures = [result for result in self.results if result.status == "failed"]
        self.topics = sorted({result.topic for result in self.results})
        self.interrupted = interrupted
        self._groups: dict[tuple[str | None, str | None], list[Result]] = defaultdict(list)
        for result in self.results:
            for key in product((None, result.compiler), (None, result.topic)):
                self._groups[key].append(result)

    def score(self, compiler: str | None = None, topic: str | None = None) -> Score:
        counts = Counter(result.status for result in self._groups[compiler, topic])
        return Score(counts["passed"], counts["failed"], counts["skipped"])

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
