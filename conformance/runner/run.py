"""Judges case files with one or more compilers, in worker processes."""

from __future__ import annotations

import time
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial

from diybench.conformance.cases import CaseError, CaseFile
from diybench.conformance.cases.loading import load_case
from diybench.conformance.runner.building import describe_exception
from diybench.conformance.runner.compilers import Compiler, describe_crash
from diybench.conformance.runner.judge import DEFAULT_SETTINGS, Settings, judge
from diybench.conformance.runner.pool import Lost, run_tasks, usable_cores
from diybench.conformance.runner.results import Result, Verdict

_KEPT_DIAGNOSTICS = 10

_Task = tuple[CaseFile, Compiler]


def run_case(file: CaseFile, compiler: Compiler, settings: Settings = DEFAULT_SETTINGS) -> Result:
    """Read and judge one case in this process."""
    start = time.perf_counter()
    try:
        result = _judge_file(file, compiler, settings)
    except CaseError as error:
        result = Result(Verdict.BAD_CASE, str(error))
    except Exception as error:
        result = Result(Verdict.INTERNAL_ERROR, f"a bug in diybench: {describe_exception(error)}")
    return _about(file, compiler, result)._replace(seconds=time.perf_counter() - start)


def run_cases(
    files: Sequence[CaseFile],
    compilers: Sequence[Compiler],
    settings: Settings = DEFAULT_SETTINGS,
    jobs: int | None = None,
) -> Generator[Result, None, None]:
    """The results as they come. Closing the generator ends the run."""
    tasks = ((file, compiler) for compiler in compilers for file in files)
    timeout = last_resort_timeout(compilers, settings)
    answers = run_tasks(partial(_run_task, settings), tasks, jobs or usable_cores(), timeout)
    with closing(answers):
        for (file, compiler), answer in answers:
            yield _about(file, compiler, loss(answer)) if isinstance(answer, Lost) else answer


def _judge_file(file: CaseFile, compiler: Compiler, settings: Settings) -> Result:
    case = load_case(file)
    result = judge(case, compiler, settings)
    if settings.update and result.verdict is Verdict.WRONG_OUTPUT:
        result = judge(case._replace(stdout=None), compiler, settings)
    if result.unchecked_output and not settings.update:
        result = result._replace(unchecked_output=b"")
    return result._replace(diagnostics=result.diagnostics[:_KEPT_DIAGNOSTICS])


def last_resort_timeout(
    compilers: Sequence[Compiler], settings: Settings = DEFAULT_SETTINGS
) -> float:
    """Commands and programs are stopped at their own limits. This is for a worker that is stuck."""
    run = settings.limits.timeout or float("inf")
    return 10 + 4 * (max(compiler.timeout for compiler in compilers) + run)


def _run_task(settings: Settings, task: _Task) -> Result:
    return run_case(*task, settings)


def loss(lost: Lost) -> Result:
    if lost.overran:
        return Result(Verdict.COMPILER_HUNG, "the worker process stopped answering")
    death = describe_crash(lost.status) or f"exited with status {lost.status}"
    return Result(Verdict.WORKER_DIED, f"the worker process {death}, on a second try too")


def _about(file: CaseFile, compiler: Compiler, result: Result) -> Result:
    path = str(file.path)
    return result._replace(name=file.name, topic=file.topic, path=path, compiler=compiler.name)
