"""A test run as JUnit XML, with one suite for each compiler."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from diybench.conformance.runner.results import Report, Result
from diybench.reports.failures import explain

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_parts(report: Report) -> Iterator[str]:
    """A suite at a time, so that a class's report need not be in memory all at once."""
    totals = (f'{key}="{value}"' for key, value in _totals(report, None).items())
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<testsuites {" ".join(totals)}>\n'
    for compiler in report.compilers:
        suite = Element("testsuite", _totals(report, compiler))
        # CI services merge cases whose class and name are the same.
        owner = f"{compiler}: " if len(report.compilers) > 1 else ""
        suite.extend(
            [_case(result, owner + result.topic) for result in report.results_of(compiler)]
        )
        ElementTree.indent(suite, level=1)
        text = ElementTree.tostring(suite, encoding="unicode")
        yield f"  {_NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], text)}\n"
    yield "</testsuites>\n"


def _totals(report: Report, compiler: str | None) -> dict[str, str]:
    score = report.score(compiler)
    seconds = sum(result.seconds for result in report.results_of(compiler))
    counts = {"tests": sum(score), "failures": score.failed, "errors": 0, "skipped": score.skipped}
    texts = {key: str(count) for key, count in counts.items()}
    return {"name": compiler or "diybench", **texts, "time": f"{seconds:.3f}"}


def _case(result: Result, group: str) -> Element:
    time = f"{result.seconds:.3f}"
    case = Element("testcase", classname=group, name=result.name, file=result.path, time=time)
    if result.status == "skipped":
        SubElement(case, "skipped", message=result.message)
    elif result.status == "failed":
        kind = result.verdict.value
        failure = SubElement(case, "failure", type=kind, message=f"{kind}: {result.message}")
        failure.text = explain(result)
    return case
