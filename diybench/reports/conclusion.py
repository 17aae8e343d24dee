"""What a test run ends with on the terminal: the failures, the scores, and what to do next."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from textwrap import indent

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.runner.compiler_log import abridged
from diybench.conformance.runner.results import Report, Verdict
from diybench.reports.causes import render_causes
from diybench.reports.failures import explain, quoted_log
from diybench.reports.progress import title
from diybench.reports.scores import render_scores, summary
from diybench.reports.terminal import Paint, printable

_FEW_FAILURES = 10


def conclusion(
    report: Report, planned: int, quiet: bool, verbose: bool, width: int, paint: Paint
) -> Iterator[str]:
    if not quiet:
        yield from _failures(report, verbose, paint)
        yield ""
    yield render_scores(report, width)
    # Where a few failures were explained in full, only what they have in common is news.
    has_causes = any(diagnosis.causes for diagnosis in report.diagnoses.values())
    if not quiet and (has_causes or len(report.failures) > _FEW_FAILURES):
        is_class = len(report.compilers) > 1
        if causes := render_causes(report.diagnoses, is_class, verbose, paint):
            yield f"\n{causes}\n"
    yield from _notes(report, planned)
    yield paint(
        "green" if report.score().passed and not report.failures else "red", summary(report)
    )


def _failures(report: Report, verbose: bool, paint: Paint) -> Iterator[str]:
    is_class = len(report.compilers) > 1
    failures = [result for result in report.failures if result.verdict is not Verdict.NO_COMPILER]
    if verbose or len(failures) <= _FEW_FAILURES or not (is_class or report.diagnoses):
        for result in failures:
            heading = f"{paint('red', 'FAIL')} {title(result, is_class)}"
            yield f"\n{heading}\n{indent(explain(result, paint), '  ')}"
    else:
        yield f"\n-v explains each of the {plural(len(failures), 'failure')}"
    for compiler, problem in report.problems.items():
        yield f"\n{paint('red', 'FAIL')} {printable(compiler)}: {printable(problem.reason)}"
        if problem.log:
            yield indent(quoted_log(abridged(problem.log), paint), "  ")


def _notes(report: Report, planned: int) -> Iterator[str]:
    if (left := planned - len(report.results)) > 0:
        cause = "interrupted" if report.interrupted else "stopped at the first failure"
        yield f"{cause}, with {plural(left, 'case')} left to run"
    if unchecked := {
        result.name for result in report.results if result.unchecked_output is not None
    }:
        cases = plural(len(unchecked), "case")
        yield f"the output of {cases} was not checked; --write-missing writes the .out files"
    lenient = Counter(result.passes_with for result in report.failures if result.passes_with)
    for flags, count in lenient.most_common():
        yield f"{plural(count, 'failure')} would pass with {' '.join(flags)}"
