"""Finds the causes of a run's failures, in no more time than the run took.

The groups come from the results alone. Whatever time is left goes to shrinking, the largest group
of each compiler first. So with time enough the diagnosis is always the same, and with less it has
longer examples and rests on fewer experiments.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import takewhile, zip_longest
from typing import Any

from diybench.conformance.cases import CaseFile
from diybench.conformance.causes.diagnosis import Diagnosis
from diybench.conformance.causes.inquiry import Inquiry, is_evidence
from diybench.conformance.causes.observations import Observation, Specimen, read_specimen
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.pool import Lost, Pool, call, usable_cores
from diybench.conformance.runner.results import Result
from diybench.conformance.runner.settings import Settings

Progress = Callable[[str], None]
"""Called now and then with a description of the current step."""

_SHARE_SPENT = 0.85
"""Of the time allowed. The rest is for experiments that are under way, and for the report."""
_SHARE_FOR_READING = 0.6
_WORTH_WORKERS, _START_UPS_NEEDED, _SLOWEST_START_UP = 0.8, 2.5, 2.0
"""In less time than the first two allow, workers would hardly have started."""
_FILES_IN_A_TASK = 12
_PASSES_ALWAYS_READ, _LONGEST_PASS_READ = 100, 1200
"""Long programs take longest to read, and that one passes says little that short ones do not."""
_ALWAYS_SHORT_ENOUGH, _BYTES_FOR_A_SECOND = 20_000, 20_000
"""A compiler may refuse a huge file much sooner than we can read it."""
_LEAST_TRIES = 4
_MOST_ROUNDS = 5


def diagnose(
    files: Sequence[CaseFile],
    compilers: Sequence[Compiler],
    results: Iterable[Result],
    settings: Settings,
    jobs: int | None,
    seconds: float,
    progress: Progress | None = None,
) -> dict[str, Diagnosis]:
    """By name, for each compiler that failed a case."""
    own: dict[str, list[Result]] = {compiler.name: [] for compiler in compilers}
    for result in sorted(results, key=lambda result: result.name):
        if result.compiler in own:
            own[result.compiler].append(result)
    failing = {
        compiler: own[compiler.name]
        for compiler in compilers
        if any(result.status == "failed" for result in own[compiler.name])
    }
    settings = settings._replace(explain=False, keep=False, cpu=None, update=False)
    jobs = jobs or usable_cores()
    # What the run did not spend on its cases went on starting workers, as it would again.
    times = [result.seconds for results in own.values() for result in results]
    start_up = min(seconds - sum(times) / max(1, min(jobs, len(times))), _SLOWEST_START_UP)
    pool: Pool[Any, Any] = Pool(call, jobs)
    with closing(pool):
        workers = pool if seconds >= max(_WORTH_WORKERS, _START_UPS_NEEDED * start_up) else None
        return _Investigation(workers, settings, seconds, progress).run(files, failing)


class _Investigation:
    def __init__(
        self,
        pool: Pool[Any, Any] | None,
        settings: Settings,
        seconds: float,
        progress: Progress | None,
    ) -> None:
        self._pool = pool
        self._settings = settings
        self._seconds = seconds
        self._progress = progress or (lambda _: None)
        self._start = time.monotonic()
        self._deadline = self._start + _SHARE_SPENT * seconds

    def run(
        self, files: Sequence[CaseFile], failing: dict[Compiler, list[Result]]
    ) -> dict[str, Diagnosis]:
        longest = max(_ALWAYS_SHORT_ENOUGH, _BYTES_FOR_A_SECOND * self._seconds)
        files = [file for file in files if _size(file) <= longest]
        specimens = self._read(_worth_reading(files, failing.values()))
        self._progress("grouping the failures")
        before = time.monotonic()
        inquiries = {compiler: Inquiry(own, specimens) for compiler, own in failing.items()}
        self._deadline -= time.monotonic() - before  # The last experiments need grouping too.
        for _ in range(_MOST_ROUNDS):
            if not (self._pool and self._experiment(self._pool, inquiries)):
                break
            for inquiry in inquiries.values():
                inquiry.regroup()
        return {compiler.name: inquiry.diagnosis() for compiler, inquiry in inquiries.items()}

    def _read(self, wanted: dict[CaseFile, bool]) -> dict[str, Specimen]:
        """A file that maps to False is read only while there is time."""
        files = list(wanted)
        deadline = self._start + _SHARE_FOR_READING * self._seconds
        starts = takewhile(
            lambda start: wanted[files[start]] or time.monotonic() < deadline,
            range(0, len(files), _FILES_IN_A_TASK),
        )
        tasks = (partial(_read_all, files[start : start + _FILES_IN_A_TASK]) for start in starts)
        answers: Iterable[list[Specimen] | Lost] = map(call, tasks)
        if self._pool:
            answers = (answer for _, answer in self._pool.run(tasks, self._seconds + 10))
        specimens: dict[str, Specimen] = {}
        for answer in answers:
            if not isinstance(answer, Lost):
                specimens.update((specimen.file.name, specimen) for specimen in answer)
            self._progress(f"{len(specimens):,} of {len(files):,} programs compared")
        return specimens

    def _experiment(self, pool: Pool[Any, Any], inquiries: dict[Compiler, Inquiry]) -> bool:
        """One round. False when there was nothing to try, or no time."""
        from diybench.conformance.causes import shrinking

        def queue(compiler: Compiler) -> Iterator[tuple[Compiler, Observation]]:
            for cases in inquiries[compiler].worth_shrinking():
                if case := next(filter(shrinking.can_shrink, cases), None):
                    yield compiler, case

        planned = [entry for rank in zip_longest(*map(queue, inquiries)) for entry in rank if entry]
        harmless = {compiler: inquiry.harmless() for compiler, inquiry in inquiries.items()}

        def tasks() -> Iterator[partial[shrinking.Shrunk | None]]:
            for compiler, case in planned:
                left = self._deadline - time.monotonic()
                if left > _LEAST_TRIES * _seconds_for_a_try(case):
                    experiment = shrinking.Experiment(
                        case, compiler, self._settings, harmless[compiler], left
                    )
                    yield partial(shrinking.run_experiment, experiment)

        done = 0
        for task, shrunk in pool.run(tasks(), self._start + self._seconds - time.monotonic()):
            [experiment] = task.args
            inquiry = inquiries[experiment.compiler]
            inquiry.note_tried(experiment.case)
            if isinstance(shrunk, shrinking.Shrunk):
                inquiry.learn(experiment.case, *shrunk)
            done += 1
            self._progress(f"{done:,} of {len(planned):,} examples shrunk")
        return done > 0


def _seconds_for_a_try(case: Observation) -> float:
    """A program that spun is stopped much sooner when it is tried again."""
    return 0.02 if case.result.stop else case.result.seconds


def _worth_reading(files: Sequence[CaseFile], runs: Iterable[list[Result]]) -> dict[CaseFile, bool]:
    """The failing cases, which must be read, and then the passing ones, the shortest first."""
    evidence = [result for results in runs for result in results if is_evidence(result)]
    failed = {result.name for result in evidence if result.status == "failed"}
    passed = {result.name for result in evidence} - failed
    if not failed:
        return {}
    sizes = {file: _size(file) for file in files if file.name in passed}
    wanted = {file: True for file in files if file.name in failed}
    for rank, file in enumerate(sorted(sizes, key=sizes.__getitem__)):
        if rank < _PASSES_ALWAYS_READ or sizes[file] <= _LONGEST_PASS_READ:
            wanted[file] = rank < len(failed)
    return wanted


def _size(file: CaseFile) -> int:
    with suppress(OSError):
        return file.path.stat().st_size
    return 0


def _read_all(files: Sequence[CaseFile]) -> list[Specimen]:
    return list(filter(None, map(read_specimen, files)))
