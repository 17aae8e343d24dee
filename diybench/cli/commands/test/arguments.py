"""The options of `diybench test`."""

from __future__ import annotations

import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from diybench.api.testing.options import RunKeywords
from diybench.cli.options import (
    add_compile_timeout_option,
    add_cpu_option,
    add_language_option,
    add_level_option,
    add_limit_options,
    add_link_options,
)
from diybench.cli.parsing import positive_integer, positive_number
from diybench.cli.results import add_report_options
from diybench.conformance.runner.compilers import DEFAULT_TIMEOUT
from diybench.conformance.runner.outputs import COMPARISONS
from diybench.conformance.runner.settings import DEFAULT_LIMITS
from diybench.conformance.runner.submissions import DEFAULT_BUILD_TIMEOUT


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTION...] [PATH...]"
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="cases, or folders of them")
    help = "cases at once (default: all cores)"
    add("-j", "--jobs", type=positive_integer, metavar="N", help=help)
    add("-x", "--fail-fast", action="store_true", help="stop at the first failure")
    add("--no-config", action="store_true", help="ignore diybench.toml")
    add_level_option(parser)
    add_language_option(parser, "only this language's cases")

    group = parser.add_argument_group("your compiler")
    add = group.add_argument
    help = 'it gets SRC ASM, or {src} and {asm}; may be repeated, or be "class/*/diy"'
    add("--compiler", dest="compilers", action="append", metavar="CMD", help=help)
    add("--build", metavar="CMD", help="build each compiler first, in a copy of its folder")
    add("--wrapper", metavar="CMD", help="run builds and compilers through this, such as a sandbox")
    add_compile_timeout_option(group, DEFAULT_TIMEOUT)
    help = f"time to build one compiler (default: {DEFAULT_BUILD_TIMEOUT:g})"
    add("--build-timeout", type=positive_number, metavar="SECONDS", help=help)

    add = parser.add_argument_group("cases").add_argument
    add("--ext", dest="extension", metavar="EXT", help="the sources' extension (default: inferred)")
    help = "only cases whose names hold these words, as in 'control and not invalid'"
    add("-k", dest="keyword", metavar="WORDS", help=help)
    add("--shard", type=_share, default=(1, 1), metavar="I/N", help="only share I of N, from 1")
    help = "link this file to every case; may be repeated"
    add("--link", dest="extra_files", action="append", metavar="FILE", help=help)
    add("--write-missing", action="store_true", help="write the .out files that are absent")
    add("--update", action="store_true", help="replace those that differ too")

    add = parser.add_argument_group("judging").add_argument
    help = "exact (default); lines, words or loose ignore more and more white space"
    add("--compare", choices=COMPARISONS, metavar="MODE", help=help)
    for flag, help in (
        ("ignore-status", "a right output passes whatever the exit status"),
        ("sanitize", "fail programs that pass by luck, such as by reading unset memory"),
        ("rulings", "also hold it to our decisions where the manual is silent"),
    ):
        name = flag.replace("-", "_")
        add(f"--{flag}", action="store_true", help=help)
        add(f"--no-{flag}", dest=name, action="store_false", help=SUPPRESS)

    group = add_report_options(parser)
    add = group.add_argument
    add("--keep", metavar="DIR", help="save each case's assembly, and each cause's example")
    add("--stats", action="store_true", help="count instructions and cycles, and compare with ours")
    add_cpu_option(group)
    add_link_options(parser)
    add_limit_options(parser, DEFAULT_LIMITS)

    # A flag that is absent must leave the choice to diybench.toml.
    for action in parser._actions:
        if _is_run_option(action.dest):
            action.help = action.help and action.help % {"default": action.default}
            action.default = SUPPRESS


def given_options(args: Namespace) -> dict[str, Any]:
    """Those that the command line sets, under the names that RunOptions takes."""
    given = {name: value for name, value in vars(args).items() if _is_run_option(name)}
    if "lang" in given:
        given["language"] = given.pop("lang")
    if args.paths:
        given["paths"] = args.paths
    return given | {"cpu": args.cpu if args.stats else None}


def _is_run_option(name: str) -> bool:
    is_keyword = name in RunKeywords.__annotations__ and name != "cpu"
    return is_keyword or name == "lang" or name.startswith("limit_")


def _share(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ArgumentTypeError(f"expected I/N with I from 1 to N, such as 2/4, not `{text}`")
    return int(match[1]), int(match[2])
