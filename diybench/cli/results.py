"""Where the results of a test run go: the terminal, and the report files."""

from __future__ import annotations

import os
import shutil
import sys
from argparse import ArgumentParser, Namespace, _ArgumentGroup
from collections.abc import Iterable, Sequence
from urllib.parse import quote

from diybench.api.files import check_output, encode, make_folder, open_output
from diybench.cli.output import STANDARD_OUTPUT, check_destinations, deliver
from diybench.cli.parsing import UsageError
from diybench.compiler.diagnostics import Diagnostic, FileError
from diybench.compiler.source import StrPath
from diybench.conformance.runner.results import Report
from diybench.reports.conclusion import conclusion
from diybench.reports.students import file_names, private_report
from diybench.reports.terminal import Paint, printable

_FORMATS = {
    "json": "JSON, which `diybench report` reads",
    "junit": "JUnit XML",
    "csv": "grades for a spreadsheet",
    "gradescope": "Gradescope's results.json, for one compiler",
    "html": "a web page, and for a class one for each student",
}


def add_report_options(parser: ArgumentParser) -> _ArgumentGroup:
    group = parser.add_argument_group("reports (as FILE, - is standard output)")
    add = group.add_argument
    add("-q", "--quiet", action="store_true", help="show only the scores")
    add("-v", "--verbose", action="store_true", help="list every case, and explain every failure")
    for format, name in _FORMATS.items():
        add(f"--{format}", metavar="FILE", help=f"write {name}")
    return group


class ReportOutputs:
    """Checks the destinations at once, since the run may be long."""

    def __init__(
        self, args: Namespace, inputs: Iterable[StrPath], compilers: Sequence[str]
    ) -> None:
        self._args = args
        self._paths = {name: path for name in _FORMATS if (path := getattr(args, name)) is not None}
        if "gradescope" in self._paths and len(compilers) > 1:
            raise UsageError(
                f"Gradescope takes one submission at a time, and here are {len(compilers)}: use"
                " --csv for a class, or `diybench report --student NAME` for one of it"
            )
        self._pages = _student_pages(self._paths.get("html"), compilers)
        if self._paths:
            sources = list(inputs)
            check_destinations(self._paths.values(), sources)
            for page in filter(os.path.exists, self._pages.values()):
                check_output(page, sources)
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
            self._write_files(report)
        if self._pages and not args.quiet:
            folder = os.path.dirname(self._pages[report.compilers[0]])
            print(f"each student's page is in {printable(folder)}", file=stream)

    def _write_files(self, report: Report) -> None:
        """One that cannot be written, such as a CSV that Excel has open, costs no other."""
        errors: list[Diagnostic] = []
        for format, path in self._paths.items():
            try:
                _write(path, _render(format, report, self._pages))
                if format == "html":
                    _write_pages(report, self._pages)
            except FileError as error:
                errors += error.diagnostics
        if errors:
            raise FileError(errors)


def _student_pages(class_page: str | None, compilers: Sequence[str]) -> dict[str, str]:
    """Their paths, in a folder beside the class's page, if that is an ordinary file."""
    if class_page is None or class_page == STANDARD_OUTPUT or len(compilers) < 2:
        return {}
    if os.path.exists(class_page) and not os.path.isfile(class_page):
        return {}
    folder = f"{os.path.splitext(class_page)[0]}-students"
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise FileError.about(folder, "the students' pages need a folder of this name")
    stems = file_names(compilers)
    return {compiler: os.path.join(folder, f"{stem}.html") for compiler, stem in stems.items()}


def _write_pages(report: Report, pages: dict[str, str]) -> None:
    from diybench.reports.html.results import render_results

    for compiler, path in pages.items():
        make_folder(os.path.dirname(path))
        _write(path, [render_results(private_report(report, compiler))])


def _write(destination: str, parts: Iterable[str]) -> None:
    if destination == STANDARD_OUTPUT:
        for part in parts:
            deliver(destination, part)
        return
    with open_output(destination) as file:
        file.writelines(map(encode, parts))


def _render(format: str, report: Report, pages: dict[str, str]) -> Iterable[str]:
    match format:
        case "junit":
            from diybench.reports.junit import junit_parts

            return junit_parts(report)
        case "csv":
            from diybench.reports.grades_csv import render_csv

            return [render_csv(report)]
        case "gradescope":
            from diybench.reports.gradescope import render_gradescope

            return [render_gradescope(report)]
        case "html" if len(report.compilers) > 1:
            from diybench.reports.html.classroom import render_class

            return [render_class(report, {name: _link(path) for name, path in pages.items()})]
        case "html":
            from diybench.reports.html.results import render_results

            return [render_results(report)]
    from diybench.reports.results_json import json_parts

    return json_parts(report)


def _link(page: str) -> str:
    folder, name = os.path.split(page)
    return quote(encode(f"{os.path.basename(folder)}/{name}"))
