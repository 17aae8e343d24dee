"""Sets up a fuzzing run, and saves what it finds: for the API and the command."""

from __future__ import annotations

import os
from collections.abc import Iterable
from itertools import count as counting
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from diybench.api.files import write_file
from diybench.compiler.diagnostics import FileError
from diybench.compiler.linker import prepare
from diybench.compiler.linker.options import LinkKeywords, LinkOptions
from diybench.compiler.pipeline import LEVELS, Options
from diybench.compiler.source import StrPath
from diybench.conformance.fuzz.campaign import Campaign, Plan
from diybench.conformance.fuzz.features import features_without
from diybench.conformance.fuzz.findings import Finding
from diybench.conformance.runner.compilers import (
    DEFAULT_TIMEOUT,
    CommandCompiler,
    Compiler,
    OurCompiler,
)
from diybench.conformance.runner.settings import Settings

if TYPE_CHECKING:
    from typing_extensions import Unpack

DEFAULT_SEED, DEFAULT_COUNT, DEFAULT_MAX_FAILURES = 1, 200, 30


class FuzzReport(NamedTuple):
    tried: int
    failed: int
    findings: list[Finding]
    """One for each likely bug."""


def fuzz(
    compiler: str | None = None,
    *,
    seed: int = DEFAULT_SEED,
    count: int = DEFAULT_COUNT,
    without: Iterable[str] = (),
    rulings: bool = False,
    sanitize: bool = False,
    max_failures: int = DEFAULT_MAX_FAILURES,
    out: StrPath | None = None,
    jobs: int | None = None,
    **link: Unpack[LinkKeywords],
) -> FuzzReport:
    """Give random diy programs to a command, or to our compiler at every level.

    With `out`, each finding is saved in that folder as a case.
    Raises CommandError when the command cannot be run, and ValueError for an unknown feature.
    """
    settings = Settings(link=LinkOptions.of(**link), sanitize=sanitize)
    plan = make_plan(
        compiler, [without] if isinstance(without, str) else without, rulings, settings
    )
    if out is not None:
        check_folder(out)
    campaign = Campaign(plan, range(seed, seed + count), max_failures)
    try:
        campaign.run(jobs, lambda _: None)
    finally:
        report = report_of(campaign)
        if out is not None:
            for finding in report.findings:
                for case in finding.cases:
                    save_finding(case, out)
    return report


def make_plan(
    command: str | None,
    without: Iterable[str],
    rulings: bool,
    settings: Settings,
    timeout: float = DEFAULT_TIMEOUT,
) -> Plan:
    compilers: list[Compiler]
    if command is None:
        compilers = [
            OurCompiler(Options(level, verify=True), f"-O{level}", timeout) for level in LEVELS
        ]
    else:
        compilers = [CommandCompiler(command, timeout)]
    features = features_without(without)
    settings = settings._replace(link=prepare(settings.link))
    return Plan(tuple(compilers), features, rulings or command is None, settings)


def report_of(campaign: Campaign) -> FuzzReport:
    return FuzzReport(campaign.tried, campaign.failed, campaign.findings)


def check_folder(folder: StrPath) -> None:
    """Raise a FileError now, and not when there are findings to lose."""
    path = Path(folder).absolute()
    nearest = next(filter(os.path.lexists, (path, *path.parents)))
    if not nearest.is_dir():
        raise FileError.about(folder, f"cannot save findings here: {nearest.name} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise FileError.about(folder, "cannot save findings here: the folder is read-only")


def save_finding(finding: Finding, folder: StrPath) -> Path:
    """Write it as a case, under a name that is free, unless an earlier run saved just the same."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    contents = {".out": finding.program.expected.stdout, ".diy": finding.case_text.encode()}
    first = Path(folder, finding.file_name)
    for serial in counting(1):
        path = first if serial == 1 else first.with_stem(f"{first.stem}_{serial}")
        files = {path.with_suffix(suffix): data for suffix, data in contents.items()}
        if all(file.is_file() and file.read_bytes() == data for file, data in files.items()):
            break
        if not any(map(os.path.lexists, (*files, path.with_suffix(".in")))):
            for file, data in files.items():
                write_file(file, data)
            break
    return path
