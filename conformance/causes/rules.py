"""The checklist of the rules that a compiler does not enforce, from the invalid cases it fails."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable

from diybench.conformance.causes.diagnosis import Rule
from diybench.conformance.runner.results import Result, Verdict

_DIRECTIVE = re.compile(r"[^\w\s]+\s*error[-+\d ]*:.*")
_EXPECTED_WORDS = re.compile(r'\("(?!expected)(.*)"\)$')
_PARTICULARS = re.compile(r"`[^`]*`|\d+|s\b|\s")


def broken_rules(failures: Iterable[Result]) -> tuple[Rule, ...]:
    """Those that spoil the most cases come first."""
    breaking: dict[tuple[str, Verdict], list[Result]] = defaultdict(list)
    for result in failures:
        breaking[_habit(result) or _missing_check(result), result.verdict].append(result)
    return tuple(sorted(map(_rule, breaking.values()), key=lambda rule: -len(rule.cases)))


def _rule(results: list[Result]) -> Rule:
    cases, verdict = tuple(result.name for result in results), results[0].verdict.value
    if habit := _habit(results[0]):
        return Rule(habit, cases, verdict)
    plainest = min(results, key=lambda result: len(result.purpose))
    line = _DIRECTIVE.sub("", plainest.source_line).strip()
    return Rule(plainest.purpose or plainest.name, cases, verdict, line)


def _missing_check(result: Result) -> str:
    """Cases that expect one diagnostic of ours, other than a syntax error, lack one check."""
    words = _EXPECTED_WORDS.search(result.message)
    return (words and _PARTICULARS.sub("", words[1])) or result.name


def _habit(result: Result) -> str:
    """For a compiler that saw the mistake, and then did the wrong thing about it."""
    if result.verdict is Verdict.LEFT_OUTPUT:
        return "After an error, leave no output file."
    if result.verdict is Verdict.WRONGLY_ACCEPTED and result.errors:
        return "After an error, exit with a status other than 0."
    return ""
