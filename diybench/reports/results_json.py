"""A test run as JSON, and back. docs/testing.md describes the fields."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any, TypeVar

from diybench.conformance.cases.naming import INVALID_FOLDERS
from diybench.conformance.causes.diagnosis import Diagnosis
from diybench.conformance.runner.results import Problem, Report, Result, Score, Shard, Verdict
from diybench.emulator.profiling.results import Cost
from diybench.reports.failures import evidence

JSON_VERSION = 1
_REQUIRED = {"version", "summary", "compilers", "cases"}
_VERDICTS = {verdict.value: verdict for verdict in Verdict}

T = TypeVar("T")


def json_parts(report: Report) -> Iterator[str]:
    """A case a line, so that a class's report need not be in memory all at once."""
    head = {
        "version": JSON_VERSION,
        "summary": report.score()._asdict(),
        "interrupted": report.interrupted,
        "shard": report.shard and report.shard._asdict(),
        "weights": report.weights,
        "compilers": [_compiler(report, compiler) for compiler in report.compilers],
    }
    yield json.dumps(head, indent=2).removesuffix("\n}") + ',\n  "cases": ['
    for index, result in enumerate(report.results):
        yield f"{',' * (index > 0)}\n    {json.dumps(_case(result))}"
    yield "\n  ]\n}\n"


def _compiler(report: Report, compiler: str) -> dict[str, object]:
    entry: dict[str, object] = {
        "name": compiler,
        "grade": report.grade(compiler),
        "summary": report.score(compiler)._asdict(),
        "valid": report.score(compiler, invalid=False)._asdict(),
        "invalid": report.score(compiler, invalid=True)._asdict(),
    }
    if problem := report.problems.get(compiler):
        entry["problem"] = problem._asdict()
    if ratios := report.ratios(compiler):
        entry["ratio"] = ratios._asdict()
    entry["topics"] = {topic: report.score(compiler, topic)._asdict() for topic in report.topics}
    return entry | report.diagnoses.get(compiler, Diagnosis()).to_json()


def _case(result: Result) -> dict[str, object]:
    case: dict[str, object] = {
        "name": result.name,
        "topic": result.topic,
        "path": result.path,
        "compiler": result.compiler,
        "invalid": result.invalid,
        "status": result.status,
        "verdict": result.verdict.value,
        "message": result.message,
        "seconds": round(result.seconds, 4),
    }
    if result.status == "failed":
        case |= {"diff": "\n".join(result.diff), "evidence": evidence(result)}
        case |= {"repeat": result.repeat, "purpose": result.purpose}
        case["passes_with"] = result.passes_with
    if result.unchecked_output is not None:
        case["unchecked"] = True
    if result.cost:
        case |= result.cost._asdict()
    if result.reference_cost and result.ratios:
        case |= {"reference": result.reference_cost._asdict(), "ratio": result.ratios._asdict()}
    return case


def parse_json(text: str | bytes) -> Report:
    """The report that any release wrote. Raises ValueError, which says what is wrong with it."""
    try:
        document = json.loads(text)
    except UnicodeDecodeError:
        raise ValueError("it is not JSON, nor any Unicode text") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not JSON, or is cut short (at line {error.lineno})") from None
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not isinstance(document, dict) or not document.keys() >= _REQUIRED:
        raise ValueError("it is not a report of `diybench test --json`")
    if (version := _field(document, "version", int)) != JSON_VERSION:
        raise ValueError(f"its version is {version}; upgrade diybench to read it")
    compilers = {_field(entry, "name", str): entry for entry in _field(document, "compilers", list)}
    if not compilers:
        raise ValueError("it lists no compiler")
    results = [_read_case(case) for case in _field(document, "cases", list)]
    counts = (_field(document.get("summary"), status, int) for status in Score._fields)
    if (total := sum(counts)) != len(results):
        raise ValueError(f"its summary counts {total:,} cases, but it holds {len(results):,}")
    for stranger in {result.compiler for result in results} - compilers.keys():
        raise ValueError(f"a case names the compiler `{stranger}`, which is not listed")
    weights = _field(document, "weights", dict, {})
    diagnoses = {name: Diagnosis.from_json(entry) for name, entry in compilers.items()}
    if not all(cause.cases for diagnosis in diagnoses.values() for cause in diagnosis.causes):
        raise ValueError("one of its causes has no cases")
    return Report(
        results,
        compilers,
        _field(document, "interrupted", bool, False),
        weights={topic: _amount(weights, topic) for topic in weights},
        problems={
            name: Problem(_field(problem, "reason", str), _field(problem, "log", str, ""))
            for name, entry in compilers.items()
            if (problem := entry.get("problem"))
        },
        diagnoses={name: diagnosis for name, diagnosis in diagnoses.items() if any(diagnosis)},
        shard=_read_shard(document["shard"]) if document.get("shard") else None,
    )


def _read_shard(shard: object) -> Shard:
    number, shares, cases = (_field(shard, key, int) for key in ("number", "shares", "cases"))
    if not 1 <= number <= shares:
        raise ValueError(f"there is no shard {number}/{shares}")
    return Shard(number, shares, cases, _field(shard, "digest", str))


def _read_case(case: Mapping[str, Any]) -> Result:
    def text(key: str) -> str:
        return _field(case, key, str, "")

    name, word = _field(case, "name", str), _field(case, "verdict", str)
    if not (verdict := _VERDICTS.get(word)):
        raise ValueError(f"the verdict `{word:.40}` is not one that this version knows")
    # The first reports lack `invalid`. Their cases' folders and verdicts come closest.
    folder = PurePosixPath(text("path").replace("\\", "/")).parent.name
    seems_invalid = folder in INVALID_FOLDERS or verdict is Verdict.WRONGLY_ACCEPTED
    return Result(
        verdict,
        text("message"),
        diff=tuple(text("diff").split("\n")) if text("diff") else (),
        unchecked_output=b"" if case.get("unchecked") else None,
        cost=_read_cost(case) if "instructions" in case else None,
        reference_cost=_read_cost(case["reference"]) if "reference" in case else None,
        name=name,
        topic=text("topic"),
        path=text("path"),
        compiler=text("compiler"),
        seconds=_amount(case, "seconds"),
        repeat=text("repeat"),
        invalid=_field(case, "invalid", bool, seems_invalid),
        purpose=text("purpose"),
        passes_with=tuple(map(str, _field(case, "passes_with", list, []))),
        saved_evidence=text("evidence"),
    )


def _read_cost(entry: object) -> Cost:
    cost = Cost(_field(entry, "instructions", int), _field(entry, "cycles", int))
    if not 0 < min(cost) <= max(cost) < 1 << 64:
        raise ValueError("a case's cost is out of range")
    return cost


def _amount(entry: Mapping[str, Any], key: str) -> float:
    value: float = entry.get(key, 0)
    if type(value) not in (int, float) or not 0 <= value < 1e15:
        raise ValueError(f"`{key}` is {value!r:.40}, not a number")
    return value


def _field(entry: object, key: str, kind: type[T], default: T | None = None) -> T:
    value = entry.get(key, default) if isinstance(entry, dict) else None
    if not isinstance(value, kind):
        raise ValueError(f"`{key}` is missing or of the wrong kind in {entry!r:.60}")
    return value
