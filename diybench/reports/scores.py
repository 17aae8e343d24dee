"""The tables that end a test run: scores by topic, for one compiler or for many."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from diybench.conformance.runner.results import OUR_NAME, Report, Score
from diybench.reports.students import standing, student_names
from diybench.reports.terminal import printable
from diybench.reports.terminal import width as text_width

_TOTAL = "total"
_FEW_COMPILERS = 3
"""More are a class, whose scores by topic are shown only on request."""
_GAP = "  "
_SCORE_COLUMN = len(_GAP + "999/999")

Row = Sequence[str]


def render_scores(report: Report, width: int, is_verbose: bool) -> str:
    if len(report.compilers) == 1:
        grade = grade_line(report)
        return _table(list(_topic_rows(report))) + (f"\n{grade}\n" if grade else "")
    if len(report.compilers) > _FEW_COMPILERS and not is_verbose:
        return _ranking(report, is_numbered=False)
    return "\n".join((*_comparisons(report, width), _ranking(report, is_numbered=True)))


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
            rows.append((topic or _TOTAL, *map(fraction, scores)))
        yield _table(rows)


def grade_line(report: Report) -> str:
    """Our own compiler gets no grade."""
    [compiler] = report.compilers
    if compiler == OUR_NAME or report.grade(compiler) is None:
        return ""
    valid, invalid = (fraction(report.score(invalid=kind)) for kind in (False, True))
    return f"grade {grade_text(report, compiler)}: valid cases {valid}, invalid cases {invalid}"


def _ranking(report: Report, is_numbered: bool) -> str:
    rows: list[Row] = [("compiler", "grade", "valid", "invalid", *_cost_headings(report))]
    names, ranked = student_names(report.compilers), best_first(report)
    for compiler in ranked:
        number = f"[{report.compilers.index(compiler) + 1}] " if is_numbered else ""
        kinds = (fraction(report.score(compiler, invalid=kind)) for kind in (False, True))
        costs = _costs(report, compiler, None)
        rows.append((number + names[compiler], grade_text(report, compiler), *kinds, *costs))
    notes = ("", *(printable(standing(report, compiler)) for compiler in ranked))
    lines = zip(_table(rows).splitlines(), notes, strict=True)
    return "".join(f"{line}{_GAP}{note}".rstrip() + "\n" for line, note in lines)


def best_first(report: Report) -> list[str]:
    def rank(compiler: str) -> tuple[float, int]:
        return report.grade(compiler) or 0, report.score(compiler).passed

    return sorted(report.compilers, key=rank, reverse=True)


def grade_text(report: Report, compiler: str) -> str:
    grade = report.grade(compiler)
    return "-" if grade is None else f"{grade:.1f}"


def fraction(score: Score) -> str:
    return f"{score.passed}/{score.judged}"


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
    rows = [(printable(name), *figures) for name, *figures in rows]
    first, *others = (max(map(text_width, column)) for column in zip(*rows, strict=True))
    lines = (
        (name + " " * (first - text_width(name)), *map(str.rjust, figures, others))
        for name, *figures in rows
    )
    return "".join(_GAP.join(cells) + "\n" for cells in lines)
