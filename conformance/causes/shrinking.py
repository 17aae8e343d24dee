"""Shrinks one failing case against the compiler, to test a guess and to give an example.

The fuzzer's reducer works on diy's trees. It cannot keep comments, layout or the spelling of a
literal, so where the bug lies in those, and in the other languages, lines are deleted instead.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from diybench.compiler.diagnostics import CompileError
from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.source import Source
from diybench.conformance.cases import Case
from diybench.conformance.causes.observations import Observation, Specimen
from diybench.conformance.constructs import constructs_of
from diybench.conformance.constructs.construct import ANY_PROGRAM, REFUSED, Construct
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.printer import to_source
from diybench.conformance.fuzz.program import Program
from diybench.conformance.fuzz.reducer import GiveUp, shrink
from diybench.conformance.reference.interpreter import MOST_STEPS, predict
from diybench.conformance.reference.library import ROUTINES
from diybench.conformance.reference.memory import Unpredictable
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.judge import judge
from diybench.conformance.runner.results import Result
from diybench.conformance.runner.settings import Settings
from diybench.conformance.runner.symptoms import Stage, symptom_of, words_in

_INTERPRETED = ("diy", "factorial")
_MOST_TRIES = 60


class Experiment(NamedTuple):
    case: Observation
    compiler: Compiler
    settings: Settings
    harmless: frozenset[Construct]
    """What an edit may bring in."""
    seconds: float


class Shrunk(NamedTuple):
    specimen: Specimen
    result: Result


def can_shrink(case: Observation) -> bool:
    """Only the reference interpreter can say what a changed program must print."""
    language = case.specimen.file.language
    is_judged = language in _INTERPRETED or (language in LANGUAGES and case.stage < Stage.LINKING)
    return is_judged and case.specimen.is_one_file and REFUSED not in case.constructs


def run_experiment(experiment: Experiment) -> Shrunk | None:
    """None when no other program was found to fail in the same way."""
    shrinker = _Shrinker(experiment)
    with suppress(GiveUp, RecursionError):
        shrinker.run()
    return shrinker.smallest()


class _Shrinker:
    def __init__(self, experiment: Experiment) -> None:
        self._case = experiment.case
        self._file = experiment.case.specimen.file
        self._language = LANGUAGES[self._file.language]
        self._compiler = experiment.compiler
        self._settings = experiment.settings
        self._allowed = experiment.harmless | experiment.case.constructs
        self._deadline = time.monotonic() + experiment.seconds
        self._tries = 0
        self._source = self._named(experiment.case.specimen.text)
        self._program: Program | None = None
        self._result: Result | None = None
        # Not the vocabulary of all the cases, so the symptom is taken anew.
        self._vocabulary = words_in(self._source.text) | set(ROUTINES)
        self._symptom = symptom_of(experiment.case.result, self._vocabulary)

    def run(self) -> None:
        program = self._predicted(self._source)
        reprinted = program and self._predicted(to_source(syntax.read(self._source)))
        if reprinted and self._is_allowed(reprinted.source) and self._still_fails(reprinted):
            shrink(reprinted, self._still_fails, self._allowed.__contains__)
        elif program or self._case.stage < Stage.LINKING:
            self._delete_lines(program)

    def smallest(self) -> Shrunk | None:
        if not self._result:
            return None
        # The sanitizer's words name lines and variables of the original.
        if self._program and self._case.result.finding:
            settings = self._settings._replace(explain=True)
            again = self._program.judge(self._compiler, settings, self._file.language)
            self._result = self._result._replace(finding=again.finding)
        uses = constructs_of(self._source, self._file.language)
        constructs = frozenset({ANY_PROGRAM, *uses})
        specimen = Specimen(self._file, self._source.text, uses, constructs, is_one_file=True)
        return Shrunk(specimen, self._result)

    def _named(self, text: str) -> Source:
        return Source(f"example{self._language.extension}", text)

    def _predicted(self, source: Source, most_steps: int = MOST_STEPS) -> Program | None:
        with suppress(CompileError, Unpredictable):
            if self._file.language in _INTERPRETED:
                return Program(source, predict(source, most_steps))
        return None

    def _is_allowed(self, source: Source) -> bool:
        return constructs_of(source, self._file.language).keys() <= self._allowed

    def _still_fails(self, program: Program) -> bool:
        program = program._replace(source=self._named(program.source.text))
        judged = partial(program.judge, self._compiler, self._settings, self._file.language)
        if is_alike := self._fails_alike(program.source, judged):
            self._program = program
        return is_alike

    def _fails_alike(self, source: Source, judged: Callable[[], Result]) -> bool:
        self._tries += 1
        if self._tries > _MOST_TRIES or time.monotonic() > self._deadline:
            raise GiveUp
        result = judged()
        if is_alike := symptom_of(result, self._vocabulary) == self._symptom:
            self._source, self._result = source, result
        return is_alike

    def _delete_lines(self, original: Program | None) -> None:
        def adopt(lines: list[str]) -> bool:
            return self._adopt_text(self._named("\n".join(lines)), original)

        lines = self._source.text.split("\n")
        comment = self._language.line_comment
        code = [
            line for line in lines[:-1] if line.strip() and not line.lstrip().startswith(comment)
        ]
        if adopt([*code, lines[-1]]):
            lines = [*code, lines[-1]]
        for start in reversed(range(len(lines) - 1)):
            if adopt(fewer := lines[:start] + lines[_end_of_block(lines, start) :]):
                lines = fewer

    def _adopt_text(self, source: Source, original: Program | None) -> bool:
        if original:
            program = self._predicted(source, original.expected.steps)
            if not program or not program.expected.rulings <= original.expected.rulings:
                return False
            return self._is_allowed(source) and self._still_fails(program)
        # The failure comes before the run, so any valid program will do, and need not run for long.
        settings = self._settings._replace(limits=self._settings.limits._replace(instructions=1))
        case = Case.of_text(source.name, self._file.language, source.text)
        judged = partial(judge, case, self._compiler, settings)
        return self._is_allowed(source) and self._fails_alike(source, judged)


def _end_of_block(lines: list[str], start: int) -> int:
    """Past the line, those that are indented under it, and the line that closes them."""

    def indentation(line: str) -> int:
        return len(line) - len(line.lstrip())

    end = start + 1
    while end < len(lines) and indentation(lines[end]) > indentation(lines[start]):
        end += 1
    is_closed = start + 1 < end < len(lines) and lines[end].lstrip().startswith("}")
    return end + is_closed
