"""A test run as JSON. docs/testing.md describes the fields."""

from __future__ import annotations

import json

from diybench.conformance.runner.results import Report, Result
from diybench.reports.failures import evidence

JSON_VERSION = 1


def render_json(report: Report) -> str:
    document = {
        "version": JSON_VERSION,
        "summary": report.score()._asdict(),
        "interrupted": report.interrupted,
        "compilers": [_compiler(report, compiler) for compiler in report.compilers],
        "cases": [_case(result) for result in report.results],
    }
    return json.dumps(document, indent=2) + "\n"


def _compiler(report: Report, compiler: str) -> dict[str, object]:
    topics = {topic: report.score(compiler, topic)._asdict() for topic in report.topics}
    entry: dict[str, object] = {"name": compiler, "summary": report.score(compiler)._asdict()}
    if ratios := report.ratios(compiler):
        entry["ratio"] = ratios._asdict()
    return entry | {"topics": topics}


def _case(result: Result) -> dict[str, object]:
    case: dict[str, object] = {
        "name": result.name,
        "topic": result.topic,
        "path": result.path,
        "compiler": result.compiler,
        "status": result.status,
        "verdict": result.verdict.value,
        "message": result.message,
        "seconds": round(result.seconds, 4),
    }
    if result.status == "failed":
        case |= {"diff": "\n".join(result.diff), "evidence": evidence(result)}
        case["repeat"] = result.repeat
    if result.cost:
        case |= result.cost._asdict()
    if result.reference_cost and result.ratios:
        case |= {"reference": result.reference_cost._asdict(), "ratio": result.ratios._asdict()}
    return case
