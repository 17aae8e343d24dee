"""A profile as a page. The tables are written here; scripts draw the flame graph and the code."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

from diybench.compiler.diagnostics.suggest import plural
from diybench.emulator.cycles import CPUS
from diybench.emulator.outcome import Outcome
from diybench.emulator.profiling.results import FunctionCost, InstructionCost, Profile
from diybench.reports.html.page import Markup, figure_cell, page, section, table, tag, tiles
from diybench.reports.profile import LEFT_OUT, NO_INCLUSIVE_COSTS, listed
from diybench.reports.stop import format_stop
from diybench.reports.terminal import printable
from diybench.runtime.image import with_callers
from diybench.runtime.library import is_library_file


def render_profile(profile: Profile, outcome: Outcome, command: str) -> str:
    metrics = (
        tag("button", name.title(), type="button", class_="button", data_metric=name)
        for name in ("cycles", "instructions")
    )
    model = (
        f"Instruction counts are exact. Cycles come from a model: Intel's published clock counts "
        f"for the {CPUS[profile.cpu]}, with scalar SSE charged as x87. It leaves out {LEFT_OUT}."
    )
    return page(
        "profile",
        command,
        *_notices(profile, outcome),
        _summary(profile, outcome.status),
        _flame_graph(profile),
        _code(),
        _functions(profile),
        tag("div", _mix(profile), _system_calls(profile), class_="pair"),
        tag("p", model, class_="muted model"),
        data=_data(profile),
        tools=tag("div", *metrics, class_="choice", role="group", aria_label="Measure by"),
    )


def _notices(profile: Profile, outcome: Outcome) -> Iterator[Markup]:
    if outcome.stop:
        yield tag("pre", format_stop(outcome.stop), class_="notice")
    if profile.unmodelled:
        text = f"Not in the model, so charged no cycles: {listed(profile.unmodelled)}."
        yield tag("p", text, class_="notice")


def _summary(profile: Profile, status: int) -> Markup:
    branches = profile.taken + profile.not_taken
    pace = profile.cycles / (profile.instructions or 1)
    calls = sum(function.calls for function in profile.functions)
    system_calls = sum(profile.system_calls.values())
    return tiles(
        ("Cycles", f"{profile.cycles:,}", f"model: {CPUS[profile.cpu]}"),
        ("Instructions", f"{profile.instructions:,}", f"{pace:.2f} cycles each"),
        ("Branches", f"{branches:,}", f"{profile.taken / (branches or 1):.1%} taken"),
        ("Calls", f"{calls:,}", f"{plural(len(profile.functions), 'function')} ran"),
        ("System calls", f"{system_calls:,}", f"exit status {status}"),
    )


def _flame_graph(profile: Profile) -> Markup:
    if not profile.stacks:
        return section("flame", "Flame graph", note=f"None, since {NO_INCLUSIVE_COSTS}.")
    return section(
        "flame",
        "Flame graph",
        tag("div", tag("div", id="boxes"), tag("p", id="box-detail", role="status"), class_="card"),
        note="Each function lies under its caller. Click to zoom; arrow keys move, Escape resets.",
        tools=tag("button", "Reset zoom", id="reset", type="button", class_="button"),
    )


def _code() -> Markup:
    panes = (
        tag(
            "div",
            tag("div", *map(_heading, headings), class_=f"row head {id}", aria_hidden="true"),
            tag("div", id=id, class_="pane", role="listbox", tabindex=0, aria_label=id.title()),
        )
        for id, headings in (
            ("source", ("", "%", "line", "source")),
            ("assembly", ("", "%", "runs", "offset", "instruction")),
        )
    )
    return section(
        "code",
        "Source and assembly",
        tag("div", *panes, class_="card panes"),
        note="Point at a line, or use the arrow keys, to light up its instructions.",
        tools=tag("select", id="file", class_="button", aria_label="File"),
    )


def _heading(text: str) -> Markup:
    """The first column is named after the chosen measure."""
    return tag("span", text, class_=None if text else "metric")


def _functions(profile: Profile) -> Markup:
    def row(number: int, function: FunctionCost) -> Markup:
        name = tag("a", tag("code", function.name), href="#code", data_function=number)
        place = f"{os.path.basename(function.file)}:{function.line}" if function.line else ""
        chips = [tag("span", "inlined", class_="chip")] * function.inlined
        total = function.inclusive
        return tag(
            "tr",
            tag("td", name, *chips, tag("span", place, class_="muted place")),
            figure_cell(function.calls or None),
            _share_cell(function.cycles, profile.cycles),
            _share_cell(total.cycles if total else None, profile.cycles),
            _share_cell(function.instructions, profile.instructions),
            _share_cell(total.instructions if total else None, profile.instructions),
        )

    measures = (
        "Own cycles",
        "Cycles with callees",
        "Own instructions",
        "Instructions with callees",
    )
    rows = (row(number, function) for number, function in enumerate(profile.functions))
    note = "Click a heading to sort, or a name to see its code. Inlined calls are not counted."
    return section(
        "functions", "Functions", table(("Function", "Calls", *measures), rows), note=note
    )


def _mix(profile: Profile) -> Markup:
    rows = (
        tag(
            "tr",
            tag("td", tag("code", share.mnemonic)),
            _share_cell(share.cycles, profile.cycles),
            _share_cell(share.instructions, profile.instructions),
        )
        for share in profile.mix
    )
    return section("mix", "Instruction mix", table(("Mnemonic", "Cycles", "Instructions"), rows))


def _system_calls(profile: Profile) -> Markup:
    rows = (
        tag("tr", tag("td", tag("code", name)), figure_cell(count))
        for name, count in profile.system_calls.items()
    )
    return section("system-calls", "System calls", table(("Call", "Times"), rows))


def _share_cell(value: int | None, whole: int) -> Markup:
    return figure_cell(value, share=None if value is None else value / (whole or 1))


def _data(profile: Profile) -> dict[str, Any]:
    files: dict[str, int] = {}

    def lines_of(cost: InstructionCost) -> list[tuple[int, int]]:
        """Its own line, then those of the calls that were inlined. Line 0 is none."""
        places = with_callers(cost.location)
        lines = [(files.setdefault(place.file, len(files)), place.line) for place in places]
        return lines or [(files.setdefault("", len(files)), 0)]

    numbers = {function[:2]: number for number, function in enumerate(profile.functions)}
    code = [
        {
            "address": cost.address,
            "size": cost.size,
            "offset": cost.offset,
            "text": printable(cost.text),
            "function": numbers[cost.function, cost.file],
            "lines": lines_of(cost),
            "instructions": cost.instructions,
            "cycles": cost.cycles,
            "taken": cost.taken,
        }
        for cost in profile.code
    ]
    return {
        "instructions": profile.instructions,
        "cycles": profile.cycles,
        "code": code,
        "functions": [
            {
                "name": printable(function.name),
                "file": files.get(function.file),
                "line": function.line,
                "library": is_library_file(function.file),
            }
            for function in profile.functions
        ],
        "stacks": [
            {"parent": stack.parent, "function": stack.function, **stack.inclusive._asdict()}
            for stack in profile.stacks
        ],
        "files": [
            {
                "name": printable(name) or "(no source)",
                "library": is_library_file(name),
                "lines": [
                    printable(line.expandtabs(4))
                    for line in profile.sources.get(name, "").removesuffix("\n").split("\n")
                ]
                if name in profile.sources
                else None,
            }
            for name in files
        ],
    }
