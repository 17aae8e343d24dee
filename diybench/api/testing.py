"""Which compilers and cases a test run takes: for the API, the command and the pytest plugin."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from diybench.compiler.linker import prepare
from diybench.compiler.linker.options import LinkOptions
from diybench.compiler.pipeline import DEFAULT_LEVEL, Options
from diybench.compiler.source import StrPath
from diybench.conformance.cases import CaseError, CaseFile
from diybench.conformance.cases.discovery import discover, select
from diybench.conformance.runner.commandline import expand_pattern
from diybench.conformance.runner.compilers import (
    DEFAULT_TIMEOUT,
    CommandCompiler,
    Compiler,
    OurCompiler,
)
from diybench.conformance.runner.judge import DEFAULT_LIMITS, Settings
from diybench.conformance.runner.results import Report
from diybench.conformance.runner.run import run_cases
from diybench.emulator.cycles import cpu_named
from diybench.emulator.launch import Limits

COURSE_LANGUAGE = "diy"
"""A student's compiler takes one language: this one, unless a path or a name says otherwise."""


def run_tests(
    *paths: StrPath,
    compilers: str | Iterable[str] = (),
    language: str | None = None,
    keyword: str | None = None,
    level: int = DEFAULT_LEVEL,
    limits: Limits = DEFAULT_LIMITS,
    runtime: StrPath | None = None,
    rulings: bool = False,
    cpu: str | None = None,
    jobs: int | None = None,
) -> Report:
    """Judge the cases, or the bundled ones, with each command, or with our compiler.

    With a `cpu`, "386" or "486", each result has its cost.
    Raises CaseError when there is no case, and CommandError when a command cannot be run.
    """
    chosen = choose_compilers([compilers] if isinstance(compilers, str) else compilers, level)
    files = choose_cases(paths, chosen, language, keyword)
    model = cpu_named(cpu) if cpu else None
    settings = Settings(limits, checked_runtime(runtime), rulings, level=level, cpu=model)
    return Report(run_cases(files, chosen, settings, jobs), (each.name for each in chosen))


def choose_compilers(
    commands: Iterable[str], level: int, timeout: float = DEFAULT_TIMEOUT
) -> list[Compiler]:
    expanded = dict.fromkeys(each for command in commands for each in expand_pattern(command))
    others: list[Compiler] = [CommandCompiler(each, timeout) for each in expanded]
    return others or [OurCompiler(Options(level), timeout=timeout)]


def choose_cases(
    paths: Sequence[StrPath],
    compilers: Sequence[Compiler],
    language: str | None = None,
    keyword: str | None = None,
) -> list[CaseFile]:
    if not paths and not compilers[0].is_ours:
        language = language or COURSE_LANGUAGE
    files = discover(paths, language)
    if keyword is not None and not (files := select(files, keyword)):
        raise CaseError(f"no case has a name that matches `{keyword}`")
    return files


def checked_runtime(runtime: StrPath | None) -> str | None:
    """A library that does not assemble raises one BuildError, and does not fail every case."""
    if runtime is None:
        return None
    prepare(LinkOptions.of(runtime=runtime))
    return os.fspath(runtime)
