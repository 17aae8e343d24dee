"""Merge results that `diybench test --json` saved, and write any report from them.

The files may be the shards of one run, or runs of different compilers on the same cases. Nothing
is compiled again. The exit status is that of `test`, or 2 if the files do not make a whole run.

examples:
  diybench report shard-*.json --csv grades.csv --html class.html
  diybench report class.json --student "Ana Sá"
"""

from __future__ import annotations

import unicodedata
from argparse import ArgumentParser, Namespace

from diybench.cli.parsing import USAGE_STATUS, UsageError
from diybench.cli.results import ReportOutputs, add_report_options
from diybench.compiler.diagnostics import Diagnostic, FileError
from diybench.compiler.diagnostics.suggest import did_you_mean
from diybench.compiler.source import read_file
from diybench.conformance.runner.merging import MergeError, Part, gaps, merge
from diybench.conformance.runner.results import Report
from diybench.reports.diagnostics import show_diagnostics
from diybench.reports.progress import case_line
from diybench.reports.results_json import parse_json
from diybench.reports.students import private_report, student_names
from diybench.reports.terminal import Paint

_LARGEST_FILE = 1 << 30


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTION...] FILE.json..."
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE.json", help="saved results")
    add("--student", metavar="NAME", help="only this student's results, naming nobody else")
    add("--partial", action="store_true", help="go on although a shard or some cases are missing")
    add_report_options(parser)


def execute(args: Namespace) -> int:
    try:
        report = _whole_run([_read(file) for file in args.files], args.partial)
    except FileError as error:
        show_diagnostics(error.diagnostics)
        return USAGE_STATUS
    except MergeError as error:
        show_diagnostics([Diagnostic("error", str(error))])
        return USAGE_STATUS
    if args.student is not None:
        report = private_report(report, _compiler_of(args.student, report))
    outputs = ReportOutputs(args, args.files, report.compilers)
    paint = Paint.for_stream(outputs.stream)
    try:
        for result in report.results if args.verbose and not args.quiet else ():
            print(case_line(result, len(report.compilers) > 1, paint), file=outputs.stream)
    finally:  # A closed pipe must not cost the files.
        outputs.deliver(report, len(report.results))
    return int(bool(report.failures))


def _read(file: str) -> Part:
    try:
        return Part(file, parse_json(read_file(file, _LARGEST_FILE)))
    except ValueError as error:
        raise FileError.about(file, f"cannot use the file: {error}") from None


def _whole_run(parts: list[Part], may_be_partial: bool) -> Report:
    report = merge(parts)
    warnings = list(gaps(parts, report))
    if warnings and not may_be_partial:
        help = "give every shard's file, or --partial to report on what there is"
        raise FileError([Diagnostic("error", gap, help=help) for gap in warnings])
    if len(parts) > 1 and not any(part.report.shard for part in parts):
        warnings.append("these files do not record their shards, so check that none is left out")
    warnings += (
        f"`{compiler}` ran in some shards only: {problem.reason}"
        for compiler, problem in report.problems.items()
        if report.score(compiler).passed
    )
    show_diagnostics([Diagnostic("warning", warning) for warning in warnings])
    return report


def _compiler_of(student: str, report: Report) -> str:
    names = student_names(report.compilers)
    for compiler, name in names.items():
        if student == compiler or unicodedata.normalize("NFC", student) == name:
            return compiler
    advice = did_you_mean(student, names.values()) or "without --student, all are listed"
    raise UsageError(f"there is no student `{student}`; {advice}")
