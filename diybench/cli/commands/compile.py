"""Translate one source file to NASM text, or show it at an earlier stage.

Assembly goes beside the source, as .asm, and the other forms to standard output. On an error the
exit status is 1, and no file is written.
"""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace

from diybench.api.files import check_not_source
from diybench.cli.options import add_language_option, add_level_option
from diybench.cli.output import STANDARD_OUTPUT, deliver
from diybench.cli.parsing import UsageError
from diybench.compiler.passes import current_name, pass_names
from diybench.compiler.pipeline import Options
from diybench.compiler.pipeline.listings import STAGES, listing
from diybench.compiler.source import Source
from diybench.reports.diagnostics import show_diagnostics


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTION...] FILE [OUT]"
    parser.add_argument("file", metavar="FILE", help="a source file")
    parser.add_argument("out", nargs="?", metavar="OUT", help="the same as -o OUT")
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="where to write; - is standard output"
    )
    help = f"{', '.join(STAGES)}, or vm for progz's stack code (default: asm)"
    parser.add_argument("--emit", choices=(*STAGES, "vm"), metavar="FORM", help=help)
    help = "show the IR after this pass, such as lower, mem2reg or inline; a wrong name lists all"
    parser.add_argument("--after", metavar="PASS", help=help)
    add_level_option(parser)
    add_language_option(parser)


def execute(args: Namespace) -> int:
    stage = _stage(args)
    destination = _destination(args, stage)
    made = listing(Source.read(args.file), stage, Options(args.level, args.lang), args.after)
    show_diagnostics(made.warnings)
    if destination != args.file:
        check_not_source(destination, is_listing=True)
    deliver(destination, made.text, inputs=[args.file])
    return 0


def _stage(args: Namespace) -> str:
    if args.after is None:
        return args.emit or "asm"
    if args.emit not in (None, "ir"):
        raise UsageError("--after goes with --emit ir")
    if current_name(args.after) not in (passes := pass_names(args.level)):
        raise UsageError(f"-O{args.level} has no pass `{args.after}`; it has {', '.join(passes)}")
    return "ir"


def _destination(args: Namespace, stage: str) -> str:
    given: list[str] = [name for name in (args.out, args.output) if name is not None]
    if len(given) > 1:
        raise UsageError("one file is compiled at a time: give OUT or -o OUT, not both")
    if given:
        return given[0]
    return f"{os.path.splitext(args.file)[0]}.asm" if stage == "asm" else STANDARD_OUTPUT
