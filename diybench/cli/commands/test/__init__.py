"""Run test cases on your compiler, or on ours.

A case is a source file, with its input in name.in and its expected output in name.out or
expected/name.out. With --compiler it may be in any language. With no path, the bundled suites run:
diy's for your compiler, unless --lang names another. diybench.toml may hold the options.

examples:
  diybench test --compiler ./diy
  diybench test auto-tests --compiler "./til -o {asm} {src}" --compare loose
  diybench test --compiler "class/*/diy" --build make
"""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing
from typing import TextIO

from diybench.api.testing.config import configured_commands, read_config
from diybench.api.testing.options import RunOptions
from diybench.api.testing.plan import Plan, check_judged
from diybench.cli.commands.test.arguments import configure as configure
from diybench.cli.commands.test.arguments import given_options
from diybench.cli.commands.test.expected_files import check_update, save_output, write_missing
from diybench.cli.commands.test.keeping import Keeper
from diybench.cli.parsing import UsageError
from diybench.cli.repeat import repeat_command
from diybench.cli.results import ReportOutputs
from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.cases import CaseError
from diybench.conformance.runner.commandline import CommandError
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.results import Report, Result, Verdict
from diybench.conformance.runner.run import run_cases
from diybench.reports.diagnostics import show_diagnostics
from diybench.reports.progress import showing_progress, showing_status
from diybench.reports.terminal import printable, say


def execute(args: Namespace) -> int:
    try:
        report = _test(args)
        if report.interrupted:
            raise KeyboardInterrupt
        check_judged(report)
    except (CaseError, CommandError) as error:
        raise UsageError(str(error)) from None
    return int(bool(report.failures))


def _test(args: Namespace) -> Report:
    config, given = {} if args.no_config else read_config(), given_options(args)
    plan = Plan(RunOptions.of(config | given), args.shard)
    check_update(args, plan)
    outputs = ReportOutputs(args, plan.inputs(), [entry.name for entry in plan.submissions])
    keeper = Keeper(args.keep, plan) if args.keep is not None else None
    for line in configured_commands(config, given):
        print(printable(line), file=outputs.stream, flush=True)
    show_diagnostics(plan.warnings)
    if plan.options.build and not args.quiet:
        say(f"building {plural(len(plan.submissions), 'compiler')}")
    with plan.compilers() as compilers:
        if args.write_missing:
            write_missing(plan, compilers[0], outputs.stream)
        start = time.monotonic()
        report = _run(args, plan, RunOptions.of(config), compilers, keeper, outputs.stream)
        if not (report.interrupted or args.fail_fast):
            try:
                with showing_status(outputs.stream, "looking for causes", args.quiet) as show:
                    plan.find_causes(report, compilers, time.monotonic() - start, show)
            except KeyboardInterrupt:
                report.interrupted = True
    if keeper:
        keeper.save_examples(report)
        keeper.save_build_logs(report)
    outputs.deliver(report, len(plan.files) * len(compilers))
    return report


def _run(
    args: Namespace,
    plan: Plan,
    configured: RunOptions,
    compilers: Sequence[Compiler],
    keeper: Keeper | None,
    stream: TextIO,
) -> Report:
    settings = plan.settings._replace(update=args.update, keep=bool(keeper))
    file_named = {file.name: file for file in plan.files}
    compiler_named = {compiler.name: compiler for compiler in compilers}
    lists_all = args.verbose or args.stats or args.update
    lists_all |= len(compilers) == 1 and not stream.isatty()

    def is_listed(result: Result) -> bool:
        if result.status == "passed" and result.diff:  # An expected file was replaced.
            return True
        if args.quiet or result.verdict is Verdict.NO_COMPILER:
            return False
        return lists_all or (result.status == "failed" and len(compilers) == 1)

    results: list[Result] = []
    try:
        with (
            showing_progress(
                stream, [*file_named], [*compiler_named], is_listed, args.quiet
            ) as show,
            closing(run_cases(plan.files, compilers, settings, plan.options.jobs)) as coming,
        ):
            for result in coming:
                file, compiler = file_named[result.name], compiler_named[result.compiler]
                if args.update:
                    result = save_output(result, file)
                if keeper:
                    result = keeper.save_assembly(result)
                if result.status == "failed":
                    repeat = repeat_command(file, compiler, settings, plan.options, configured)
                    result = result._replace(repeat=repeat + " --no-config" * args.no_config)
                results.append(result)
                show(result)
                if args.fail_fast and result.status == "failed":
                    break
    except KeyboardInterrupt:
        return plan.report(results, compilers, interrupted=True)
    return plan.report(results, compilers)
