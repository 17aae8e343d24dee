"""Run conformance cases on our compiler, or on yours.

A case is a source file, with its input in name.in and its expected output in name.out. With no
path, the bundled suites run: all of them for our compiler, and diy's for yours unless --lang names
another. The exit status is 1 if a case fails.

examples:
  diybench test --compiler ./diy
  diybench test my-cases --compiler "python mine.py {src} -o {asm}"
"""

from __future__ import annotations

import re
import shutil
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain
from textwrap import indent
from typing import TextIO

from diybench.api.files import write_file
from diybench.api.testing import checked_runtime, choose_cases, choose_compilers
from diybench.cli.options import (
    add_compile_timeout_option,
    add_cpu_option,
    add_language_option,
    add_level_option,
    add_limit_options,
    add_runtime_option,
    limits_of,
)
from diybench.cli.output import STANDARD_OUTPUT, check_destinations, deliver
from diybench.cli.parsing import UsageError, positive_integer
from diybench.cli.repeat import repeat_command
from diybench.compiler.diagnostics import FileError
from diybench.compiler.diagnostics.suggest import plural
from diybench.compiler.linker.options import LinkOptions
from diybench.compiler.pipeline import Options, input_paths
from diybench.compiler.source import StrPath
from diybench.conformance.cases import CaseError, CaseFile
from diybench.conformance.cases.discovery import shard
from diybench.conformance.cases.loading import linked_paths
from diybench.conformance.runner.commandline import CommandError, expand_pattern, parse_command
from diybench.conformance.runner.compilers import DEFAULT_TIMEOUT, Compiler
from diybench.conformance.runner.judge import DEFAULT_LIMITS, Settings
from diybench.conformance.runner.results import Report, Result, Verdict
from diybench.conformance.runner.run import run_cases
from diybench.reports.failures import explain
from diybench.reports.progress import showing_progress, title
from diybench.reports.scores import render_scores, summary
from diybench.reports.terminal import Paint

_FORMATS = {"junit": "JUnit XML", "json": "JSON", "html": "a web page"}


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTION...] [PATH...]"
    parser.add_argument("paths", nargs="*", metavar="PATH", help="cases, or folders of them")
    help = "run this many cases at once (default: one for each core)"
    parser.add_argument("-j", "--jobs", type=positive_integer, metavar="N", help=help)
    parser.add_argument("-x", "--fail-fast", action="store_true", help="stop at the first failure")
    help = "write what each of your own cases prints to its .out file"
    parser.add_argument("--update", action="store_true", help=help)
    add_level_option(parser)
    add_runtime_option(parser)
    add_language_option(parser, "only this language's cases")

    group = parser.add_argument_group("another compiler")
    add = group.add_argument
    help = "it is given a source and an output path, or {src} and {asm}; repeat to compare several"
    help += ', or give a pattern such as "class/*/diy"'
    add("--compiler", action="append", default=[], metavar="CMD", help=help)
    add_compile_timeout_option(group, DEFAULT_TIMEOUT)
    help = "hold it to our decisions where the manual is silent: the cases tagged `ruling`"
    add("--rulings", action="store_true", help=help)

    add = parser.add_argument_group("selection").add_argument
    help = "only cases whose names hold these words, as in 'control and not invalid'"
    add("-k", dest="keyword", metavar="WORDS", help=help)
    add("--shard", type=_share, default=(1, 1), metavar="I/N", help="only share I of N, from 1")

    add = parser.add_argument_group("reports").add_argument
    add("-q", "--quiet", action="store_true", help="show only the scores")
    add("-v", "--verbose", action="store_true", help="list every case, on a terminal too")
    add("--stats", action="store_true", help="count instructions and cycles, and compare with ours")
    add_cpu_option(parser)
    for format, name in _FORMATS.items():
        add(f"--{format}", metavar="FILE", help=f"write {name}; - is standard output")
    add_limit_options(parser, DEFAULT_LIMITS)


def execute(args: Namespace) -> int:
    try:
        compilers = choose_compilers(args.compiler, args.level, args.compile_timeout)
        found = choose_cases(args.paths, compilers, args.lang, args.keyword)
    except (CaseError, CommandError) as error:
        raise UsageError(str(error)) from None
    if args.update:
        _check_update(found, compilers)
    destinations = {name: path for name in _FORMATS if (path := getattr(args, name)) is not None}
    if destinations:
        check_destinations(destinations.values(), list(_inputs(args, found)))
    files = shard(found, *args.shard)
    # A report on standard output must be the only thing there.
    stream = sys.stderr if STANDARD_OUTPUT in destinations.values() else sys.stdout
    report = _run(args, files, compilers, stream)
    try:
        _show(args, report, len(files) * len(compilers), stream)
    finally:  # A closed pipe must not cost the files.
        for format, destination in destinations.items():
            deliver(destination, _render(format, report))
    if report.interrupted:
        raise KeyboardInterrupt
    return int(bool(report.failures))


