"""Gives the verdict on one compiler for one case, in this process."""

import io
import os
from pathlib import Path
from typing import NamedTuple

from diybench.compiler.pipeline import Options
from diybench.conformance.cases import ASSEMBLY, EXACT, RULING, Case
from diybench.conformance.cases.naming import is_foreign
from diybench.conformance.runner.building import Build
from diybench.conformance.runner.compiler_log import abridged
from diybench.conformance.runner.compilers import Compiler, OurCompiler
from diybench.conformance.runner.outputs import (
    COMPARISONS,
    Comparison,
    as_text,
    diff,
    is_right_so_far,
    matches,
    readings,
)
from diybench.conformance.runner.results import Failed, Result, Verdict
from diybench.conformance.runner.settings import DEFAULT_SETTINGS, Settings
from diybench.emulator import execute
from diybench.emulator.launch import Launch
from diybench.emulator.outcome import LoadError, Outcome, Stop
from diybench.emulator.profiling import count
from diybench.emulator.profiling.results import Cost
from diybench.runtime.image import Image

_KEPT_STDERR = 2000
_KEPT_WARNINGS = 3
_SLOW_FLOOD = 1 << 14
"""A flood of tiny writes may meet the time limit first. It shows by this many bytes too many."""
_STOP_VERDICTS = {
    "timeout": Verdict.TIME_OUT,
    "instructions": Verdict.TIME_OUT,
    "output": Verdict.OUTPUT_FLOOD,
    "sanitizer": Verdict.UNDEFINED_BEHAVIOUR,
}
_SANITIZED_INSTRUCTIONS = 1_000_000
"""With --sanitize, a program runs on unchecked after so many."""
_RERUN_INSTRUCTIONS = 50_000
"""How far a failed case is followed under the sanitizer."""


class Run(NamedTuple):
    outcome: Outcome
    stdout: bytes
    stderr: bytes
    cost: Cost | None = None


def judge(case: Case, compiler: Compiler, settings: Settings = DEFAULT_SETTINGS) -> Result:
    """Compile, run and compare. Whatever the compiler or its program does becomes a verdict."""
    if not compiler.is_ours:
        if RULING in case.tags and not settings.rulings:
            return Result(Verdict.SKIPPED, "a ruling: --rulings runs it")
        if all(unit.language == ASSEMBLY for unit in case.units):
            return Result(Verdict.SKIPPED, "nothing to compile")
    build = Build(case, compiler, settings.link)
    try:
        result = _judge_build(build, settings)
    except Failed as failure:
        result = failure.result
    if result.cost and not compiler.is_ours and not is_foreign(case.units[0].language):
        ours = judge(case, OurCompiler(Options(settings.level)), settings)
        result = result._replace(reference_cost=ours.cost)
    return result._replace(assembly=tuple(build.written)) if settings.keep else result


def _judge_build(build: Build, settings: Settings) -> Result:
    if build.case.invalid:
        build.check_refused()
        return Result(Verdict.PASSED)
    image = build.program()
    if image is None:
        return Result(Verdict.PASSED, "it has no entry, so it was only compiled")
    result = _judge_program(build.case, image, settings)
    if result.status == "failed":  # A number cut short, or code in .data, may be the cause.
        return result._replace(diagnostics=tuple(build.diagnostics[:_KEPT_WARNINGS]))
    return result


def _judge_program(case: Case, image: Image, settings: Settings) -> Result:
    inputs = (case.stdin,) if EXACT in case.tags else readings(case.stdin)
    failures = []
    for stdin in inputs:
        result = judge_run(case, run_image(image, case._replace(stdin=stdin), settings), settings)
        if result.status == "passed":
            return result
        failures.append(result)
    result = failures[0]
    is_only_layout = result.passes_with and "--ignore-status" not in result.passes_with
    if settings.explain and not settings.sanitize and not is_only_layout:
        result = _with_first_finding(result, image, case._replace(stdin=inputs[0]), settings)
    stops = [stop for stop in (result.stop, result.finding) if stop]
    return result._replace(excerpts=_excerpts(image, stops) if stops else None)


def _with_first_finding(result: Result, image: Image, case: Case, settings: Settings) -> Result:
    most = min(settings.limits.instructions or _RERUN_INSTRUCTIONS, _RERUN_INSTRUCTIONS)
    limits = settings.limits._replace(instructions=most)
    run = run_image(image, case, settings._replace(limits=limits, sanitize=True, cpu=None))
    stop = run.outcome.stop
    if not (stop and stop.finding):
        return result
    is_wrong_output = result.verdict is Verdict.WRONG_OUTPUT and case.stdout is not None
    if is_wrong_output and not is_right_so_far(case.stdout or b"", run.stdout):
        hint = f"after the output had gone wrong, --sanitize finds this too: {stop.message}"
        return result._replace(hints=(hint,))  # What comes later is not the reason.
    return result._replace(finding=stop)


def judge_run(case: Case, run: Run, settings: Settings = DEFAULT_SETTINGS) -> Result:
    """Compare what a program did, here or on a real kernel, with what it should have done."""
    result = _compare_run(case, run, settings.compare, settings.ignore_status)
    if result.status == "passed":
        return result
    log = run.stderr[-_KEPT_STDERR:].decode(errors="replace")
    if case.stdout is None:  # No diff shows it, and it may say what went wrong.
        log = run.stdout[-_KEPT_STDERR:].decode(errors="replace") + log
    lines = [*log.splitlines(), *(f"warning: {warning}" for warning in run.outcome.warnings)]
    return result._replace(
        diff=_output_difference(case, run.stdout, settings.compare),
        stop=run.outcome.stop,
        finding=run.outcome.stop if result.verdict is Verdict.UNDEFINED_BEHAVIOUR else None,
        log=abridged("\n".join(lines)),
        passes_with=() if EXACT in case.tags else _leniency_needed(case, run, settings),
    )


