"""Orders a run's tasks, and gives up on a compiler that only ever hangs.

One such submission would hold a class up for hours. When a compiler hangs before it has finished
any valid case, it is tried on valid cases from all over the suite. If it hangs on each, the rest
fail untried.
"""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from diybench.compiler.pipeline import Compiled
from diybench.conformance.cases import CaseError, CaseFile, Unit
from diybench.conformance.cases.loading import load_case
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.results import Failed, Result, Verdict

PROBES = 5

Task = tuple[CaseFile, Compiler]


class _Abandoned(NamedTuple):
    name: str
    timeout: float
    is_ours: bool = False

    def compile(self, unit: Unit) -> Compiled:
        message = f"not run: the compiler hung on {PROBES} valid cases, and finished none"
        raise Failed(Result(Verdict.COMPILER_HUNG, message))


class Schedule:
    def __init__(self) -> None:
        self._hung: set[str] = set()
        self._working: set[str] = set()
        self._probes: set[tuple[str, str]] = set()
        self._failed_probes: Counter[str] = Counter()

    def tasks(self, files: Sequence[CaseFile], compiler: Compiler) -> Iterator[Task]:
        """Each must be drawn as late as can be, since it depends on the results so far."""
        pending, name = deque(files), compiler.name
        probes = _valid_cases_spread(pending)
        while pending:
            if name not in self._hung or name in self._working or compiler.is_ours:
                yield pending.popleft(), compiler
            elif self._failed_probes[name] >= PROBES:
                yield pending.popleft(), _Abandoned(name, compiler.timeout)
            elif probe := next(probes, None):
                pending.remove(probe)
                self._probes.add((name, probe.name))
                yield probe, compiler
            else:
                yield pending.popleft(), compiler

    def note(self, result: Result) -> None:
        if result.verdict is Verdict.COMPILER_HUNG:
            self._hung.add(result.compiler)
            self._failed_probes[result.compiler] += (result.compiler, result.name) in self._probes
        elif not result.invalid and result.verdict not in (Verdict.SKIPPED, Verdict.BAD_CASE):
            self._working.add(result.compiler)


def is_invalid(file: CaseFile) -> bool:
    try:
        return load_case(file).invalid
    except CaseError:
        return False


def _valid_cases_spread(pending: deque[CaseFile]) -> Iterator[CaseFile]:
    """Those pending at its first use, in bit-reversed order, so any few lie far apart."""
    files = list(pending)
    width = len(files).bit_length()
    for index in sorted(range(len(files)), key=lambda index: f"{index:0{width}b}"[::-1]):
        if not is_invalid(files[index]):
            yield files[index]