def _run(
    args: Namespace, files: Sequence[CaseFile], compilers: Sequence[Compiler], stream: TextIO
) -> Report:
    runtime = checked_runtime(args.runtime)
    cpu = args.cpu if args.stats else None
    settings = Settings(limits_of(args), runtime, args.rulings, args.update, args.level, cpu)
    file_named = {file.name: file for file in files}
    compiler_named = {compiler.name: compiler for compiler in compilers}
    lists_all = args.verbose or args.stats or args.update or not stream.isatty()

    def is_listed(result: Result) -> bool:
        return not args.quiet and (lists_all or result.status == "failed")

    results: list[Result] = []
    try:
        with (
            showing_progress(stream, [*file_named], [*compiler_named], is_listed) as show,
            closing(run_cases(files, compilers, settings, args.jobs)) as coming,
        ):
            for result in coming:
                file = file_named[result.name]
                if args.update:
                    result = _save_output(result, file)
                if result.status == "failed":
                    repeat = repeat_command(file, compiler_named[result.compiler], settings)
                    result = result._replace(repeat=repeat)
                results.append(result)
                show(result)
                if args.fail_fast and result.status == "failed":
                    break
    except KeyboardInterrupt:
        return Report(results, compiler_named, interrupted=True)
    return Report(results, compiler_named)


def _show(args: Namespace, report: Report, planned: int, stream: TextIO) -> None:
    paint = Paint.for_stream(stream)
    if not args.quiet:
        for result in report.failures:
            heading = f"{paint('red', 'FAIL')} {title(result, len(report.compilers) > 1)}"
            print(f"\n{heading}\n{indent(explain(result, paint), '  ')}", file=stream)
        print(file=stream)
    width = shutil.get_terminal_size().columns if stream.isatty() else 100
    print(render_scores(report, width), file=stream)
    for note in _notes(report, planned):
        print(note, file=stream)
    print(paint("red" if report.failures else "green", summary(report)), file=stream)


def _notes(report: Report, planned: int) -> Iterator[str]:
    if left := planned - len(report.results):
        cause = "interrupted" if report.interrupted else "stopped at the first failure"
        yield f"{cause}, with {plural(left, 'case')} left to run"
    if unchecked := {each.name for each in report.results if each.unchecked_output is not None}:
        cases = plural(len(unchecked), "case")
        yield f"the output of {cases} was not checked; --update writes the missing .out files"


def _check_update(files: Sequence[CaseFile], compilers: Sequence[Compiler]) -> None:
    if any(file.is_bundled for file in files):
        raise UsageError("--update is for your own cases, not the bundled ones: name their folder")
    if len(compilers) > 1:
        raise UsageError("--update takes its output from one compiler")


def _save_output(result: Result, file: CaseFile) -> Result:
    if result.unchecked_output is None:
        return result
    path = file.beside(".out")
    try:
        write_file(path, result.unchecked_output, [file.path, file.beside(".in")])
    except FileError as error:
        message = f"{path}: {error.diagnostics[0].message}"
        return result._replace(verdict=Verdict.BAD_CASE, message=message, unchecked_output=None)
    return result._replace(message=f"wrote {path.name}", unchecked_output=None)


def _inputs(args: Namespace, files: Sequence[CaseFile]) -> Iterator[StrPath]:
    yield from input_paths((), Options(link=LinkOptions.of(runtime=args.runtime)))
    for command in chain.from_iterable(map(expand_pattern, args.compiler)):
        yield from parse_command(command)
    for file in files:
        yield from (file.path, file.beside(".in"), file.beside(".out"))
        yield from linked_paths(file.path, file.language)


def _render(format: str, report: Report) -> str:
    if format == "junit":
        from diybench.reports.junit import render_junit

        return render_junit(report)
    if format == "html":
        from diybench.reports.html.results import render_results

        return render_results(report)
    from diybench.reports.results_json import render_json

    return render_json(report)


def _share(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ArgumentTypeError(f"expected I/N with I from 1 to N, such as 2/4, not `{text}`")
    return int(match[1]), int(match[2])
