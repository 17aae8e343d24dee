"""Lets pytest collect cases, and so lets pytest-xdist spread them over cores or hosts.

It is not registered with pytest, and costs nothing unless it is asked for:

    pytest -p diybench.pytest_plugin my-cases --compiler ./diy -n auto
"""

from __future__ import annotations

import faulthandler
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pytest

from diybench.api.testing.config import configured_commands, read_config
from diybench.api.testing.options import RunOptions
from diybench.api.testing.plan import Plan, find_cases
from diybench.cli.repeat import repeat_command
from diybench.compiler.diagnostics import BuildError
from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.pipeline import LEVELS
from diybench.conformance.cases import CaseError, CaseFile, NoCases
from diybench.conformance.runner.commandline import CommandError
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.outputs import COMPARISONS
from diybench.conformance.runner.run import run_case
from diybench.reports.failures import explain
from diybench.reports.terminal import printable
from diybench.runtime.library import LIBRARIES

_GROUP = ("diybench", "conformance cases")
_PREFIX = "diybench_"


class _Run(NamedTuple):
    plan: Plan
    configured: RunOptions
    commands: list[str]
    """The lines that show what diybench.toml runs."""
    files: dict[Path, CaseFile]
    compilers: list[Compiler]


_RUN = pytest.StashKey[_Run]()


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    add = parser.getgroup(*_GROUP).addoption
    add("--bundled", action="store_true", help="collect the suites of diybench")
    add("--compiler", action="append", metavar="CMD", help="test this command, not ours")
    add("--rulings", action="store_true", help="hold it to the cases tagged `ruling` too")
    add("--lang", choices=list(LANGUAGES), help="only this language's cases")
    add("--level", type=int, choices=LEVELS, help="our compiler's -O")
    add("--runtime", metavar="PATH", help="link your own library in place of ours")
    # When a conftest.py names the plugin, the hook below has already been called.
    if any(name.endswith("conftest.py") for name, _ in pluginmanager.list_name_plugin()):
        _add_free_options(parser)


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser) -> Iterator[None]:
    yield
    _add_free_options(parser)


def _add_free_options(parser: pytest.Parser) -> None:
    """These give way to a project's own: a compiler's conftest.py may well have a `--cc`."""
    groups = (*parser._groups, parser._anonymous)
    taken = {name for group in groups for option in group.options for name in option.names()}

    def add(flag: str, option: str, help: str, **how: Any) -> None:
        if flag not in taken:
            group = parser.getgroup(*_GROUP)
            group.addoption(flag, dest=_PREFIX + option, default=None, help=help, **how)

    add("--ext", "extension", "the sources' extension", metavar="EXT")
    add("--compare", "compare", "how much white space counts", choices=COMPARISONS)
    add("--ignore-status", "ignore_status", "judge by the output alone", action="store_true")
    add("--sanitize", "sanitize", "fail programs that pass by luck", action="store_true")
    add("--link", "extra_files", "link this file to every case", action="append", metavar="FILE")
    add("--library", "library", "the built-in library", choices=list(LIBRARIES))
    add("--include", "include_folders", "as NASM's -I", action="append", metavar="DIR")
    add("--define", "defines", "as NASM's -D", action="append", metavar="NAME[=VALUE]")
    add("--cc", "cc", "the compiler for C and GNU-syntax assembly", metavar="CMD")


def _given_options(option: Namespace) -> dict[str, Any]:
    """Those that the command line sets, under the names that RunOptions takes."""
    given = {
        "compilers": option.compiler,
        "rulings": option.rulings or None,
        "language": option.lang,
        "level": option.level,
        "runtime": option.runtime,
    }
    for name, value in vars(option).items():
        if name.startswith(_PREFIX):
            given[name.removeprefix(_PREFIX)] = value
    return {name: value for name, value in given.items() if value is not None}


def pytest_configure(config: pytest.Config) -> None:
    given = _given_options(config.option)
    try:
        configured = read_config()
        options = RunOptions.of(configured | given)
        plan = Plan(options._replace(weights={}), files=_files(config, options))
    except (BuildError, CaseError, CommandError) as error:
        raise pytest.UsageError(str(error)) from None
    config.option.level = options.settings.level  # A project's own tests may ask for it.
    files = {Path(os.path.abspath(file.path)): file for file in plan.files}
    commands = list(map(printable, configured_commands(configured, given)))
    config.stash[_RUN] = _Run(plan, RunOptions.of(configured), commands, files, [])


def _files(config: pytest.Config, options: RunOptions) -> list[CaseFile]:
    has_arguments = config.args_source is pytest.Config.ArgsSource.ARGS
    files = []
    if config.option.bundled:
        files = find_cases(options._replace(paths=(), extension=None))
        config.args = config.args if has_arguments else []
    elif options.paths and not has_arguments:
        files = find_cases(options)
    roots = [os.path.commonpath([os.path.abspath(file.path) for file in files])] if files else []
    for argument in config.args:
        # It may hold Python tests instead; pytest minds if none does.
        with suppress(NoCases):
            found = find_cases(options._replace(paths=(argument.partition("::")[0],)))
            # A named file of any kind is a case to the command, but here Python is pytest's.
            files += [file for file in found if file.language != ".py" or options.extension]
    folders = [Path(os.path.abspath(argument)) for argument in config.args]
    config.args += [root for root in roots if not any(map(Path(root).is_relative_to, folders))]
    return files


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session: pytest.Session) -> None:
    """The compilers are built here, after their commands have been shown."""
    config = session.config
    run = config.stash[_RUN]
    if terminal := config.pluginmanager.get_plugin("terminalreporter"):
        for line in run.commands:
            terminal.write_line(line)
    copies = ExitStack()
    config.add_cleanup(copies.close)
    try:
        run.compilers.extend(copies.enter_context(run.plan.compilers()))
    except CommandError as error:
        raise pytest.UsageError(str(error)) from None


def pytest_sessionfinish(session: pytest.Session) -> None:
    """A run in which every case was skipped is no success."""
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    only_skips = terminal and terminal.stats.get("skipped") and not terminal.stats.get("passed")
    if only_skips and session.exitstatus == pytest.ExitCode.OK and session.config.stash[_RUN].files:
        print("\ndiybench: nothing was judged")
        session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED


def pytest_sessionstart() -> None:
    """On Windows, Unicorn commits memory through faults that it handles: they are no crashes."""
    if sys.platform == "win32":
        faulthandler.disable()


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.File | None:
    if file_path in parent.config.stash[_RUN].files:
        return CaseSource.from_parent(parent, path=file_path)
    return None


class CaseSource(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        compilers = self.config.stash[_RUN].compilers
        for compiler in compilers:
            name = self.path.stem + (f"[{compiler.name}]" if len(compilers) > 1 else "")
            yield CaseItem.from_parent(self, name=name, compiler=compiler)


class CaseItem(pytest.Item):
    def __init__(self, *, compiler: Compiler, **node: Any) -> None:
        super().__init__(**node)
        self.compiler = compiler

    def runtest(self) -> None:
        run = self.config.stash[_RUN]
        plan, file = run.plan, run.files[self.path]
        result = run_case(file, self.compiler, plan.settings)
        if result.status == "skipped":
            pytest.skip(result.message)
        if result.status == "failed":
            repeat = repeat_command(
                file, self.compiler, plan.settings, plan.options, run.configured
            )
            pytest.fail(explain(result._replace(repeat=repeat)), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name
