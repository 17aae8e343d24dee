"""The frame that all pages share: styles, scripts, the heading, and the parts they are built of.

`tag` escapes every plain string that it is given, so users' text can only ever be text.
"""

from __future__ import annotations

import base64
import hashlib
import html
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from diybench.reports.terminal import printable
from diybench.version import VERSION


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, /, *children: str, **attributes: str | int | None) -> Markup:
    """In an attribute's name, a last `_` is dropped and others become `-`. None leaves it out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    content = "".join(child if isinstance(child, Markup) else _escape(child) for child in children)
    return Markup(f"<{name}{written}>{content}</{name}>")


def _escape(text: str) -> str:
    return html.escape("\n".join(map(printable, text.split("\n"))))


def section(id: str, title: str, *children: str, note: str = "", tools: str = "") -> Markup:
    heading = tag("header", tag("h2", title, id=f"{id}-title"), tag("p", note), tools)
    return tag("section", heading, *children, id=id, aria_labelledby=f"{id}-title")


def tiles(*figures: tuple[str, str, str]) -> Markup:
    """Each is a name, a figure and a remark."""
    return tag(
        "dl",
        *(
            tag("div", tag("dt", name), tag("dd", figure), tag("dd", remark, class_="remark"))
            for name, figure, remark in figures
        ),
        class_="tiles",
    )


def table(headings: Sequence[str], rows: Iterable[Markup], foot: str = "") -> Markup:
    """page.js sorts it by each cell's `data-value`, or else by its text."""
    head = (tag("th", tag("button", heading, type="button"), scope="col") for heading in headings)
    parts = tag("thead", tag("tr", *head)), tag("tbody", *rows), tag("tfoot", foot)
    return tag("div", tag("table", *parts), class_="card scroll")


def figure_cell(value: float | None, text: str = "", share: float | None = None) -> Markup:
    """A cell that sorts as a number. A `share` adds a bar and a percentage."""
    shown = text or ("\N{EN DASH}" if value is None else f"{value:,}")
    if share is None:
        return tag("td", shown, data_value=-1 if value is None else str(value))
    bar = tag("span", f"{share:.1%}", class_="share", style=f"--share:{share:.4f}")
    return tag("td", shown, bar, data_value=str(value))


def page(kind: str, subject: str, *body: str, data: object = None, tools: str = "") -> str:
    """The page gets KIND.css and every KIND-*.js, which find `data` in the element of that name."""
    folder = Path(__file__).parent
    style = _read(folder / "page.css", folder / f"{kind}.css")
    script = _read(folder / "page.js", *sorted(folder.glob(f"{kind}-*.js")))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    # Inside a script element, only `<` can end it or open a comment.
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    head = tag(
        "head",
        Markup('<meta charset="utf-8">'),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        Markup(f'<meta http-equiv="Content-Security-Policy" content="{policy}">'),
        tag("title", f"{subject} \N{MIDDLE DOT} diybench {kind}"),
        tag("style", Markup(style)),
    )
    banner = tag(
        "header",
        tag("span", tag("b", "diybench"), f" {kind}", class_="brand"),
        tag("h1", subject),
        tools,
        tag("button", "Dark", id="theme", type="button", class_="button", aria_pressed="false"),
        class_="banner",
    )
    content = tag(
        "body",
        banner,
        tag("main", *body),
        tag("footer", f"Made by diybench {VERSION}"),
        tag("script", Markup(payload), id="data", type="application/json"),
        tag("script", Markup(script)),
    )
    return f"<!doctype html>\n{tag('html', head, content, lang='en')}\n"


def _read(*paths: Path) -> str:
    return "".join(path.read_text(encoding="utf-8") for path in paths)
