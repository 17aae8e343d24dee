"""Shows a fuzzing run as it goes, and then each finding with its program."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import indent
from typing import TextIO

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.fuzz.campaign import Campaign
from diybench.conformance.fuzz.findings import Finding
from diybench.reports.failures import explain
from diybench.reports.progress import progress_bar
from diybench.reports.terminal import Paint, printable

_MILESTONE = 100
_MOST_LINES_SHOWN = 30


@contextmanager
def showing_campaign(
    stream: TextIO, campaign: Campaign
) -> Iterator[Callable[[Finding | None], None]]:
    """Gives the function to call with each piece of news: a bar on a terminal, lines elsewhere."""
    total = campaign.seeds.stop - campaign.seeds.start

    def write(finding: Finding | None) -> None:
        if finding:
            print(_news(finding), file=stream, flush=True)
        is_milestone = campaign.tried % _MILESTONE == 0 and campaign.tried < total
        if is_milestone and not (finding and finding.is_shrunk):
            print(f"{campaign.tried:,} of {total:,} programs tried", file=stream, flush=True)

    if not stream.isatty():
        yield write
        return
    with progress_bar(stream, total) as update:
        yield lambda finding: update(campaign.tried, len(campaign.failures), _news(finding))


def _news(finding: Finding | None) -> str:
    if finding is None:
        return ""
    size = plural(finding.lines, "line")
    if finding.is_shrunk:
        return f"seed {finding.seed}: shrunk to {size}"
    return f"seed {finding.seed}: {finding.result.verdict.value}{_level(finding)}, in {size}"


def _level(finding: Finding) -> str:
    return f" at {finding.compiler.name}" if finding.compiler.is_ours else ""


def describe_finding(finding: Finding, path: Path, paint: Paint) -> str:
    origin = f"seed {finding.seed}{_level(finding)}"
    if not finding.is_shrunk:
        origin += ", not shrunk"
    if finding.duplicates:
        origin += f"; alike: {', '.join(map(str, finding.duplicates))}"
    parts = [explain(finding.result, paint)]
    if finding.lines <= _MOST_LINES_SHOWN:
        rows = finding.case_text.splitlines()
        parts[:0] = (f"{paint('dim', f'{n:>2} |')} {row}" for n, row in enumerate(rows, 1))
    details = indent("\n".join(parts), "  ")
    return f"{paint('red', 'FAIL')} {printable(str(path))} ({origin})\n{details}"


def summary(tried: int, failed: int, findings: int, folder: str, paint: Paint) -> str:
    programs = plural(tried, "program")
    if not failed:
        return paint("green", f"{programs} passed")
    saved = f"{plural(findings, 'case')} saved in {printable(folder)}"
    return paint("red", f"{failed:,} of {programs} failed; {saved}")
