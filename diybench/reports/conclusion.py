"""What a test run ends with on the terminal: the failures, the scores, and what to do next."""

from __future__ import annotations

from collections.abc import Iterator
from textwrap import indent

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.runner.compiler_log import abridged, pick_errors
from diybench.conformance.runner.outputs import joined_leniency
from diybench.conformance.runner.results import OUR_NAME, Report, Verdict
from diybench.conformance.runner.symptoms import Stage, stage_of
from diybench.reports.causes import render_causes
from diybench.reports.classroom import hard_case_lines, spread_line
from diybench.reports.failures import explain, quoted_log
from diybench.reports.progress import title
from diybench.reports.scores import render_scores, summary
from diybench.reports.terminal import Paint, printable

_FEW_FAILURES = 10
_HOW_TO_CALL = """\
no valid case compiled, so check how the compiler is called. By default it is `COMMAND SRC ASM`
  for other arguments, write "COMMAND {src}", "COMMAND -o {asm} {src}" or "COMMAND < {src} > {asm}"
  for a language of your own, name its folder: diybench test FOLDER --compiler COMMAND"""


def conclusion(
    report: Report, planned: int, quiet: bool, verbose: bool, width: int, paint: Paint
) -> Iterator[str]:
    if not quiet:
        yield from _failures(report, verbose, paint)
        yield ""
    yield render_scores(report, width, verbose)
    is_class = len(report.compilers) > 1
    if is_class and (spread := spread_line(report)):
        yield f"{spread}\n"
    # Where a few failures were explained in full, only what they have in common is worth adding.
    has_causes = any(diagnosis.causes for diagnosis in report.diagnoses.values())
    shows_causes = not quiet and (has_causes or len(report.failures) > _FEW_FAILURES)
    if shows_causes and (causes := render_causes(report, is_class, verbose, paint)):
        yield f"{causes}\n" if is_class else f"\n{causes}\n"
    if is_class and not quiet and (hard := "\n".join(hard_case_lines(report, verbose, paint))):
        yield f"{hard}\n"
    yield from _notes(report, planned)
    yield paint(
        "green" if report.score().passed and not report.failures else "red", summary(report)
    )


def _failures(report: Report, verbose: bool, paint: Paint) -> Iterator[str]:
    is_class = len(report.compilers) > 1
    failures = [result for result in report.failures if result.verdict is not Verdict.NO_COMPILER]
    is_short = len(report.failures if is_class else failures) <= _FEW_FAILURES
    if verbose or is_short or not (is_class or report.diagnoses):
        for result in failures:
            heading = f"{paint('red', 'FAIL')} {title(result, is_class)}"
            yield f"\n{heading}\n{indent(explain(result, paint), '  ')}"
    elif not is_class:
        yield f"\n-v explains each of the {plural(len(failures), 'failure')}"
    for compiler, problem in report.problems.items():
        if is_class and not problem.log:  # The table of grades says as much.
            continue
        yield f"\n{paint('red', 'FAIL')} {printable(compiler)}: {printable(problem.reason)}"
        if problem.log:
            errors = "\n".join(pick_errors(problem.log, "")) if is_class and not verbose else ""
            yield indent(quoted_log(errors or abridged(problem.log), paint), "  ")


def _notes(report: Report, planned: int) -> Iterator[str]:
    if (left := planned - len(report.results)) > 0:
        cause = "interrupted" if report.interrupted else "stopped at the first failure"
        yield f"{cause}, with {plural(left, 'case')} left to run"
    if unchecked := {
        result.name for result in report.results if result.unchecked_output is not None
    }:
        cases = plural(len(unchecked), "case")
        yield f"the output of {cases} was not checked; --write-missing writes the .out files"
    if lenient := [result.passes_with for result in report.failures if result.passes_with]:
        flags = " ".join(joined_leniency(lenient))
        yield f"{plural(len(lenient), 'failure')} would pass with {flags}"
    if _compiles_nothing(report):
        yield _HOW_TO_CALL


def _compiles_nothing(report: Report) -> bool:
    """The likeliest reason is not a bug, but a wrong command or the wrong suite."""
    if len(report.compilers) != 1 or report.compilers[0] == OUR_NAME:
        return False
    valid = [result for result in report.results if result.status != "skipped"]
    valid = [result for result in valid if not result.invalid]
    return len(valid) > 2 and all(stage_of(result) is Stage.COMPILING for result in valid)
