"""Tells a class's students apart: each one's name, standing, and report that names nobody else."""

from __future__ import annotations

import functools
import os
import re
import shlex
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from diybench.conformance.causes.diagnosis import Cause
from diybench.conformance.runner.compiler_log import pick_errors
from diybench.conformance.runner.results import Problem, Report, Result
from diybench.reports.failures import evidence

_SOMEONE = "[another student]"
_QUOTED_CASE = re.compile(r" *\d+ \|")
_NOT_IN_FILE_NAMES = re.compile(r"[^\w ,.()+=@'-]+")
_WINDOWS_DEVICE = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$)", re.IGNORECASE)


def student_names(compilers: Sequence[str]) -> dict[str, str]:
    """Each command less the folders and file that all share: `class/Ana Sá/diy` gives `Ana Sá`."""
    paths = [re.split(r"[/\\]", _unquoted(compiler)) for compiler in compilers]
    for end in (0, -1):
        while min(map(len, paths)) > 1 and len({path[end] for path in paths}) == 1 < len(paths):
            for path in paths:
                del path[end]
    names = [unicodedata.normalize("NFC", "/".join(path)) for path in paths]
    is_clear = len(names) > 1 and len(set(names) - {""}) == len(names)
    return dict(zip(compilers, names if is_clear else compilers, strict=True))


def _unquoted(command: str) -> str:
    if re.search(r"(?:^| )['\"]", command):
        with suppress(ValueError):
            return " ".join(shlex.split(command))
    return command


def file_names(compilers: Sequence[str]) -> dict[str, str]:
    """Without an extension. They are valid, and differ, on every system."""
    stems: dict[str, str] = {}
    taken = set()
    for compiler, name in student_names(compilers).items():
        plain = _NOT_IN_FILE_NAMES.sub("_", name)[:60].strip(" .")
        stem = plain = f"_{plain}" if not plain or _WINDOWS_DEVICE.match(plain) else plain
        copy = 1
        while stem.casefold() in taken:
            stem = f"{plain} ({(copy := copy + 1)})"
        taken.add(stem.casefold())
        stems[compiler] = stem
    return stems


def shortfall(report: Report, compiler: str) -> str:
    """Why the grade is not that of a whole run, if it is not."""
    done = len(report.results_of(compiler))
    if report.shard and done < report.shard.cases:
        return f"incomplete: {done:,} of {report.shard.cases:,} cases were run"
    return "incomplete: the run was interrupted" if report.interrupted and not report.shard else ""


def standing(report: Report, compiler: str) -> str:
    """What a grade alone would not explain."""
    problem, valid = report.problems.get(compiler), report.score(compiler, invalid=False)
    reason = ": ".join((problem.reason, *pick_errors(problem.log, "")[:1])) if problem else ""
    if valid.failed and not (valid.passed or problem):
        failures = (r for r in report.results_of(compiler) if r.status == "failed")
        verdicts = [result.verdict.value for result in failures if not result.invalid]
        reason = f"no valid case passes: {max(sorted(set(verdicts)), key=verdicts.count)}"
    return "; ".join(filter(None, (reason, shortfall(report, compiler))))


def private_report(report: Report, compiler: str) -> Report:
    """One student's part. A shared build or a copied file may have put a classmate in its logs."""
    hide = _hider(report, compiler)

    def private_result(result: Result) -> Result:
        if result.status != "failed":
            return result
        lines = (
            line if _QUOTED_CASE.match(line) else hide(line)
            for line in evidence(result).split("\n")
        )
        return result._replace(
            message=hide(result.message),
            diff=tuple(hide(row) if row.startswith("+") else row for row in result.diff),
            saved_evidence="\n".join(lines),
            repeat=hide(result.repeat),
        )

    def private_cause(cause: Cause) -> Cause:
        example = cause.example and cause.example._replace(actual=hide(cause.example.actual))
        return cause._replace(title=hide(cause.title), reason=hide(cause.reason), example=example)

    own = Report(
        map(private_result, report.results_of(compiler)),
        [compiler],
        report.interrupted,
        weights=report.weights,
        shard=report.shard,
    )
    if problem := report.problems.get(compiler):
        own.problems[compiler] = Problem(*map(hide, problem))
    if diagnosis := report.diagnoses.get(compiler):
        causes = tuple(map(private_cause, diagnosis.causes))
        own.diagnoses[compiler] = diagnosis._replace(causes=causes)
    return own


def _hider(report: Report, compiler: str) -> Callable[[str], str]:
    names = student_names(report.compilers)
    own = {compiler, shlex.quote(compiler), names.pop(compiler)}
    folders = {name.split("/")[0] for name in names.values()}
    # The student's own command and the cases' names must stay whole: `Ana` is inside `Ana Sá`.
    kept = {*own, *(name.split("/")[0] for name in own), *report.topics}
    others = {*names, *names.values(), *folders} - kept - {"", os.curdir, os.pardir}
    # As words, `2` or `jo` would match all sorts of things, so they are hidden only in paths.
    short = {name for name in others if len(name) < (5 if name.isdigit() else 3)}
    words, in_paths = _any_of(kept | others - short), _any_of(short)
    pattern = re.compile(
        rf"(?<![^\W_])(?:{words})(?![^\W_])|(?<=[/\\])(?:{in_paths})(?=[/\\])", re.IGNORECASE
    )
    harmless = set(map(_folded, kept))

    @functools.cache  # A compiler says the same things again and again.
    def hide(text: str) -> str:
        return pattern.sub(lambda name: name[0] if _folded(name[0]) in harmless else _SOMEONE, text)

    return hide


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _any_of(names: Iterable[str]) -> str:
    """The longest first, with accents composed or, as macOS has them, apart."""
    forms = {unicodedata.normalize(form, name) for name in names for form in ("NFC", "NFD")}
    return "|".join(map(re.escape, sorted(forms, key=len, reverse=True))) or "(?!)"
