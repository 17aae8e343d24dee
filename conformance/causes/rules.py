"""The checklist of the rules that a compiler does not enforce, from the invalid cases it fails."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable

from diybench.conformance.causes.diagnosis import Rule
from diybench.conformance.runner.results import Result, Verdict

_DIRECTIVE = re.compile(r"[^\w\s]+\s*error[-+\d ]*:.*")


def broken_rules(failures: Iterable[Result]) -> tuple[Rule, ...]:
    """The habits that spoil many cases come first, and then the rules in the suite's order."""
    breaking: dict[tuple[str, Verdict], list[Result]] = defaultdict(list)
    for result in failures:
        breaking[_habit(result) or result.purpose or result.name, result.verdict].append(result)
    rules = [
        Rule(
            title,
            tuple(result.name for result in results),
            verdict.value,
            "" if _habit(results[0]) else _DIRECTIVE.sub("", results[0].source_line).strip(),
        )
        for (title, verdict), results in breaking.items()
    ]
    return tuple(sorted(rules, key=lambda rule: -len(rule.cases)))


def _habit(result: Result) -> str:
    """For a compiler that saw the mistake, and then did the wrong thing about it."""
    if result.verdict is Verdict.LEFT_OUTPUT:
        return "After an error, leave no output file."
    if result.verdict is Verdict.WRONGLY_ACCEPTED and result.errors:
        return "After an error, exit with a status other than 0."
    return ""
