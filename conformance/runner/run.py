"""Judges case files with one or more compilers, in worker processes."""

from __future__ import annotations

import os
import time
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from diybench.conformance.cases import ASSEMBLY, Case, CaseError, CaseFile
from diybench.conformance.cases.loading import linked_unit, load_case
from diybench.conformance.cases.naming import is_foreign
from diybench.conformance.runner.advice import advise
from diybench.conformance.runner.building import describe_exception
from diybench.conformance.runner.compilers import Compiler, OurCompiler, describe_crash
from diybench.conformance.runner.judge import judge
from diybench.conformance.runner.pool import Lost, run_tasks, usable_cores
from diybench.conformance.runner.results import Result, Verdict
from diybench.conformance.runner.schedule import Schedule, Task, is_invalid
from diybench.conformance.runner.settings import DEFAULT_SETTINGS, Settings

_KEPT_DIAGNOSTICS = 10
_KEPT_PURPOSE = 300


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
    schedule = Schedule()
    tasks = (task for compiler in compilers for task in schedule.tasks(files, compiler))
    timeout = last_resort_timeout(compilers, settings)
    answers = run_tasks(partial(_run_task, settings), tasks, jobs or usable_cores(), timeout)
    with closing(answers):
        for (file, compiler), answer in answers:
            if isinstance(answer, Lost):
                answer = loss(answer)._replace(invalid=is_invalid(file))
            result = _about(file, compiler, answer)
            schedule.note(result)
            yield result


def _judge_file(file: CaseFile, compiler: Compiler, settings: Settings) -> Result:
    case = _with_extra_files(load_case(file), settings)
    if not compiler.is_ours and file.language == ASSEMBLY and settings.extra_files:
        return Result(Verdict.SKIPPED, "nothing to compile")
    result = judge(case, compiler, settings)
    if settings.update and result.verdict is Verdict.WRONG_OUTPUT:
        result = _replacement(case, compiler, settings, result)
    if result.unchecked_output and not settings.update:
        result = result._replace(unchecked_output=b"")
    if result.status == "failed":
        if settings.explain and not file.is_bundled:
            hints = advise(case, compiler, result, settings)
            result = result._replace(hints=(*result.hints, *hints))
        result = result._replace(purpose=case.purpose[:_KEPT_PURPOSE])
    return result._replace(invalid=case.invalid, diagnostics=result.diagnostics[:_KEPT_DIAGNOSTICS])


def _with_extra_files(case: Case, settings: Settings) -> Case:
    """An invalid case gets no more sources, since the refusal of one would pass it."""
    own = {os.path.abspath(unit.name) for unit in case.units}
    paths = [Path(name) for name in settings.extra_files if os.path.abspath(name) not in own]
    extra = [linked_unit(path, case.units[0].language) for path in paths]
    extra = [unit for unit in extra if unit.language == ASSEMBLY or not case.invalid]
    return case._replace(units=(*case.units, *extra))


def _replacement(case: Case, compiler: Compiler, settings: Settings, wrong: Result) -> Result:
    """A result with the output to be saved and how it differs, unless the old one is right."""
    if not compiler.is_ours and not is_foreign(case.units[0].language):
        lenient = settings._replace(ignore_status=True, sanitize=False, explain=False)
        if judge(case._replace(stderr=()), OurCompiler(), lenient).status == "passed":
            hint = "not updated: our compiler's program prints the expected output"
            return wrong._replace(hints=(hint,))
    result = judge(case._replace(stdout=None), compiler, settings)
    return result._replace(diff=wrong.diff) if result.status == "passed" else result


def last_resort_timeout(
    compilers: Sequence[Compiler], settings: Settings = DEFAULT_SETTINGS
) -> float:
    """Commands and programs are stopped at their own limits. This is for a worker that is stuck."""
    run = settings.limits.timeout or float("inf")
    run += 10 * settings.sanitize  # The sanitizer's time does not count towards the limit.
    return 10 + 4 * (max(compiler.timeout for compiler in compilers) + run)


def _run_task(settings: Settings, task: Task) -> Result:
    return run_case(*task, settings)


def loss(lost: Lost) -> Result:
    if lost.overran:
        return Result(Verdict.COMPILER_HUNG, "the worker process stopped answering")
    death = describe_crash(lost.status) or f"exited with status {lost.status}"
    return Result(Verdict.WORKER_DIED, f"the worker process {death}, on a second try too")


def _about(file: CaseFile, compiler: Compiler, result: Result) -> Result:
    path = str(file.path)
    return result._replace(name=file.name, topic=file.topic, path=path, compiler=compiler.name)
