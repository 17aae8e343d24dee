"""Look for diy programs that a compiler gets wrong, and shrink them.

Each seed gives one random program, and a reference interpreter says what it must print. A program
that fails is shrunk to a few lines and saved as a case for `diybench test`, and later programs
steer round its bug. With no --compiler, ours is tested at every level. The exit status is 1 if a
program fails.

examples:
  diybench fuzz --compiler ./diy
  diybench fuzz --compiler ./diy --without numbers,pointers --count 2000
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from diybench.api.fuzzing import (
    DEFAULT_COUNT,
    DEFAULT_MAX_FAILURES,
    DEFAULT_SEED,
    check_folder,
    make_plan,
    report_of,
    save_finding,
)
from diybench.cli.options import add_compile_timeout_option, add_link_options, link_options
from diybench.cli.parsing import UsageError, positive_integer, whole_number
from diybench.cli.repeat import repeat_command
from diybench.compiler.diagnostics import FileError
from diybench.compiler.diagnostics.suggest import plural
from diybench.compiler.pipeline import DEFAULT_LEVEL
from diybench.conformance.cases import CaseFile
from diybench.conformance.fuzz.campaign import Campaign, Plan
from diybench.conformance.fuzz.features import Feature
from diybench.conformance.fuzz.findings import Finding
from diybench.conformance.runner.commandline import CommandError
from diybench.conformance.runner.compilers import DEFAULT_TIMEOUT, OurCompiler
from diybench.conformance.runner.settings import Settings
from diybench.reports.findings import describe_finding, showing_campaign, summary
from diybench.reports.terminal import Paint


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [--compiler CMD] [OPTION...]"
    add = parser.add_argument
    help = "it is given a source and an output path, or {src} and {asm}"
    add("--compiler", action="append", default=[], metavar="CMD", help=help)
    add_compile_timeout_option(parser, DEFAULT_TIMEOUT)
    help = "fail programs that pass by luck, such as by reading unset memory"
    add("--sanitize", action="store_true", help=help)
    help = "where findings are saved; nothing in it is replaced (default: %(default)s)"
    add("--out", default="findings", metavar="DIR", help=help)
    help = "stop looking after this many failing programs (default: %(default)s)"
    add(
        "--max-failures",
        type=positive_integer,
        default=DEFAULT_MAX_FAILURES,
        metavar="N",
        help=help,
    )
    help = "work on this many programs at once (default: one for each core)"
    add("-j", "--jobs", type=positive_integer, metavar="N", help=help)

    add = parser.add_argument_group("programs").add_argument
    help = "the first program's seed; the others count up from it (default: %(default)s)"
    add("--seed", type=whole_number, default=DEFAULT_SEED, metavar="N", help=help)
    help = "how many to try (default: %(default)s)"
    add("--count", type=positive_integer, default=DEFAULT_COUNT, metavar="N", help=help)
    help = f"leave out some of: {', '.join(feature.value for feature in Feature)}"
    add("--without", action="append", default=[], metavar="A,B...", help=help)
    help = "let them rely on our decisions where the manual is silent, as they do for our compiler"
    add("--rulings", action="store_true", help=help)
    add("--print", action="store_true", help="print the program for --seed, and test nothing")
    add_link_options(parser)


def execute(args: Namespace) -> int:
    plan = _plan(args)
    if args.print:
        print(plan.program(args.seed).source.text, end="")
        return 0
    try:
        check_folder(args.out)
    except FileError as error:
        raise UsageError(f"--out {args.out}: {error.diagnostics[0].message}") from None
    campaign = Campaign(plan, range(args.seed, args.seed + args.count), args.max_failures)
    try:
        with showing_campaign(sys.stdout, campaign) as show:
            campaign.run(args.jobs, show)
    finally:  # Neither Ctrl-C nor a closed pipe may cost the findings.
        _conclude(campaign, args)
    return int(bool(campaign.failed))


def _plan(args: Namespace) -> Plan:
    if len(args.compiler) > 1:
        raise UsageError("--compiler is given more than once; fuzz one compiler at a time")
    command = args.compiler[0] if args.compiler else None
    without = ",".join(args.without).replace(",", " ").split()
    try:
        settings = Settings(link=link_options(args), sanitize=args.sanitize)
        return make_plan(command, without, args.rulings, settings, args.compile_timeout)
    except (CommandError, ValueError) as error:
        raise UsageError(str(error)) from None


def _conclude(campaign: Campaign, args: Namespace) -> None:
    report, paint = report_of(campaign), Paint.for_stream(sys.stdout)
    saved = [
        [save_finding(case, args.out) for case in finding.cases] for finding in report.findings
    ]
    for finding, paths in zip(report.findings, saved, strict=True):
        result = finding.result._replace(repeat=_repeat(finding, paths[0], campaign.plan))
        print(f"\n{describe_finding(finding._replace(result=result), paths, paint)}")
    if saved:
        print()
    if report.tried < args.count:
        is_full = report.failed >= args.max_failures
        cause = f"stopped after {plural(report.failed, 'failure')}" if is_full else "interrupted"
        print(f"{cause}; --seed {args.seed + report.tried} goes on from here")
    print(summary(report.tried, report.failed, sum(map(len, saved)), args.out, paint))


def _repeat(finding: Finding, path: Path, plan: Plan) -> str:
    compiler = finding.compiler
    level = compiler.options.level if isinstance(compiler, OurCompiler) else DEFAULT_LEVEL
    rulings = bool(finding.program.expected.rulings)
    settings = plan.settings._replace(rulings=rulings, level=level)
    return repeat_command(CaseFile(path.stem, "", path, "diy"), compiler, settings)
