"""A profile for the terminal: the totals, then the costliest functions, lines and instructions."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

from diybench.compiler.diagnostics.suggest import plural
from diybench.emulator.cycles import CPUS
from diybench.emulator.profiling import Counted
from diybench.emulator.profiling.results import (
    FunctionCost,
    InstructionCost,
    LineCost,
    MnemonicCost,
    Profile,
)
from diybench.reports.terminal import PLAIN, Paint, printable, width

LEFT_OUT = "caches, wait states, pipeline stalls, FPU overlap and the kernel's work"
NO_INCLUSIVE_COSTS = "the program has too many different chains of calls to follow them all"

_LONGEST_SOURCE = 60
_Costed = TypeVar("_Costed", bound=FunctionCost | LineCost | InstructionCost | MnemonicCost)


def format_totals(totals: Counted | Profile, cpu: str) -> str:
    rows = [
        f"{plural(totals.instructions, 'instruction')}, "
        f"{plural(totals.cycles, 'cycle')} on a model of the {CPUS[cpu]}"
    ]
    if totals.unmodelled:
        rows.append(f"not in the model, so charged no cycles: {listed(totals.unmodelled)}")
    return "\n".join(rows)


def format_profile(profile: Profile, top: int | None, paint: Paint = PLAIN) -> str:
    """`top` is the most rows that a table may have."""
    report = _Report(profile, top, paint)
    sections = [
        paint("bold", format_totals(profile, profile.cpu)),
        report.functions(),
        report.lines(),
        report.instructions(),
        report.mix(),
        "\n".join(report.remarks()),
    ]
    return "\n\n".join(filter(None, sections)) + "\n"


def listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.items())


def _aligned(row: list[str], widths: list[int], figures: int) -> str:
    """The figures come first, and align right."""
    return "  ".join(
        cell.rjust(size) if index < figures else cell + " " * (size - width(cell))
        for index, (cell, size) in enumerate(zip(row, widths, strict=True))
    ).rstrip()


class _Report:
    def __init__(self, profile: Profile, top: int | None, paint: Paint) -> None:
        self._profile, self._top, self._paint = profile, top, paint
        self._sources = {name: text.split("\n") for name, text in profile.sources.items()}

    def functions(self) -> str:
        names = [function.name for function in self._profile.functions]

        def row(function: FunctionCost) -> list[str]:
            calls = f"{function.calls:,}" if function.calls else ""
            total = function.inclusive
            inclusive = [f"{total.cycles:,}", self._share(total.cycles)] if total else []
            name = function.name
            if names.count(name) > 1:
                name += f" ({os.path.basename(function.file)})"
            return [*inclusive, calls, name + " (inlined)" * function.inlined]

        inclusive = ["with callees", "%"] if self._profile.stacks else []
        return self._table(self._profile.functions, row, [*inclusive, "calls"], ["function"])

    def lines(self) -> str:
        def row(line: LineCost) -> list[str]:
            text = "".join(self._sources.get(line.file, ())[line.line - 1 : line.line])
            text = " ".join(text.split())
            cut = text[: _LONGEST_SOURCE - 3] + "..." if len(text) > _LONGEST_SOURCE else text
            return [f"{os.path.basename(line.file)}:{line.line}", cut]

        return self._table(self._profile.lines, row, [], ["line", ""])

    def instructions(self) -> str:
        def row(cost: InstructionCost) -> list[str]:
            taken = "" if cost.taken is None else f"  (taken {cost.taken:,})"
            return [f"{cost.address:08x}", cost.function, cost.text + taken]

        costliest = sorted(self._profile.code, key=lambda cost: -cost.cycles)
        return self._table(costliest, row, [], ["address", "function", "instruction"])

    def mix(self) -> str:
        return self._table(self._profile.mix, lambda cost: [cost.mnemonic], [], ["mnemonic"])

    def remarks(self) -> Iterator[str]:
        profile = self._profile
        yield f"branches: {profile.taken:,} taken, {profile.not_taken:,} not taken"
        yield f"system calls: {listed(profile.system_calls) or 'none'}"
        if any(function.inlined for function in profile.functions):
            yield "calls that were inlined are not counted; -O0 keeps every call"
        if profile.instructions and not profile.stacks:
            yield f"no inclusive costs: {NO_INCLUSIVE_COSTS} (see --inclusive)"
        yield self._paint("dim", f"the model leaves out {LEFT_OUT}")

    def _share(self, cycles: int) -> str:
        return f"{100 * cycles / (self._profile.cycles or 1):.1f}"

    def _table(
        self,
        costs: Sequence[_Costed],
        cells: Callable[[_Costed], list[str]],
        figures: list[str],
        texts: list[str],
    ) -> str:
        """Each table starts with the same three figures."""
        if not costs:
            return ""
        figures = ["cycles", "%", "instructions", *figures]
        rows = [[*figures, *texts]]
        for cost in costs[: self._top]:
            own = [f"{cost.cycles:,}", self._share(cost.cycles), f"{cost.instructions:,}"]
            rows.append([*own, *map(printable, cells(cost))])
        widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
        widths[:2] = max(len(f"{self._profile.cycles:,}"), len("cycles")), len("100.0")
        heading, *lines = (_aligned(row, widths, len(figures)) for row in rows)
        if more := len(costs) - len(lines):
            lines.append(self._paint("dim", f"{'...':>{widths[0]}}  and {more:,} more"))
        return "\n".join([self._paint("blue", heading), *lines])
