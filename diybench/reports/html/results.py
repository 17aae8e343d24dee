"""One compiler's run as a page: what to fix, the scores, each failure, and the costs if counted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.runner.results import OUR_NAME, Ratios, Report, Result, Score, Verdict
from diybench.emulator.profiling.results import Cost
from diybench.reports.failures import evidence
from diybench.reports.html.causes import cause_section, prose
from diybench.reports.html.page import Markup, figure_cell, page, section, table, tag, tiles
from diybench.reports.scores import fraction, grade_text, percentage
from diybench.reports.students import shortfall

_OPEN_AT_FIRST = 10
_DIFF_CLASSES = {"-": "expected", "+": "printed", "@": "muted"}


def render_results(report: Report) -> str:
    [compiler] = report.compilers
    parts = [*_notices(report, compiler), _summary(report, compiler)]
    parts += (*map(cause_section, report.diagnoses.values()), _by_topic(report))
    if failures := [r for r in report.failures if r.verdict is not Verdict.NO_COMPILER]:
        parts.append(_failures(failures))
    if report.cost():
        parts.append(_costs(report))
    return page("test", compiler, *parts)


def _notices(report: Report, compiler: str) -> Iterator[Markup]:
    if lack := shortfall(report, compiler):
        yield tag("p", f"These results are {lack}.", class_="notice")
    if problem := report.problems.get(compiler):
        reason = (tag("b", "Nothing could be tested: "), *prose(problem.reason))
        log = tag("pre", problem.log.expandtabs(), tabindex=0) if problem.log else ""
        yield tag("div", *reason, log, id="problem", class_="notice")


def _summary(report: Report, compiler: str) -> Markup:
    score = report.score()
    commonest = Counter(result.verdict.value for result in report.failures).most_common(1)
    first = ("Score", percentage(score), f"of {plural(score.judged, 'case')} judged")
    if compiler != OUR_NAME and report.grade() is not None:
        valid, invalid = (fraction(report.score(invalid=kind)) for kind in (False, True))
        first = ("Grade", grade_text(report, compiler), f"valid {valid}, invalid {invalid}")
    return tiles(
        first,
        ("Passed", f"{score.passed:,}", f"in {plural(len(report.topics), 'topic')}"),
        ("Failed", f"{score.failed:,}", "".join(f"most often: {kind}" for kind, _ in commonest)),
        ("Skipped", f"{score.skipped:,}", ""),
    )


def _by_topic(report: Report) -> Markup:
    def row(topic: str | None) -> Markup:
        score = report.score(topic=topic)
        costs = cost_cells(report, report.cost(topic=topic), report.ratios(topic=topic))
        cells = (*map(figure_cell, score), score_cell(score, percentage(score)), *costs)
        return tag("tr", tag("td", topic or "total"), *cells)

    headings = ("Topic", "Passed", "Failed", "Skipped", "Score", *cost_headings(report))
    scores = table(headings, map(row, report.topics), row(None))
    return section("scores", "Scores", scores, note=_grading_rule(report))


def _grading_rule(report: Report) -> str:
    """Why the grade is not the total score, where it may not be."""
    sentences = []
    if OUR_NAME not in report.compilers and report.score(invalid=True).judged:
        sentences.append("In the grade, a refusal earns only the share of valid cases that pass.")
    if weights := ", ".join(f"{topic} {weight:g}" for topic, weight in report.weights.items()):
        sentences.append(f"Weights: {weights}.")
    return " ".join(sentences)


def score_cell(score: Score, text: str) -> Markup:
    if not score.judged:
        return figure_cell(None)
    share = f"{score.passed / score.judged:.4f}"
    kind = "score short" if score.failed else "score"
    return tag("td", tag("span", text, class_=kind, style=f"--share:{share}"), data_value=share)


def cost_headings(report: Report) -> list[str]:
    counts = ["Instructions", "Cycles"] if report.cost() else []
    return counts + (["Instructions / ours", "Cycles / ours"] if report.ratios() else [])


def cost_cells(report: Report, cost: Cost | None, ratios: Ratios | None) -> Iterator[Markup]:
    if report.cost():
        yield from map(figure_cell, cost or (None, None))
    if report.ratios():
        for ratio in ratios or (None, None):
            yield figure_cell(ratio, f"{ratio:.2f}" if ratio else "")


def _costs(report: Report) -> Markup:
    rows = (
        tag(
            "tr",
            tag("td", tag("code", result.name)),
            *cost_cells(report, result.cost, result.ratios),
        )
        for result in report.results
        if result.cost
    )
    note = "Instruction counts are exact; cycles come from a model of Intel's published counts."
    return section("costs", "Costs", table(("Case", *cost_headings(report)), rows), note=note)


def _failures(results: Sequence[Result]) -> Markup:
    def failure(number: int, result: Result) -> Markup:
        summary = tag(
            "summary",
            tag("span", result.verdict.value, class_="verdict"),
            tag("code", result.name),
            tag("span", result.message, class_="muted message"),
        )
        return tag(
            "details", summary, *_details(result), open="" if number < _OPEN_AT_FIRST else None
        )

    search = Markup('<input id="filter" type="search" placeholder="Filter" aria-label="Filter">')
    failures = tag("div", *(failure(*numbered) for numbered in enumerate(results)), class_="card")
    return section("failures", "Failures", failures, tools=search)


def _details(result: Result) -> Iterator[Markup]:
    if result.diff:
        rows = (tag("span", row, class_=_DIFF_CLASSES.get(row[:1])) for row in result.diff)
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
