"""Report the errors and warnings of each source, assembly or C file, and write nothing.

The exit status is 1 if there is an error.
"""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace

from diybench.cli.options import add_assembler_options, add_language_option, link_options
from diybench.compiler.pipeline import Options, check_file
from diybench.reports.diagnostics import diagnostics_json, show_diagnostics


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTION...] FILE..."
    parser.add_argument("files", nargs="+", metavar="FILE", help="source, assembly or C files")
    add_language_option(parser)
    add_assembler_options(parser)
    help = "text goes to standard error, JSON to standard output (default: text)"
    parser.add_argument("--format", choices=("text", "json"), default="text", help=help)


def execute(args: Namespace) -> int:
    options = Options(language=args.lang, link=link_options(args))
    diagnostics = [found for file in args.files for found in check_file(file, options)]
    if args.format == "json":
        print(json.dumps(diagnostics_json(diagnostics), indent=2))
    else:
        show_diagnostics(diagnostics)
    return int(any(diagnostic.severity == "error" for diagnostic in diagnostics))
