"""Runs conformance cases from Python."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from diybench.api.testing.config import configured_commands, read_config
from diybench.api.testing.options import RunKeywords, RunOptions
from diybench.api.testing.plan import Plan, check_judged
from diybench.compiler.source import StrPath
from diybench.conformance.runner.results import Report
from diybench.conformance.runner.run import run_cases
from diybench.reports.terminal import printable, say

if TYPE_CHECKING:
    from typing_extensions import Unpack


def run_tests(*paths: StrPath, config: bool = True, **keywords: Unpack[RunKeywords]) -> Report:
    """Judge the cases, or the bundled ones, with each command in `compilers`, or with ours.

    The keywords override those of a diybench.toml in the working folder, which `config=False`
    ignores. With a `cpu`, "386" or "486", each result has its cost.
    Raises CaseError when nothing can be judged, and CommandError when a command cannot be run.
    """
    for name in keywords.keys() - RunKeywords.__annotations__.keys():
        raise TypeError(f"run_tests() got an unexpected keyword argument {name!r}")
    configured = read_config() if config else {}
    plan = Plan(RunOptions.of({**configured, **keywords, **({"paths": paths} if paths else {})}))
    for line in configured_commands(configured, keywords):
        say(printable(line))
    with plan.compilers() as compilers:
        start = time.monotonic()
        results = run_cases(plan.files, compilers, plan.settings, plan.options.jobs)
        report = plan.report(results, compilers)
        plan.find_causes(report, compilers, time.monotonic() - start)
    check_judged(report)
    return report
