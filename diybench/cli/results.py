"""Where the results of a test run go: the terminal, and the report files."""

from __future__ import annotations

import shutil
import sys
from argparse import ArgumentParser, Namespace, _ArgumentGroup
from collections.abc import Iterable

from diybench.api.files import encode, open_output
from diybench.cli.output import STANDARD_OUTPUT, check_destinations, deliver
from diybench.compiler.source import StrPath
from diybench.conformance.runner.results import Report
from diybench.reports.conclusion import conclusion
from diybench.reports.terminal import Paint

_FORMATS = {"junit": "JUnit XML", "json": "JSON", "html": "a web page"}


def add_report_options(parser: ArgumentParser) -> _ArgumentGroup:
    group = parser.add_argument_group("reports")
    add = group.add_argument
    add("-q", "--quiet", action="store_true", help="show only the scores")
    add("-v", "--verbose", action="store_true", help="list every case, and explain every failure")
    for format, name in _FORMATS.items():
        add(f"--{format}", metavar="FILE", help=f"write {name}; - is standard output")
    return group


class ReportOutputs:
    """Checks the destinations at once, since the run may be long."""

    def __init__(self, args: Namespace, inputs: Iterable[StrPath]) -> None:
        self._args = args
        self._paths = {name: path for name in _FORMATS if (path := getattr(args, name)) is not None}
        if self._paths:
            check_destinations(self._paths.values(), list(inputs))
        # A report on standard output must be the only thing there.
        self.stream = sys.stderr if STANDARD_OUTPUT in self._paths.values() else sys.stdout

    def deliver(self, report: Report, planned: int) -> None:
        """`planned` is how many results a whole run has."""
        stream, args = self.stream, self._args
        width = shutil.get_terminal_size().columns if stream.isatty() else 100
        paint = Paint.for_stream(stream)
        try:
            for part in conclusion(report, planned, args.quiet, args.verbose, width, paint):
                print(part, file=stream)
        finally:  # A closed pipe must not cost the files.
            for format, path in self._paths.items():
                _write(path, _render(format, report))


def _write(destination: str, parts: Iterable[str]) -> None:
    if destination == STANDARD_OUTPUT:
        for part in parts:
            deliver(destination, part)
        return
    with open_output(destination) as file:
        file.writelines(map(encode, parts))


def _render(format: str, report: Report) -> Iterable[str]:
    if format == "junit":
        from diybench.reports.junit import junit_parts

        return junit_parts(report)
    if format == "html":
        from diybench.reports.html.results import render_results

        return [render_results(report)]
    from diybench.reports.results_json import json_parts

    return json_parts(report)
