"""Compile, link and run a program on an emulated i386 with Linux's system calls.

Standard input and output are the program's. The exit status is its own; 128 + the signal for a
fault; 123 for what --sanitize finds; 124 for a limit; 125 when it could not be built or loaded.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from diybench.cli.options import add_cpu_option
from diybench.cli.parsing import UsageError
from diybench.cli.program import add_program_options, build_program, launch_of, report_outcome
from diybench.emulator import execute as emulate


def configure(parser: ArgumentParser) -> None:
    help = "afterwards, say how many instructions it executed, and their modelled cycles"
    parser.add_argument("--stats", action="store_true", help=help)
    help = "stop at the first undefined behaviour, such as a value that was never set"
    parser.add_argument("--sanitize", action="store_true", help=help)
    add_cpu_option(parser)
    add_program_options(parser)


def execute(args: Namespace) -> int:
    if args.stats and args.sanitize:
        raise UsageError("--stats and --sanitize each need a run of their own")
    image = build_program(args)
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
