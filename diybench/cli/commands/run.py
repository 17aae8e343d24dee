"""Compile, link and run a program on an emulated i386 with Linux's system calls.

Standard input and output are the program's. The exit status is its own; 128 + the signal for a
fault; 123 for what --sanitize finds; 124 for a limit; 125 when it could not be built or loaded.
"""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from diybench.cli.options import add_cpu_option
from diybench.cli.parsing import UsageError
from diybench.cli.program import add_program_options, build_program, launch_of, report_outcome
from diybench.emulator import execute as emulate


def configure(parser: ArgumentParser) -> None:
    help = "afterwards, say how many instructions and cycles it took"
    parser.add_argument("--stats", action="store_true", help=help)
    help = "stop at the first undefined behaviour, such as using an unset value"
    parser.add_argument("--sanitize", action="store_true", help=help)
    help = "wait for gdb or lldb on this local port, or with - on the streams"
    parser.add_argument("--gdb", type=_port, metavar="PORT", help=help)
    add_cpu_option(parser)
    add_program_options(parser)


def execute(args: Namespace) -> int:
    if args.stats + args.sanitize + bool(args.gdb) > 1:
        raise UsageError("--stats, --sanitize and --gdb each need a run of their own")
    image = build_program(args)
    if args.gdb:
        from diybench.cli.debugging import run_under_debugger

        outcome = run_under_debugger(args.gdb, args.files, image, launch_of(args))
        return report_outcome(outcome, image)
    if not args.stats:
        return report_outcome(
            emulate(image, launch_of(args)._replace(sanitize=args.sanitize)), image
        )

    from diybench.emulator.profiling import count
    from diybench.reports.profile import format_totals
    from diybench.reports.terminal import say

    counted = count(image, launch_of(args), args.cpu)
    status = report_outcome(counted.outcome, image)
    say(format_totals(counted, args.cpu))
    return status


def _port(text: str) -> str:
    if text != "-" and not (text.isdecimal() and int(text) < 1 << 16):
        raise ArgumentTypeError(f"expected a port number or `-`, not `{text}`")
    return text
