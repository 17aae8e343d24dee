"""One compiler's results as the results.json of a Gradescope autograder.

Each topic's valid cases are one test, and its invalid cases another. Their scores add up to the
grade, and their maximums to 100.
"""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from fractions import Fraction

from diybench.compiler.diagnostics.suggest import plural
from diybench.conformance.runner.compiler_log import abridged
from diybench.conformance.runner.results import Report, Share, Verdict
from diybench.reports.causes import render_causes
from diybench.reports.failures import explain, quoted_log
from diybench.reports.scores import grade_line
from diybench.reports.students import standing
from diybench.reports.terminal import PLAIN, printable

_EXPLAINED = 3
"""Failures in each test. The others are only named."""


def render_gradescope(report: Report) -> str:
    [compiler] = report.compilers
    grade, shares = report.grade(compiler) or 0.0, report.shares(compiler)
    # In hundredths of a point. Rounding the two apart keeps full marks full, and nothing nothing.
    earned = _apportioned(round(100 * grade), [share.earned for share in shares])
    lost = _apportioned(10_000 - sum(earned), [share.worth - share.earned for share in shares])
    tests = [
        {
            "name": printable(f"{share.topic}: {'invalid' if share.invalid else 'valid'} cases"),
            "score": won / 100,
            "max_score": (won + missed) / 100,
            "status": "failed"
            if report.score(None, share.topic, share.invalid).failed
            else "passed",
            "output": _test_output(report, share),
        }
        for share, won, missed in zip(shares, earned, lost, strict=True)
    ]
    document = {
        "score": grade,
        "execution_time": round(sum(result.seconds for result in report.results)),
        "output": _output(report, compiler),
        "output_format": "text",
        "test_output_format": "text",
        "test_name_format": "text",
        "tests": tests,
    }
    return json.dumps(document, indent=2) + "\n"


def _apportioned(total: int, amounts: Sequence[Fraction]) -> list[int]:
    """The largest remainder method: whole numbers, in proportion, that add up to `total`."""
    if not (whole := sum(amounts)):
        return [0] * len(amounts)
    quotas = [total * amount / whole for amount in amounts]
    parts = list(map(math.floor, quotas))
    by_remainder = sorted(range(len(parts)), key=lambda index: parts[index] - quotas[index])
    for index in by_remainder[: total - sum(parts)]:
        parts[index] += 1
    return parts


def _output(report: Report, compiler: str) -> str:
    parts = [grade_line(report), printable(standing(report, compiler))]
    if problem := report.problems.get(compiler):
        parts.append(quoted_log(abridged(problem.log), PLAIN))
    parts.append(render_causes(report, is_class=False, is_verbose=False))
    return "\n\n".join(filter(None, parts))


def _test_output(report: Report, share: Share) -> str:
    score = report.score(None, share.topic, share.invalid)
    parts = [f"{score.passed} of {plural(score.judged, 'case')} passed."]
    if share.invalid and score.passed and report.score(invalid=False).failed:
        parts[0] += " A refusal earns only the share of the valid cases that pass."
    failures = [
        result
        for result in report.results_of(topic=share.topic)
        if result.status == "failed" and result.invalid == share.invalid
        if result.verdict is not Verdict.NO_COMPILER
    ]
    parts += (f"{printable(result.name)}\n{explain(result)}" for result in failures[:_EXPLAINED])
    named = (f"{printable(other.name)}: {other.verdict.value}" for other in failures[_EXPLAINED:])
    return "\n\n".join(filter(None, (*parts, "\n".join(named))))
