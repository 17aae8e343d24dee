"""Shows a fuzzing run as it goes, and then each finding with its program."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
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
_LONGEST_SILENCE = 5.0
_MOST_LINES_SHOWN = 30


@contextmanager
def showing_campaign(
    stream: TextIO, campaign: Campaign
) -> Iterator[Callable[[Finding | None], None]]:
    """Gives the function to call at each step: a bar on a terminal, lines elsewhere."""
    total = campaign.seeds.stop - campaign.seeds.start

    announcer = _Announcer()
    milestone = 0

    def write(finding: Finding | None) -> None:
        nonlocal milestone
        if line := announcer.line_for(finding):
            print(line, file=stream, flush=True)
        if campaign.tried % _MILESTONE == 0 and milestone < campaign.tried < total:
            milestone = campaign.tried
            print(f"{milestone:,} of {total:,} programs tried", file=stream, flush=True)

    if not stream.isatty():
        yield write
        return
    with progress_bar(stream, total) as update:
        yield lambda finding: update(campaign.tried, campaign.failed, announcer.line_for(finding))


class _Announcer:
    """A line when a program fails and when it is shrunk, and others if that takes long."""

    def __init__(self) -> None:
        self._seed: int | None = None
        self._last_time = 0.0

    def line_for(self, finding: Finding | None) -> str:
        if finding is None:
            return ""
        if finding.seed != self._seed:
            text = f"{finding.result.verdict.value}{_level(finding)}, in {_size(finding)}"
        elif finding.is_shrunk:
            text = f"shrunk to {_size(finding)}"
            titles = ", or ".join(suspect.title for suspect in finding.suspects)
            text += f"; from now on without {titles}" if titles else ""
        elif time.monotonic() > self._last_time + _LONGEST_SILENCE:
            text = f"still shrinking, at {_size(finding)}"
        else:
            return ""
        self._seed, self._last_time = finding.seed, time.monotonic()
        return f"seed {finding.seed}: {text}"


def _size(finding: Finding) -> str:
    return plural(finding.lines, "line")


def _level(finding: Finding) -> str:
    return f" at {finding.compiler.name}" if finding.compiler.is_ours else ""


def describe_finding(finding: Finding, paths: Sequence[Path], paint: Paint) -> str:
    """`paths` are those of its cases."""
    origin = f"seed {finding.seed}{_level(finding)}"
    if not finding.is_shrunk:
        origin += ", not shrunk"
    if finding.duplicates:
        origin += f"; alike: {', '.join(map(str, finding.duplicates))}"
    parts = [explain(finding.result, paint)]
    if finding.lines <= _MOST_LINES_SHOWN:
        rows = finding.case_text.splitlines()
        parts[:0] = (f"{paint('dim', f'{n:>2} |')} {row}" for n, row in enumerate(rows, 1))
    if finding.suspect:
        parts.insert(0, f"suspected: {finding.suspect.title}")
    for variant, path in zip(finding.variants, paths[1:], strict=True):
        suspect = None if variant.suspect == finding.suspect else variant.suspect
        construct = f" with {suspect.title}" if suspect else ""
        parts.append(f"also fails{construct}: {printable(str(path))}")
    details = indent("\n".join(parts), "  ")
    return f"{paint('red', 'FAIL')} {printable(str(paths[0]))} ({origin})\n{details}"


def summary(tried: int, failed: int, findings: int, folder: str, paint: Paint) -> str:
    programs = plural(tried, "program")
    if not failed:
        return paint("green", f"{programs} passed")
    saved = f"{plural(findings, 'case')} saved in {printable(folder)}"
    return paint("red", f"{failed:,} of {programs} failed; {saved}")
