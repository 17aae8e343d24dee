"""Run a program, and count its instructions and modelled cycles by function, line and instruction.

The counts are exact, and the same on every machine. The report goes to standard error; standard
input and output are the program's, and so is the exit status, as with `run`.
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace

from diybench.cli.options import add_cpu_option, build_options
from diybench.cli.output import check_destinations, deliver
from diybench.cli.parsing import whole_number
from diybench.cli.program import (
    add_program_options,
    build_program,
    command_of,
    launch_of,
    report_outcome,
)
from diybench.compiler.pipeline import input_paths
from diybench.emulator import profiling
from diybench.emulator.outcome import Outcome
from diybench.emulator.profiling.results import Profile
from diybench.reports.profile import format_profile
from diybench.reports.terminal import PLAIN, Paint, say

_REPORTS = {
    "output": "the tables, in place of showing them",
    "html": "a page with a flame graph, and the source beside its assembly",
    "json": "all the figures, for other programs",
    "callgrind": "a file for KCachegrind",
}


def configure(parser: ArgumentParser) -> None:
    add_cpu_option(parser)
    help = "the most rows in each table; 0 for all (default: %(default)s)"
    parser.add_argument("--top", type=whole_number, default=10, metavar="N", help=help)
    help = "work out inclusive costs even where that is slow, as --html and --callgrind do"
    parser.add_argument("--inclusive", action="store_true", help=help)
    reports = parser.add_argument_group("reports", "each to a FILE, or - for standard output")
    for name, help in _REPORTS.items():
        flags = ("-o", "--output") if name == "output" else (f"--{name}",)
        reports.add_argument(*flags, metavar="FILE", help=help)
    add_program_options(parser)


def execute(args: Namespace) -> int:
    image = build_program(args)
    inputs = input_paths(args.files, build_options(args))
    destinations = {name: path for name in _REPORTS if (path := getattr(args, name)) is not None}
    check_destinations(destinations.values(), inputs)
    by_call = "callgrind" in destinations
    thorough = args.inclusive or by_call or "html" in destinations
    outcome, profile = profiling.profile(
        image, launch_of(args), args.cpu, thorough=thorough, by_call=by_call
    )
    for name, path in destinations.items():
        deliver(path, _render(name, profile, outcome, args), inputs)
    status = report_outcome(outcome, image)
    if "output" not in destinations:
        say("\n" + format_profile(profile, args.top or None, Paint.for_stream(sys.stderr)).rstrip())
    return status


def _render(name: str, profile: Profile, outcome: Outcome, args: Namespace) -> str:
    command = command_of(args)
    if name == "html":
        from diybench.reports.html.profile import render_profile

        return render_profile(profile, outcome, command)
    if name == "callgrind":
        from diybench.reports.callgrind import format_callgrind

        return format_callgrind(profile, command)
    if name == "json":
        from diybench.reports.profile_json import render_json

        return render_json(profile, outcome)
    return format_profile(profile, args.top or None, PLAIN)
