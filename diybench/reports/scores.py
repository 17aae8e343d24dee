"""The tables that end a test run: scores by topic, for one compiler or for many."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from diybench.conformance.runner.results import Report, Score

_TOTAL = "total"
_GAP = "  "
_SCORE_COLUMN = len(_GAP + "999/999")

Row = Sequence[str]


def render_scores(report: Report, width: int) -> str:
    if len(report.compilers) == 1:
        return _table(list(_topic_rows(report)))
    return "\n".join((*_comparisons(report, width), _ranking(report)))


def summary(report: Report) -> str:
    """As in `7 passed, 3 failed (2 wrong output, 1 fault), 0 skipped`."""
    score = report.score()
    kinds = Counter(result.verdict.value for result in report.failures)
    reasons = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
    failed = f"{score.failed} failed" + (f" ({reasons})" if reasons else "")
    return f"{score.passed} passed, {failed}, {score.skipped} skipped"


def _topic_rows(report: Report) -> Iterator[Row]:
    [compiler] = report.compilers
    yield ("topic", "passed", "failed", "skipped", "score", *_cost_headings(report))
    for topic in (*report.topics, None):
        score = report.score(compiler, topic)
        costs = _costs(report, compiler, topic)
        yield (topic or _TOTAL, *map(str, score), percentage(score), *costs)


def _comparisons(report: Report, width: int) -> Iterator[str]:
    """A class's compilers do not fit side by side, so they are numbered, and come in bands."""
    room = width - max(map(len, (*report.topics, _TOTAL)))
    in_a_band = max(1, room // _SCORE_COLUMN)
    numbered = list(enumerate(report.compilers, 1))
    for start in range(0, len(numbered), in_a_band):
        band = numbered[start : start + in_a_band]
        rows: list[Row] = [("topic", *(f"[{number}]" for number, _ in band))]
        for topic in (*report.topics, None):
            scores = (report.score(compiler, topic) for _, compiler in band)
            rows.append((topic or _TOTAL, *(f"{each.passed}/{each.judged}" for each in scores)))
        yield _table(rows)


def _ranking(report: Report) -> str:
    rows: list[Row] = [("compiler", "passed", "failed", "score", *_cost_headings(report))]
    numbered = enumerate(report.compilers, 1)
    for number, compiler in sorted(numbered, key=lambda each: -report.score(each[1]).passed):
        score = report.score(compiler)
        counts = (str(score.passed), str(score.failed), percentage(score))
        rows.append((f"[{number}] {compiler}", *counts, *_costs(report, compiler, None)))
    return _table(rows)


def percentage(score: Score) -> str:
    """Rounded down, so that only a perfect score reads 100%."""
    return f"{100 * score.passed // score.judged}%" if score.judged else "-"


def _cost_headings(report: Report) -> Row:
    if report.ratios():
        return ("instructions / ours", "cycles / ours")
    return ("instructions", "cycles") if report.cost() else ()


def _costs(report: Report, compiler: str, topic: str | None) -> Row:
    if ratios := report.ratios(compiler, topic):
        return [f"{ratio:.2f}" for ratio in ratios]
    if not report.ratios() and (cost := report.cost(compiler, topic)):
        return [f"{count:,}" for count in cost]
    return ["-" for _ in _cost_headings(report)]


def _table(rows: Sequence[Row]) -> str:
    """The first column is text, and the others are figures."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ((name.ljust(first), *map(str.rjust, figures, others)) for name, *figures in rows)
    return "".join(_GAP.join(cells) + "\n" for cells in lines)
