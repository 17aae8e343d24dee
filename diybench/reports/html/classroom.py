"""A class's run as a page: the students, their grades, and what they get wrong together.

It lists no failures, so its size follows from the students alone. Its styles are in test.css.
"""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Iterator, Mapping

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.causes.diagnosis import CommonCause, Diagnosis, common_causes
from diybench.conformance.runner.results import Report, Score
from diybench.reports.classroom import NEARLY_ALL, grades_of, hard_cases, working_compilers
from diybench.reports.html.causes import aside, prose, quoted_example
from diybench.reports.html.page import Markup, figure_cell, page, section, table, tag, tiles
from diybench.reports.html.results import cost_cells, cost_headings, score_cell
from diybench.reports.scores import best_first, fraction
from diybench.reports.students import shortfall, standing, student_names

_BANDS = 10
_MOST_CAUSES = 20


def render_class(report: Report, links: Mapping[str, str]) -> str:
    """`links` has the address of each student's own page, where there is one."""
    return _ClassPage(report, links).render()


class _ClassPage:
    def __init__(self, report: Report, links: Mapping[str, str]) -> None:
        self._report = report
        self._links = links
        self._names = student_names(report.compilers)
        self._grades = grades_of(report)
        self._ranked = best_first(report)
        self._working = working_compilers(report)

    def render(self) -> str:
        report = self._report
        parts = [
            *self._overview(),
            self._students(),
            *self._shared(),
            *self._hard(),
            self._topics(),
        ]
        if any(shortfall(report, compiler) for compiler in report.compilers):
            notice = "Some cases were not run, so these grades are not final."
            parts.insert(0, tag("p", notice, class_="notice"))
        return page("test", f"A class of {len(report.compilers):,}", *parts)

    def _student(self, compiler: str) -> Markup:
        return tag("a", self._names[compiler], href=self._links.get(compiler), title=compiler)

    def _overview(self) -> Iterator[Markup]:
        if not (grades := sorted(self._grades.values())):
            return
        report = self._report
        judged = max(report.score(compiler).judged for compiler in report.compilers)
        figures = tiles(
            ("Students", f"{len(report.compilers):,}", f"on {plural(judged, 'case')}"),
            (
                "Median grade",
                f"{statistics.median(grades):.1f}",
                f"mean {statistics.fmean(grades):.1f}",
            ),
            ("Highest grade", f"{grades[-1]:.1f}", f"lowest {grades[0]:.1f}"),
            ("Graded zero", f"{grades.count(0):,}", f"{len(report.problems):,} with no compiler"),
        )
        yield tag("div", figures, _histogram(grades), class_="overview")

    def _students(self) -> Markup:
        report = self._report

        def row(compiler: str) -> Markup:
            grade = self._grades.get(compiler)
            kinds = (report.score(compiler, invalid=kind) for kind in (False, True))
            return tag(
                "tr",
                tag("td", self._student(compiler)),
                figure_cell(grade, "" if grade is None else f"{grade:.1f}"),
                *map(_fraction_cell, kinds),
                *cost_cells(report, report.cost(compiler), report.ratios(compiler)),
                self._remark(compiler),
            )

        headings = ("Student", "Grade", "Valid", "Invalid", *cost_headings(report), "First to fix")
        note = "Each name leads to a page that can be sent alone." if self._links else ""
        return section("students", "Students", table(headings, map(row, self._ranked)), note=note)

    def _remark(self, compiler: str) -> Markup:
        if reason := standing(self._report, compiler):
            return tag("td", *prose(reason), class_="problem")
        diagnosis = self._report.diagnoses.get(compiler, Diagnosis())
        if not (faults := diagnosis.causes or diagnosis.rules):
            return tag("td")
        return tag("td", *prose(faults[0].title), aside(plural(len(faults[0].cases), "case")))

    def _shared(self) -> Iterator[Markup]:
        diagnoses = self._report.diagnoses
        if shared := common_causes(diagnoses):
            entries = (self._cause(cause, cause is shared[0]) for cause in shared[:_MOST_CAUSES])
            is_cut = len(shared) > _MOST_CAUSES
            note = f"The commonest {_MOST_CAUSES} of {len(shared):,}." if is_cut else ""
            yield section("shared", "Shared causes", tag("div", *entries, class_="card"), note=note)
        rules = Counter(
            title
            for compiler in self._working
            if compiler in diagnoses
            for title in {rule.title: None for rule in diagnoses[compiler].rules}
        )
        rows = [
            tag("tr", tag("td", *prose(title)), figure_cell(count))
            for title, count in rules.most_common(_MOST_CAUSES)
            if count > 1
        ]
        if rows:
            yield section(
                "rules", "Rules most often not enforced", table(("Rule", "Students"), rows)
            )

    def _cause(self, shared: CommonCause, is_open: bool) -> Markup:
        size = len(shared.compilers)
        share = f"--share:{size / len(self._names):.3f}"
        summary = tag(
            "summary",
            tag("span", plural(size, "student"), class_="blocked", style=share),
            tag("b", *prose(shared.title)),
            aside(f"about {plural(round(shared.cases / size), 'case')} each"),
        )
        examples = [
            cause.example
            for compiler in shared.compilers
            for cause in self._report.diagnoses[compiler].causes
            if cause.title == shared.title and cause.example
        ]
        shortest = sorted(examples, key=lambda example: example.size)[:1]
        students = (tag("li", self._student(compiler)) for compiler in shared.compilers)
        body = (*map(quoted_example, shortest), tag("ul", *students, class_="students"))
        return tag(
            "details", summary, tag("div", *body, class_="cause"), open="" if is_open else None
        )

    def _hard(self) -> Iterator[Markup]:
        rows = [
            tag(
                "tr",
                tag("td", tag("code", case.name)),
                figure_cell(case.failed, f"{case.failed} of {len(self._working)}"),
                tag("td", case.verdict),
                tag("td", *prose(case.purpose), class_="muted"),
            )
            for case in hard_cases(self._report)
        ]
        if rows:
            note = f"At least {NEARLY_ALL:.0%} of the compilers that pass any valid case. "
            note += "Check that these are right, and were taught."
            cases = table(("Case", "Failed", "Most often", "Purpose"), rows)
            yield section("hard", "Cases that nearly everyone fails", cases, note=note)

    def _topics(self) -> Markup:
        report = self._report
        short_topics = report.topics  # Without the `diy/` that all may start with.
        if len({topic.partition("/")[:2] for topic in report.topics}) == 1 < len(report.topics):
            short_topics = [topic.partition("/")[2] for topic in report.topics]

        def row(compiler: str) -> Markup:
            scores = (report.score(compiler, topic) for topic in report.topics)
            return tag("tr", tag("td", self._student(compiler)), *map(_fraction_cell, scores))

        scores = table(("Student", *short_topics), map(row, self._ranked))
        return section("topics", "By topic", scores)


def _fraction_cell(score: Score) -> Markup:
    return score_cell(score, fraction(score))


def _histogram(grades: list[float]) -> Markup:
    width = 100 // _BANDS
    counts = Counter(min(int(grade // width), _BANDS - 1) for grade in grades)
    bars = (
        tag(
            "li",
            tag("b", str(counts[band] or "")),
            tag("i", style=f"--share:{counts[band] / max(counts.values()):.3f}"),
            tag("span", f"{band * width}+"),
        )
        for band in range(_BANDS)
    )
    caption = tag("figcaption", "Students by grade")
    return tag("figure", caption, tag("ol", *bars), id="spread", class_="card")
