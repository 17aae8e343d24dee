"""Gives the verdict on one compiler for one case, in this process."""

from __future__ import annotations

import io
from pathlib import Path
from typing import NamedTuple

from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.pipeline import DEFAULT_LEVEL, Options
from diybench.conformance.cases import ASSEMBLY, EXACT, RULING, Case
from diybench.conformance.runner.building import build_valid, check_invalid
from diybench.conformance.runner.compilers import Compiler, OurCompiler
from diybench.conformance.runner.outputs import as_text, diff, readings
from diybench.conformance.runner.results import Failed, Result, Verdict
from diybench.emulator import execute
from diybench.emulator.launch import MEGABYTE, Launch, Limits
from diybench.emulator.outcome import LoadError, Outcome, Stop
from diybench.emulator.profiling import count
from diybench.emulator.profiling.results import Cost
from diybench.runtime.image import Image

DEFAULT_LIMITS = Limits(timeout=10.0, output=MEGABYTE)

_KEPT_STDERR = 2000
_KEPT_WARNINGS = 3
_SLOW_FLOOD = 1 << 14
"""A flood of tiny writes may meet the time limit first. It shows by this many bytes too many."""
_LIMIT_VERDICTS = {
    "timeout": Verdict.TIME_OUT,
    "instructions": Verdict.TIME_OUT,
    "output": Verdict.OUTPUT_FLOOD,
}


class Settings(NamedTuple):
    limits: Limits = DEFAULT_LIMITS
    runtime: str | None = None
    """The user's own library, in place of ours."""
    rulings: bool = False
    """Hold other compilers to the cases tagged `ruling` too."""
    update: bool = False
    """Let the runner hand back a wrong output, to be saved as the right one."""
    level: int = DEFAULT_LEVEL
    """Our compiler's, where another is measured against it."""
    cpu: str | None = None
    """Count each run's instructions, and its cycles on this processor."""


DEFAULT_SETTINGS = Settings()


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
    warnings: list[Diagnostic] = []
    try:
        if case.invalid:
            check_invalid(case, compiler, settings.runtime)
            return Result(Verdict.PASSED)
        image = build_valid(case, compiler, settings.runtime, warnings)
        if image is None:
            return Result(Verdict.PASSED, "it has no entry, so it was only compiled")
        result = _judge_program(case, image, settings)
    except Failed as failure:
        return failure.result
    if result.status == "failed":  # A number cut short, or code in .data, may be the cause.
        return result._replace(diagnostics=tuple(warnings[:_KEPT_WARNINGS]))
    if result.cost and not compiler.is_ours:
        ours = judge(case, OurCompiler(Options(settings.level)), settings)
        return result._replace(reference_cost=ours.cost)
    return result


def _judge_program(case: Case, image: Image, settings: Settings) -> Result:
    failures = []
    for stdin in (case.stdin,) if EXACT in case.tags else readings(case.stdin):
        result = judge_run(case, run_image(image, case._replace(stdin=stdin), settings))
        if result.status == "passed":
            return result
        failures.append(result)
    stop = failures[0].stop
    return failures[0]._replace(excerpts=_excerpts(image, stop) if stop else None)


def judge_run(case: Case, run: Run) -> Result:
    """Compare what a program did, here or on a real kernel, with what it should have done."""
    stop, status = run.outcome.stop, run.outcome.status
    log = run.stderr[-_KEPT_STDERR:].decode(errors="replace")
    log += "".join(f"warning: {warning}\n" for warning in run.outcome.warnings)
    difference = _output_difference(case, run.stdout)

    def failure(verdict: Verdict, message: str) -> Result:
        return Result(verdict, message, difference, stop=stop, log=log)

    if stop and (not stop.signal or status != case.status):
        verdict = _LIMIT_VERDICTS.get(stop.kind, Verdict.FAULT)
        printed = len(run.stdout)
        if verdict is Verdict.TIME_OUT and printed > len(case.stdout or b"") + _SLOW_FLOOD:
            return failure(Verdict.OUTPUT_FLOOD, f"{stop.message}, after {printed:,} bytes")
        return failure(verdict, stop.message)
    if difference:
        same_words = as_text(case.stdout or b"").split() == run.stdout.split()
        how = "differs only in white space" if same_words else "is not the one expected"
        return failure(Verdict.WRONG_OUTPUT, f"the output {how}")
    if status != case.status:
        return failure(Verdict.WRONG_STATUS, f"the exit status is {status}, not {case.status}")
    for phrase in case.stderr:
        if phrase.encode() not in run.stderr:
            return failure(Verdict.WRONG_OUTPUT, f'standard error does not hold "{phrase}"')
    unchecked = run.stdout if case.stdout is None else None
    remarks = "; ".join(run.outcome.warnings)
    return Result(Verdict.PASSED, remarks, unchecked_output=unchecked, cost=run.cost)


def _excerpts(image: Image, stop: Stop) -> Image:
    """Whole programs would make a class's failures too heavy to keep."""
    places = {frame.location for run in stop.backtrace for frame in run.frames}
    quoted: dict[str, dict[int, str]] = {}
    for place in filter(None, places):
        quoted.setdefault(place.file, {})[place.line] = image.source_line(place) or ""
    sources = {
        file: "\n".join(lines.get(number, "") for number in range(1, max(lines) + 1))
        for file, lines in quoted.items()
    }
    return Image(image.entry, (), sources=sources)


def _output_difference(case: Case, actual: bytes) -> tuple[str, ...]:
    if case.stdout is None or actual == case.stdout:
        return ()
    if EXACT in case.tags:
        return diff(case.stdout, actual)
    expected = as_text(case.stdout)
    return () if actual == expected else diff(expected, actual)


def run_image(image: Image, case: Case, settings: Settings = DEFAULT_SETTINGS) -> Run:
    """Run on the case's input, and count what is executed if the settings name a processor."""
    stdout, stderr = io.BytesIO(), io.BytesIO()
    limits = settings.limits
    if limits.output is not None:  # The right output is never a flood.
        limits = limits._replace(output=limits.output + len(case.stdout or b""))
    launch = Launch(
        argv=tuple(word.encode() for word in (Path(case.units[0].name).stem, *case.args)),
        stdin=io.BytesIO(case.stdin),
        stdout=stdout,
        stderr=stderr,
        environment=tuple(each.encode() for each in case.environment),
        limits=limits,
        files=case.files,
        repeatable=True,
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
