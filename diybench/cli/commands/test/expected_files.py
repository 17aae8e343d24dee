"""`--write-missing` and `--update`: saves what programs print as their expected output."""

from __future__ import annotations

import os
from argparse import Namespace
from typing import TextIO

from diybench.api.files import write_file
from diybench.api.testing.plan import Plan
from diybench.cli.parsing import UsageError
from diybench.compiler.diagnostics import FileError
from diybench.compiler.pipeline import Options
from diybench.conformance.cases import CaseFile
from diybench.conformance.cases.naming import is_foreign
from diybench.conformance.runner.compilers import Compiler, OurCompiler
from diybench.conformance.runner.results import Result, Verdict
from diybench.conformance.runner.run import run_cases
from diybench.reports.terminal import printable


def check_update(args: Namespace, plan: Plan) -> None:
    if not (args.update or args.write_missing):
        return
    flag = "--update" if args.update else "--write-missing"
    if args.update and args.write_missing:
        raise UsageError("--update replaces files and --write-missing does not: give one of them")
    if any(file.is_bundled for file in plan.selected):
        raise UsageError(f"{flag} is for your own cases, not the bundled ones: name their folder")
    needs_theirs = args.update or any(is_foreign(file.language) for file in plan.selected)
    if needs_theirs and len(plan.submissions) > 1:
        raise UsageError(f"{flag} takes its output from one compiler")


def write_missing(plan: Plan, theirs: Compiler, stream: TextIO) -> None:
    """From our compiler, unless only the user's knows the language."""
    missing = {file.name: file for file in plan.files if not os.path.lexists(file.beside(".out"))}
    settings = plan.settings._replace(update=True, explain=False, cpu=None)
    lines = []
    for compiler, foreign in ((OurCompiler(Options(settings.level)), False), (theirs, True)):
        files = [file for file in missing.values() if is_foreign(file.language) == foreign]
        for result in run_cases(files, [compiler], settings, plan.options.jobs):
            path = missing[result.name].beside(".out")
            saved = save_output(result, missing[result.name])
            whose = "your" if foreign else "our"
            if saved.status == "failed" and not saved.invalid:
                lines.append(f"did not write {path} from {whose} compiler: {saved.message}")
            elif result.unchecked_output is not None:
                lines.append(f"wrote {path}, from {whose} compiler")
    for line in sorted(lines):
        print(printable(line), file=stream)


def save_output(result: Result, file: CaseFile) -> Result:
    if result.unchecked_output is None:
        return result
    path = file.beside(".out")
    message = f"wrote {path.name}" + ", replacing the old one" * os.path.lexists(path)
    try:
        write_file(path, result.unchecked_output, [file.path, file.beside(".in")])
    except FileError as error:
        message = f"{path}: {error.diagnostics[0].message}"
        result = result._replace(verdict=Verdict.BAD_CASE)
    return result._replace(message=message, unchecked_output=None)
