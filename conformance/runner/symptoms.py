"""What stays the same while two programs fail in the same way."""

from __future__ import annotations

import re
from collections.abc import Set
from enum import IntEnum
from typing import NamedTuple

from diybench.conformance.runner.results import Result, Verdict


class Stage(IntEnum):
    """How far a program got. One that fails at a stage has got past those before it."""

    COMPILING = 0
    ASSEMBLING = 1
    LINKING = 2
    RUNNING = 3
    DONE = 4


_STAGES = {
    Verdict.WRONGLY_REJECTED: Stage.COMPILING,
    Verdict.COMPILER_CRASHED: Stage.COMPILING,
    Verdict.COMPILER_HUNG: Stage.COMPILING,
    Verdict.BAD_ASSEMBLY: Stage.ASSEMBLING,
    Verdict.LINK_ERROR: Stage.LINKING,
    Verdict.PASSED: Stage.DONE,
}
# Quotations, file names, and words with a digit: line numbers, addresses and labels.
_PARTICULARS = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\[[^\]]*\]|[\w-]+\.\w+|\w*\d\w*""")
_WORD = re.compile(r"[^\W\d_]\w{2,}")


class Symptom(NamedTuple):
    verdict: Verdict
    words: str = ""
    """Of the error or the fault, without those that depend on the program."""


def stage_of(result: Result) -> Stage:
    if result.verdict is Verdict.BAD_ASSEMBLY and not result.diagnostics:
        return Stage.COMPILING  # It wrote no file.
    return _STAGES.get(result.verdict, Stage.RUNNING)


def complaint_of(result: Result) -> str:
    """The one line that says most about a failure."""
    if stage_of(result) is Stage.RUNNING:
        return result.stop.message if result.stop else result.message
    errors = [found.message for found in result.diagnostics if found.severity == "error"]
    errors = errors or list(result.errors) or [result.message]
    # A dying process explains itself last.
    return errors[-1 if result.verdict is Verdict.COMPILER_CRASHED else 0].strip()


def symptom_of(result: Result, vocabulary: Set[str] = frozenset()) -> Symptom:
    """`vocabulary` holds the programs' own words, which a compiler may repeat without quotes."""
    if result.verdict in (Verdict.TIME_OUT, Verdict.OUTPUT_FLOOD):
        return Symptom(Verdict.TIME_OUT)
    if result.stop and result.stop.finding:
        return Symptom(result.verdict, result.stop.finding.kind)
    if stage_of(result) is Stage.RUNNING:
        message = result.stop.message if result.stop else ""
        text, vocabulary = re.sub(r"\(.*?\)|`.*?`", "", message), frozenset()
    else:
        text = complaint_of(result)
    words = _WORD.findall(_PARTICULARS.sub(" ", text))
    return Symptom(result.verdict, " ".join(word for word in words if word not in vocabulary))


def words_in(text: str) -> frozenset[str]:
    return frozenset(_WORD.findall(text))
