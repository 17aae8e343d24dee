"""Compile and link files into a static ELF32 executable, with symbols and lines.

It runs on a real Linux kernel, and under `diybench run`. On an error the exit status is 1, and no
file is written.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from diybench.api.executables import executable_of
from diybench.api.files import check_not_source
from diybench.cli.options import add_build_options, build_options
from diybench.cli.output import deliver
from diybench.compiler.pipeline import build_files, input_paths
from diybench.reports.diagnostics import show_diagnostics


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTION...] FILE... -o EXE"
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="source, assembly, .c, .o and .a files"
    )
    parser.add_argument("-o", "--output", required=True, metavar="EXE", help="the file to write")
    add_build_options(parser)


def execute(args: Namespace) -> int:
    options = build_options(args)
    built = build_files(args.files, options)
    show_diagnostics(built.warnings)
    if args.output not in args.files:
        check_not_source(args.output)
    inputs = input_paths(args.files, options)
    deliver(args.output, executable_of(built.image), inputs, executable=True)
    return 0
