"""Lets `run`, `trace` and `profile` build as `test` does: from a case, or by a user's compiler."""

from __future__ import annotations

import io
import os
import sys
from argparse import Namespace
from pathlib import Path

from diybench.cli.options import build_options
from diybench.cli.parsing import UsageError
from diybench.compiler.diagnostics import BuildError, FileError
from diybench.compiler.linker.inputs import is_link_input
from diybench.compiler.pipeline import Built, Contents, build_files
from diybench.compiler.source import read_file
from diybench.conformance.cases import ASSEMBLY, Case, CaseError, Unit
from diybench.conformance.cases.discovery import bundled_case
from diybench.conformance.cases.loading import load_case
from diybench.conformance.cases.naming import language_of_path
from diybench.conformance.runner.building import Build
from diybench.conformance.runner.commandline import CommandError
from diybench.conformance.runner.compilers import DEFAULT_TIMEOUT, CommandCompiler
from diybench.conformance.runner.results import Failed
from diybench.emulator.launch import Launch
from diybench.reports.failures import explain
from diybench.reports.terminal import Paint, say


def named_case(name: str) -> Case | None:
    """The bundled case that reports call by this name."""
    file = bundled_case(name)
    try:
        return load_case(file) if file else None
    except CaseError as error:
        raise FileError.about(name, str(error)) from None


def build_case(case: Case | None, args: Namespace) -> Built:
    """The case's files take the place of the first on the command line."""
    paths = args.files[1:] if case else args.files
    units = list(case.units) if case else []
    options = build_options(args)
    if args.compiler is None:
        files = [Contents(Path(unit.name).name, unit.data) for unit in units]
        return build_files([*files, *paths], options)
    units += (_unit(path, args) for path in paths)
    if all(unit.language == ASSEMBLY for unit in units):
        raise UsageError("none of these files is a source for --compiler")
    try:
        compiler = CommandCompiler(args.compiler, args.compile_timeout or DEFAULT_TIMEOUT)
        build = Build(Case(tuple(units), stdout=b""), compiler, options.link)
        image = build.program()
    except CommandError as error:
        raise UsageError(str(error)) from None
    except Failed as failure:
        say(explain(failure.result, Paint.for_stream(sys.stderr)))
        raise BuildError(()) from None
    assert image, "a case that has an output is always linked"
    return Built(image, tuple(build.diagnostics))


def as_in_case(launch: Launch, case: Case) -> Launch:
    """With what the case gives its program, unless the command line gives its own."""
    return launch._replace(
        argv=launch.argv if launch.argv[1:] else (*launch.argv, *map(os.fsencode, case.args)),
        stdin=io.BytesIO(case.stdin) if case.stdin or sys.stdin.isatty() else launch.stdin,
        environment=launch.environment or tuple(map(os.fsencode, case.environment)),
        files=case.files,
    )


def _unit(path: str, args: Namespace) -> Unit:
    """The first file is the compiler's even if it is C: some courses compile a subset of that."""
    language = args.lang or language_of_path(Path(path))
    if path == args.files[0] and path.lower().endswith(".c"):
        language = ".c"
    elif is_link_input(path):
        language = ASSEMBLY
    return Unit(path, language, read_file(path))