def _compare_run(case: Case, run: Run, comparison: Comparison, ignore_status: bool) -> Result:
    stop, status = run.outcome.stop, run.outcome.status
    is_right = _is_expected(case, run.stdout, comparison)
    # To a course's script, a crash after the whole output is only another status.
    is_excused = status == case.status or (ignore_status and is_right and case.stdout is not None)
    if stop and not (stop.signal and is_excused):
        verdict = _STOP_VERDICTS.get(stop.kind, Verdict.FAULT)
        printed = len(run.stdout)
        if verdict is Verdict.TIME_OUT and printed > len(case.stdout or b"") + _SLOW_FLOOD:
            return Result(Verdict.OUTPUT_FLOOD, f"{stop.message}, after {printed:,} bytes")
        return Result(verdict, stop.message)
    if not is_right:
        same_words = _is_expected(case, run.stdout, "words")
        how = "differs only in white space" if same_words else "is not the one expected"
        return Result(Verdict.WRONG_OUTPUT, f"the output {how}")
    if status != case.status and not ignore_status:
        return Result(Verdict.WRONG_STATUS, f"the exit status is {status}, not {case.status}")
    for phrase in case.stderr:
        if phrase.encode() not in run.stderr:
            return Result(Verdict.WRONG_OUTPUT, f'standard error does not hold "{phrase}"')
    unchecked = run.stdout if case.stdout is None else None
    remarks = list(run.outcome.warnings)
    if stop and status != case.status:
        remarks.append(f"after the right output: {stop.message}")
    return Result(Verdict.PASSED, "; ".join(remarks), unchecked_output=unchecked, cost=run.cost)


def _leniency_needed(case: Case, run: Run, settings: Settings) -> tuple[str, ...]:
    """The mildest options with which the run would pass."""
    for ignore_status in (settings.ignore_status, True):
        for comparison in COMPARISONS[COMPARISONS.index(settings.compare) :]:
            if _compare_run(case, run, comparison, ignore_status).status == "passed":
                flags = [f"--compare {comparison}"] * (comparison != settings.compare)
                return (*flags, *["--ignore-status"] * (ignore_status != settings.ignore_status))
    return ()


def _excerpts(image: Image, stops: list[Stop]) -> Image:
    """Whole programs would make a class's failures too heavy to keep."""
    places = {frame.location for stop in stops for run in stop.backtrace for frame in run.frames}
    quoted: dict[str, dict[int, str]] = {}
    for place in filter(None, places):
        quoted.setdefault(place.file, {})[place.line] = image.source_line(place) or ""
    sources = {
        file: "\n".join(lines.get(number, "") for number in range(1, max(lines) + 1))
        for file, lines in quoted.items()
    }
    return Image(image.entry, (), sources=sources)


def _is_expected(case: Case, actual: bytes, comparison: Comparison) -> bool:
    if case.stdout is None or matches(case.stdout, actual, comparison):
        return True
    return EXACT not in case.tags and matches(as_text(case.stdout), actual, comparison)


def _output_difference(case: Case, actual: bytes, comparison: Comparison) -> tuple[str, ...]:
    if case.stdout is None or _is_expected(case, actual, comparison):
        return ()
    return diff(case.stdout if EXACT in case.tags else as_text(case.stdout), actual)


def run_image(image: Image, case: Case, settings: Settings = DEFAULT_SETTINGS) -> Run:
    """Run on the case's input, and count what is executed if the settings name a processor."""
    if settings.sanitize and settings.cpu:  # One run cannot do both.
        checked = run_image(image, case, settings._replace(cpu=None))
        if checked.outcome.stop and checked.outcome.stop.finding:
            return checked
        settings = settings._replace(sanitize=False)
    stdout, stderr = io.BytesIO(), io.BytesIO()
    limits = settings.limits
    if limits.output is not None:  # The right output is never a flood.
        limits = limits._replace(output=limits.output + len(case.stdout or b""))
    launch = Launch(
        argv=tuple(map(os.fsencode, (Path(case.units[0].name).stem, *case.args))),
        stdin=io.BytesIO(case.stdin),
        stdout=stdout,
        stderr=stderr,
        environment=tuple(variable.encode() for variable in case.environment),
        limits=limits,
        files=case.files,
        repeatable=True,
        sanitize=settings.sanitize,
        sanitize_budget=_SANITIZED_INSTRUCTIONS,
    )
    try:
        outcome, cost = _execute(image, launch, settings.cpu)
    except LoadError as error:
        raise Failed(Result(Verdict.LINK_ERROR, f"the program cannot start: {error}")) from None
    if outcome.stop and outcome.stop.kind == "interrupted":
        raise KeyboardInterrupt
    return Run(outcome, stdout.getvalue(), stderr.getvalue(), cost)


def _execute(image: Image, launch: Launch, cpu: str | None) -> tuple[Outcome, Cost | None]:
    if cpu is None:
        return execute(image, launch), None
    outcome, instructions, cycles, unmodelled = count(image, launch, cpu)
    if unmodelled:
        warning = f"the cycles leave out {', '.join(sorted(unmodelled))}"
        outcome = outcome._replace(warnings=(*outcome.warnings, warning))
    return outcome, Cost(instructions, cycles)
