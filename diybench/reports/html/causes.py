"""The part of a test page that says what to fix. Its styles are in test.css."""

from __future__ import annotations

from collections.abc import Sequence

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.causes.diagnosis import Cause, Diagnosis, Example, Rule
from diybench.reports.causes import coverage, origin, outcome, remark, rows_of
from diybench.reports.html.page import Markup, section, tag

_OPEN_AT_FIRST = 3


def cause_section(diagnosis: Diagnosis) -> Markup:
    note = coverage(diagnosis) if diagnosis.causes else ""
    return section("causes", "What to fix", _card(diagnosis), note=note)


def _card(diagnosis: Diagnosis) -> Markup:
    largest = max((len(cause.cases) for cause in diagnosis.causes), default=0)
    parts = [
        _cause(rank, cause, largest, is_open=rank <= _OPEN_AT_FIRST)
        for rank, cause in enumerate(diagnosis.causes, 1)
    ]
    if rules := diagnosis.rules:
        cases = sum(len(rule.cases) for rule in rules)
        checklist = tag("ul", *map(_rule, rules), class_="rules")
        parts.append(_remainder("Rules to enforce", cases, checklist))
    parts += (
        _remainder(title, len(names), _names(names)) for title, names in diagnosis.leftovers()
    )
    return tag("div", *parts, class_="card")


def _cause(rank: int, cause: Cause, largest: int, is_open: bool) -> Markup:
    size = len(cause.cases)
    summary = tag(
        "summary",
        tag("span", plural(size, "case"), class_="blocked", style=f"--share:{size / largest:.3f}"),
        tag("b", f"{rank}. ", *prose(cause.title)),
        aside(outcome(cause)),
    )
    facts = {"Likely reason": cause.reason, "Hint": cause.hint}
    if example := cause.example:
        facts = {"Expected": example.expected, "Actual": example.actual, **facts}
    entries = [tag("dt", name) + tag("dd", text) for name, text in facts.items() if text]
    entries.append(tag("dt", "Blocks") + tag("dd", _names(cause.cases)))
    body = (quoted_example(example) if example else "", tag("dl", *map(Markup, entries)))
    return tag("details", summary, tag("div", *body, class_="cause"), open="" if is_open else None)


def quoted_example(example: Example) -> Markup:
    rows = (
        tag("mark" if row.is_marked else "span", row.text, data_line=row.number)
        for row in rows_of(example)
    )
    program = tag("pre", *rows, class_="source", tabindex=0)
    return tag("figure", program, tag("figcaption", origin(example)))


def _rule(rule: Rule) -> Markup:
    label = tag("label", Markup('<input type="checkbox">'), *prose(rule.title))
    return tag("li", label, tag("code", rule.line) if rule.line else "", aside(remark(rule)))


def _remainder(title: str, cases: int, content: Markup) -> Markup:
    count = tag("span", plural(cases, "case"), class_="blocked", style="--share:0")
    return tag("details", tag("summary", count, tag("b", title)), content)


def _names(names: Sequence[str]) -> Markup:
    return tag("ul", *(tag("li", name) for name in names), class_="names", tabindex=0)


def aside(text: str) -> Markup:
    return tag("span", text, class_="muted message")


def prose(text: str) -> list[str]:
    """With what stands in backquotes as code."""
    parts = text.split("`")
    if len(parts) % 2 == 0:
        return [text]
    return [tag("code", part) if index % 2 else part for index, part in enumerate(parts)]
