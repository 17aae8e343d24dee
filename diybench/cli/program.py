"""What `run`, `trace` and `profile` share: building a program, starting it, saying how it ended."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING

from diybench.api.launching import argument_vector, environment_block
from diybench.cli.options import add_build_options, add_limit_options, build_options, limits_of
from diybench.cli.parsing import positive_number
from diybench.compiler.diagnostics import Diagnostic, FileError
from diybench.compiler.pipeline import build_files
from diybench.emulator.launch import Launch, Limits
from diybench.emulator.outcome import Outcome
from diybench.runtime.image import Image

if TYPE_CHECKING:
    from diybench.conformance.cases import Case


def add_program_options(parser: ArgumentParser) -> None:
    help = "source, assembly, .c, .o, .a; or a static ELF32 file, or a case's name"
    parser.add_argument("files", nargs="+", metavar="FILE", help=help)
    help = "compile the sources with this command, as `test` does"
    parser.add_argument("--compiler", metavar="CMD", help=help)
    help = "time for --compiler to compile one file"
    parser.add_argument("--compile-timeout", type=positive_number, metavar="SECONDS", help=help)
    add_build_options(parser)
    help = "set a variable in the program's environment, which starts empty"
    parser.add_argument("--env", type=_variable, action="append", metavar="K=V", help=help)
    help = "share this as the working folder (default: an empty one in memory)"
    parser.add_argument("--dir", metavar="PATH", help=help)
    add_limit_options(parser, Limits())


def build_program(args: Namespace) -> Image:
    """Shows the warnings; raises BuildError."""
    for word in args.files[1:]:
        if not os.path.exists(word) and not os.path.splitext(word)[1][1:].isalpha():
            help = f"the program's own arguments go after `--`, as in: {args.files[0]} -- {word}"
            raise FileError.about(word, "no such file", help)
    case = _named_case(args)
    if case or args.compiler is not None:
        from diybench.cli.cases import build_case

        built = build_case(case, args)
    else:
        built = build_files(args.files, build_options(args))
    _warn(*built.warnings)
    return built.image


def launch_of(args: Namespace) -> Launch:
    """The program has our own standard streams, byte for byte."""
    launch = Launch(
        argument_vector(args.files[0], args.arguments),
        sys.stdin.buffer,
        sys.stdout.buffer,
        sys.stderr.buffer,
        environment_block(dict(args.env or ())),
        limits_of(args),
        args.dir,
    )
    if case := _named_case(args):
        from diybench.cli.cases import as_in_case

        return as_in_case(launch, case)
    return launch


def command_of(args: Namespace) -> str:
    """The files and the program's arguments, to name a report by."""
    import shlex

    return shlex.join([*args.files, *(["--", *args.arguments] if args.arguments else [])])


def report_outcome(outcome: Outcome, image: Image) -> int:
    """Show the warnings, and why the program was stopped if it was. Returns its status."""
    _warn(*(Diagnostic("warning", text) for text in outcome.warnings))
    if outcome.stop:
        from diybench.reports.stop import format_stop
        from diybench.reports.terminal import Paint, say

        gap = "\n" if sys.stdout.isatty() else ""  # The program's last line may be unfinished.
        say(gap + format_stop(outcome.stop, image, Paint.for_stream(sys.stderr)))
    return outcome.status


def _named_case(args: Namespace) -> Case | None:
    if os.path.lexists(args.files[0]):
        return None
    from diybench.cli.cases import named_case

    return named_case(args.files[0])


def _warn(*warnings: Diagnostic) -> None:
    if warnings:
        from diybench.reports.diagnostics import show_diagnostics

        show_diagnostics(warnings)


def _variable(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise ArgumentTypeError(f"expected NAME=value, not `{text}`")
    return name, value
