"""A recorded run as a page to step through. The frame is written here; scripts fill the panes."""

from __future__ import annotations

from collections.abc import Iterator

from diybench.emulator.outcome import Outcome
from diybench.emulator.tracing.recorder import Recorder
from diybench.reports.html.page import Markup, page, tag
from diybench.reports.html.trace_data import page_data
from diybench.reports.stop import format_stop
from diybench.runtime.image import Image

# Each way to move, what it does, and its keys for back and forwards.
_MOVES = (
    ("instruction", "one instruction", "\N{LEFTWARDS ARROW}", "\N{RIGHTWARDS ARROW}"),
    ("line", "one line, entering calls", "\N{UPWARDS ARROW}", "\N{DOWNWARDS ARROW}"),
    ("over", "one line, over calls", "Shift+\N{UPWARDS ARROW}", "Shift+\N{DOWNWARDS ARROW}"),
    ("call", "to the start of a call", "[", "]"),
    ("out", "out of this call", "Shift+\N{LEFTWARDS ARROW}", "Shift+\N{RIGHTWARDS ARROW}"),
)


def render_trace(recording: Recorder, image: Image, outcome: Outcome, command: str) -> str:
    return page(
        "trace",
        command,
        *_notices(recording, outcome),
        tag("div", *_controls(len(recording.moments)), class_="card controls"),
        tag(
            "div",
            _pane("source", "Source", "Click a line to go to its next run."),
            _pane("assembly", "Assembly", "The marked instruction runs next."),
            _pane("stack", "Stack", "Click a value to go to what wrote it."),
            _pane("registers", "Registers", "Marked: written by the last instruction."),
            _pane("output", "Output"),
            class_="panes",
        ),
        data=page_data(recording, image, outcome),
    )


def _notices(recording: Recorder, outcome: Outcome) -> Iterator[Markup]:
    if outcome.stop:
        summary, _, rest = format_stop(outcome.stop).partition("\n")
        yield tag("details", tag("summary", summary), tag("pre", rest), class_="notice")
    kept, total = len(recording.moments), recording.instructions
    if recording.is_cut_short:
        text = f"This page has {kept:,} instructions, up to number {total:,}. The program ran on."
    elif kept < total:
        text = f"This page has the last {kept:,} of the run's {total:,} instructions."
    else:
        return
    yield tag("p", f"{text} Choose others with --skip, --limit and --last.", class_="notice part")


def _controls(count: int) -> Iterator[Markup]:
    for move, meaning, *keys in _MOVES:
        back, forwards = (
            tag(
                "button",
                arrow,
                type="button",
                class_="button",
                data_move=move,
                data_way=way,
                title=f"{name} {meaning} ({key})",
                aria_label=f"{name} {meaning}",
            )
            for arrow, way, name, key in zip(
                "\u2039\u203a", (-1, 1), ("Back", "Forwards"), keys, strict=True
            )
        )
        yield tag("span", back, move.title(), forwards, class_="move")
    yield Markup(f'<input id="slider" type="range" min="0" max="{count}" aria-label="Instruction">')
    yield tag("span", id="position", role="status")


def _pane(id: str, title: str, note: str = "") -> Markup:
    heading = tag("header", tag("h2", title, id=f"{id}-title"), tag("p", note, id=f"{id}-note"))
    content = tag("div", id=id, class_="card pane")
    return tag("section", heading, content, class_=id, aria_labelledby=f"{id}-title")
