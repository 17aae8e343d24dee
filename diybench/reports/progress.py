"""Shows a test run as it goes: a bar on a terminal, and a plain line for each case elsewhere."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from textwrap import indent
from typing import TextIO

from diybench.conformance.runner.results import Result
from diybench.reports.failures import format_diff
from diybench.reports.terminal import Paint, printable

_LABELS = {"passed": ("green", "ok  "), "failed": ("red", "FAIL"), "skipped": ("yellow", "skip")}


def title(result: Result, with_compiler: bool) -> str:
    return printable(f"{result.name} [{result.compiler}]" if with_compiler else result.name)


def case_line(result: Result, with_compiler: bool, paint: Paint) -> str:
    line = f"{paint(*_LABELS[result.status])} {title(result, with_compiler)}"
    if result.status == "failed":
        return f"{line}: {result.verdict.value}"
    remarks = [printable(result.message)] if result.message else []
    if cost := result.cost:
        remarks.append(f"{cost.instructions:,} instructions, {cost.cycles:,} cycles")
    if ratios := result.ratios:
        remarks.append(f"{ratios.instructions:.2f} and {ratios.cycles:.2f} times ours")
    if remarks:
        line += f" ({'; '.join(remarks)})"
    if result.diff:
        line += "\n" + indent(format_diff(result.diff, "was", "now", paint), "  ")
    return line


@contextmanager
def showing_progress(
    stream: TextIO,
    cases: Sequence[str],
    compilers: Sequence[str],
    is_listed: Callable[[Result], bool],
    quiet: bool,
) -> Iterator[Callable[[Result], None]]:
    """Gives the function to call with each result as it comes."""
    paint = Paint.for_stream(stream)

    def line(result: Result) -> str:
        return case_line(result, len(compilers) > 1, paint) if is_listed(result) else ""

    def line_in_a_class(result: Result) -> str:
        """So that a long log shows progress."""
        if result.name != cases[-1]:
            return line(result)
        place = f"{compilers.index(result.compiler) + 1}/{len(compilers)}"
        return f"{line(result)}\ntested {place}: {printable(result.compiler)}".lstrip("\n")

    if stream.isatty():
        counts = Counter[str]()

        def show_on_bar(result: Result) -> None:
            counts[result.status] += 1
            update(counts.total(), counts["failed"], line(result))

        with progress_bar(stream, len(cases) * len(compilers)) as update:
            yield show_on_bar
    else:
        order = ((compiler, case) for compiler in compilers for case in cases)
        is_counted = len(compilers) > 1 and not quiet
        yield from _lines_in_order(stream, order, line_in_a_class if is_counted else line)


@contextmanager
def progress_bar(stream: TextIO, total: int) -> Iterator[Callable[[int, int, str], None]]:
    """Gives the function that takes how many are done, how many failed, and any line to print."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
    from rich.text import Text

    columns = (BarColumn(), MofNCompleteColumn(), "{task.fields[failed]}", TimeRemainingColumn())
    progress = Progress(*columns, console=Console(file=stream), transient=True)
    task = progress.add_task("", total=total, failed="")

    def update(done: int, failed: int, line: str) -> None:
        progress.update(task, completed=done, failed=f"[red]{failed} failed" if failed else "")
        if line:
            progress.console.print(Text.from_ansi(line), soft_wrap=True)

    with progress:
        yield update


@contextmanager
def showing_status(stream: TextIO, task: str, quiet: bool) -> Iterator[Callable[[str], None]]:
    """Gives the function that takes the latest step. Only a terminal gets more than the task."""
    shown = ""

    def show(step: str) -> None:
        nonlocal shown
        if stream.isatty():
            line = f"{task}: {step}"
            print(f"\r{line:<{len(shown)}}", end="", file=stream, flush=True)
            shown = line
        elif not (shown or quiet):
            print(shown := task, file=stream, flush=True)

    try:
        yield show
    finally:
        if shown and stream.isatty():
            print(f"\r{' ' * len(shown)}\r", end="", file=stream, flush=True)


def _lines_in_order(
    stream: TextIO, order: Iterable[tuple[str, str]], line: Callable[[Result], str]
) -> Iterator[Callable[[Result], None]]:
    """A line waits for those before it, so that two logs of one run can be compared."""
    waiting: dict[tuple[str, str] | None, str] = {}
    turns = iter(order)
    turn = next(turns, None)

    def write(text: str) -> None:
        if text:
            print(text, file=stream, flush=True)

    def show(result: Result) -> None:
        nonlocal turn
        waiting[result.compiler, result.name] = line(result)
        while turn in waiting:
            write(waiting.pop(turn))
            turn = next(turns, None)

    try:
        yield show
    finally:
        for text in waiting.values():
            write(text)
