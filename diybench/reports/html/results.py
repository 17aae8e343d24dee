"""A test run as a page: what to fix, the scores, each failure, and the costs if counted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.runner.results import Ratios, Report, Result, Score
from diybench.emulator.profiling.results import Cost
from diybench.reports.failures import evidence
from diybench.reports.html.causes import cause_sections
from diybench.reports.html.page import Markup, figure_cell, page, section, table, tag, tiles
from diybench.reports.scores import percentage

_OPEN_AT_FIRST = 10
_DIFF_CLASSES = {"-": "expected", "+": "printed", "@": "muted"}


def render_results(report: Report) -> str:
    is_one = len(report.compilers) == 1
    causes = cause_sections(report.diagnoses, is_class=not is_one)
    parts = [_summary(report), *causes, _by_topic(report) if is_one else _by_compiler(report)]
    if report.interrupted:
        parts.insert(
            0, tag("p", "The run was interrupted: some cases are missing.", class_="notice")
        )
    if report.failures:
        parts.append(_failures(report))
    if report.cost():
        parts.append(_costs(report))
    subject = report.compilers[0] if is_one else plural(len(report.compilers), "compiler")
    return page("test", subject, *parts)


def _summary(report: Report) -> Markup:
    score = report.score()
    commonest = Counter(result.verdict.value for result in report.failures).most_common(1)
    return tiles(
        ("Score", percentage(score), f"of {plural(score.judged, 'case')} judged"),
        ("Passed", f"{score.passed:,}", f"in {plural(len(report.topics), 'topic')}"),
        ("Failed", f"{score.failed:,}", "".join(f"most often: {kind}" for kind, _ in commonest)),
        ("Skipped", f"{score.skipped:,}", ""),
    )


def _by_topic(report: Report) -> Markup:
    def row(topic: str | None) -> Markup:
        score = report.score(topic=topic)
        costs = _cost_cells(report, report.cost(topic=topic), report.ratios(topic=topic))
        cells = (*map(figure_cell, score), _score_cell(score, percentage(score)), *costs)
        return tag("tr", tag("td", topic or "total"), *cells)

    headings = ("Topic", "Passed", "Failed", "Skipped", "Score", *_cost_headings(report))
    return section("scores", "Scores", table(headings, map(row, report.topics), row(None)))


def _by_compiler(report: Report) -> Markup:
    def row(compiler: str) -> Markup:
        total = report.score(compiler)
        scores = (report.score(compiler, topic) for topic in report.topics)
        return tag(
            "tr",
            tag("td", tag("code", compiler)),
            _score_cell(total, percentage(total)),
            *_cost_cells(report, report.cost(compiler), report.ratios(compiler)),
            *(_score_cell(score, f"{score.passed}/{score.judged}") for score in scores),
        )

    best_first = sorted(report.compilers, key=lambda compiler: -report.score(compiler).passed)
    headings = ("Compiler", "Score", *_cost_headings(report), *report.topics)
    return section("ranking", "Scores", table(headings, map(row, best_first)))


def _score_cell(score: Score, text: str) -> Markup:
    if not score.judged:
        return figure_cell(None)
    share = f"{score.passed / score.judged:.4f}"
    kind = "score short" if score.failed else "score"
    return tag("td", tag("span", text, class_=kind, style=f"--share:{share}"), data_value=share)


def _cost_headings(report: Report) -> list[str]:
    counts = ["Instructions", "Cycles"] if report.cost() else []
    return counts + (["Instructions / ours", "Cycles / ours"] if report.ratios() else [])


def _cost_cells(report: Report, cost: Cost | None, ratios: Ratios | None) -> Iterator[Markup]:
    if report.cost():
        yield from map(figure_cell, cost or (None, None))
    if report.ratios():
        for ratio in ratios or (None, None):
            yield figure_cell(ratio, f"{ratio:.2f}" if ratio else "")


def _costs(report: Report) -> Markup:
    rows = (
        tag(
            "tr",
            tag("td", *_name(report, result)),
            *_cost_cells(report, result.cost, result.ratios),
        )
        for result in report.results
        if result.cost
    )
    note = "Instruction counts are exact; cycles come from a model of Intel's published counts."
    return section("costs", "Costs", table(("Case", *_cost_headings(report)), rows), note=note)


def _name(report: Report, result: Result) -> Iterator[Markup]:
    yield tag("code", result.name)
    if len(report.compilers) > 1:
        yield tag("span", result.compiler, class_="chip")


def _failures(report: Report) -> Markup:
    def failure(number: int, result: Result) -> Markup:
        summary = tag(
            "summary",
            tag("span", result.verdict.value, class_="verdict"),
            *_name(report, result),
            tag("span", result.message, class_="muted message"),
        )
        return tag(
            "details", summary, *_details(result), open="" if number < _OPEN_AT_FIRST else None
        )

    search = Markup('<input id="filter" type="search" placeholder="Filter" aria-label="Filter">')
    failures = tag(
        "div", *(failure(*numbered) for numbered in enumerate(report.failures)), class_="card"
    )
    return section("failures", "Failures", failures, tools=search)


def _details(result: Result) -> Iterator[Markup]:
    if result.diff:
        rows = (tag("span", row, class_=_DIFF_CLASSES.get(row[0])) for row in result.diff)
        legend = (
            tag("span", "- expected", class_="expected"),
            tag("span", "+ printed", class_="printed"),
        )
        yield tag("p", *legend, class_="legend")
        yield tag("pre", *rows, class_="diff", tabindex=0)
    if text := evidence(result):
        yield tag("pre", text, tabindex=0)
    if result.repeat:
        yield tag("p", "To repeat it: ", tag("code", result.repeat, class_="repeat"))
