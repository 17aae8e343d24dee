"""Lets pytest collect cases, and so lets pytest-xdist spread them over cores or hosts.

It is not registered with pytest, and costs nothing unless it is asked for:

    pytest -p diybench.pytest_plugin my-cases --compiler ./diy -n auto
"""

from __future__ import annotations

import faulthandler
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pytest

from diybench.api.testing import checked_runtime, choose_cases, choose_compilers
from diybench.cli.repeat import repeat_command
from diybench.compiler.diagnostics import BuildError
from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.pipeline import DEFAULT_LEVEL, LEVELS
from diybench.conformance.cases import CaseError, CaseFile
from diybench.conformance.cases.discovery import discover
from diybench.conformance.runner.commandline import CommandError
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.judge import Settings
from diybench.conformance.runner.run import run_case
from diybench.reports.failures import explain


class _Plan(NamedTuple):
    files: dict[Path, CaseFile]
    compilers: list[Compiler]
    settings: Settings


_PLAN = pytest.StashKey[_Plan]()


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("diybench", "conformance cases").addoption
    add("--bundled", action="store_true", help="collect the suites that come with diybench")
    add("--compiler", action="append", metavar="CMD", help="test this command, not our compiler")
    add("--rulings", action="store_true", help="hold it to the cases tagged `ruling` too")
    add("--lang", choices=list(LANGUAGES), help="only this language's cases")
    add("--level", type=int, choices=LEVELS, default=DEFAULT_LEVEL, help="our compiler's -O")
    add("--runtime", metavar="PATH", help="link your own library in place of ours")


def pytest_configure(config: pytest.Config) -> None:
    option = config.option
    try:
        compilers = choose_compilers(option.compiler or (), option.level)
        runtime = checked_runtime(option.runtime)
        files = _bundled(config, compilers) if option.bundled else []
    except (BuildError, CaseError, CommandError) as error:
        raise pytest.UsageError(str(error)) from None
    for argument in config.args:
        with suppress(CaseError):  # It may hold Python tests instead; pytest minds if none does.
            files += discover([argument.partition("::")[0]], option.lang)
    settings = Settings(runtime=runtime, rulings=option.rulings, level=option.level)
    by_path = {Path(os.path.abspath(file.path)): file for file in files}
    config.stash[_PLAN] = _Plan(by_path, compilers, settings)


def _bundled(config: pytest.Config, compilers: list[Compiler]) -> list[CaseFile]:
    files = choose_cases((), compilers, config.option.lang)
    if config.args_source is not pytest.Config.ArgsSource.ARGS:
        config.args = []
    config.args.append(os.path.commonpath([file.path for file in files]))
    return files


def pytest_sessionstart() -> None:
    """On Windows, Unicorn commits memory through faults that it handles: they are no crashes."""
    if sys.platform == "win32":
        faulthandler.disable()


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.File | None:
    if file_path in parent.config.stash[_PLAN].files:
        return CaseSource.from_parent(parent, path=file_path)
    return None


class CaseSource(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        compilers = self.config.stash[_PLAN].compilers
        for compiler in compilers:
            name = self.path.stem + (f"[{compiler.name}]" if len(compilers) > 1 else "")
            yield CaseItem.from_parent(self, name=name, compiler=compiler)


class CaseItem(pytest.Item):
    def __init__(self, *, compiler: Compiler, **node: Any) -> None:
        super().__init__(**node)
        self.compiler = compiler

    def runtest(self) -> None:
        plan = self.config.stash[_PLAN]
        file = plan.files[self.path]
        result = run_case(file, self.compiler, plan.settings)
        if result.status == "skipped":
            pytest.skip(result.message)
        if result.status == "failed":
            repeat = repeat_command(file, self.compiler, plan.settings)
            pytest.fail(explain(result._replace(repeat=repeat)), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name
