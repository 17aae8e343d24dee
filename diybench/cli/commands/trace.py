"""Run a program, and list each instruction that it executes, with what that changed.

The trace goes to standard error; standard input and output are the program's, and so is the exit
status, as with `run`. To page through it: diybench trace FILE 2>&1 >/dev/null | less -S
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, nullcontext
from typing import BinaryIO

from diybench.api.files import check_not_source, open_output
from diybench.cli.options import add_cpu_option, build_options
from diybench.cli.output import STANDARD_OUTPUT, check_destinations, deliver
from diybench.cli.parsing import UsageError, positive_integer, whole_number
from diybench.cli.program import (
    add_program_options,
    build_program,
    command_of,
    launch_of,
    report_outcome,
)
from diybench.compiler.diagnostics.suggest import did_you_mean
from diybench.compiler.pipeline import input_paths
from diybench.emulator import execute as emulate
from diybench.emulator.tracing import trace
from diybench.emulator.tracing.records import Selection
from diybench.emulator.tracing.watching import BadPlace, UnknownName
from diybench.reports.trace import JsonWriter, TextWriter

_STEPS_ON_A_PAGE = 100_000


def configure(parser: ArgumentParser) -> None:
    help = "write the trace to this file, or - for standard output"
    parser.add_argument("-o", "--output", metavar="FILE", help=help)
    help = "a table (default), or JSON Lines with one object for each row"
    parser.add_argument("--format", choices=("text", "jsonl"), default="text", help=help)
    help = (
        f"write a page to step through, forwards and back, with the last {_STEPS_ON_A_PAGE:,} rows"
    )
    parser.add_argument("--html", metavar="FILE", help=help)
    add_cpu_option(parser)
    rows = parser.add_argument_group("which rows")
    help = "in place of instructions, a tree of calls with their arguments and results"
    rows.add_argument("--calls", action="store_true", help=help)
    help = "in place of instructions, the system calls, as strace shows them"
    rows.add_argument("--syscalls", action="store_true", help=help)
    help = "only this function's instructions, or the calls made under it; may be repeated"
    rows.add_argument("--function", action="append", default=[], metavar="NAME", help=help)
    help = "only the accesses to SYMBOL or ADDRESS, then perhaps +OFFSET and :SIZE; may be repeated"
    rows.add_argument("--watch", action="append", default=[], metavar="WHERE", help=help)
    help = "leave out the first N rows"
    rows.add_argument("--skip", type=whole_number, default=0, metavar="N", help=help)
    help = "after N rows, let the program run on untraced"
    rows.add_argument("--limit", type=whole_number, metavar="N", help=help)
    help = "only the last N rows, such as those that led to a fault"
    rows.add_argument("--last", type=positive_integer, metavar="N", help=help)
    add_program_options(parser)


def execute(args: Namespace) -> int:
    if args.html is not None:
        return _write_page(args)
    if args.watch and (args.calls or args.syscalls):
        raise UsageError("--watch picks instructions, which --calls and --syscalls leave out")
    image = build_program(args)
    selection = Selection(
        tuple(args.function),
        args.skip,
        args.limit,
        args.last,
        args.calls,
        args.syscalls,
        tuple(args.watch),
    )
    with _destination(args) as stream:
        writer = TextWriter(stream, image) if args.format == "text" else JsonWriter(stream)
        try:
            outcome = trace(image, launch_of(args), selection, writer, args.cpu)
        except BadPlace as error:
            raise UsageError(str(error)) from None
        except UnknownName as error:
            advice = did_you_mean(error.name, error.known)
            raise UsageError(f"{error}; {advice}".removesuffix("; ")) from None
    return report_outcome(outcome, image)


def _write_page(args: Namespace) -> int:
    from diybench.emulator.tracing.recorder import Recorder
    from diybench.reports.html.trace import render_trace

    for name in ("output", "calls", "syscalls", "function", "watch"):
        if getattr(args, name):
            raise UsageError(f"--html shows every instruction on a page, so it takes no --{name}")
    image = build_program(args)
    inputs = input_paths(args.files, build_options(args))
    check_destinations([args.html], inputs)
    recorder = Recorder(args.skip, args.limit, args.last or args.limit or _STEPS_ON_A_PAGE)
    outcome = emulate(image, launch_of(args), recorder)
    deliver(args.html, render_trace(recorder, image, outcome, command_of(args)), inputs)
    return report_outcome(outcome, image)


def _destination(args: Namespace) -> AbstractContextManager[BinaryIO]:
    if args.output is None:
        return nullcontext(sys.stderr.buffer)
    if args.output == STANDARD_OUTPUT:
        return nullcontext(sys.stdout.buffer)
    check_not_source(args.output)
    return open_output(args.output, input_paths(args.files, build_options(args)))
