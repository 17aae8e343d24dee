"""The constructs of diy and factorial: as written, as typed, and as they turn out when run."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.diy import checked
from diybench.compiler.languages.diy.checker import check
from diybench.compiler.languages.diy.dialect import Dialect
from diybench.compiler.languages.diy.lexer import tokenize
from diybench.compiler.languages.diy.parser import parse
from diybench.compiler.source import Source
from diybench.conformance.constructs.construct import Uses
from diybench.conformance.constructs.diy.typed import record_typed
from diybench.conformance.constructs.diy.values import ValueWatcher
from diybench.conformance.constructs.diy.written import record_written
from diybench.conformance.reference.interpreter import MOST_STEPS, Prediction, interpret
from diybench.conformance.reference.memory import Unpredictable

_STEPS_WATCHED = 150
"""A program has shown most of its kinds of value by then."""


class Reading:
    """One pass of the front end over a file, and the constructs found. May raise CompileError."""

    def __init__(self, source: Source, language: str = "diy") -> None:
        dialect = Dialect.FACTORIAL if language == "factorial" else Dialect.DIY
        reporter = Reporter(source)
        self._source = source
        self._tokens = tokenize(reporter)
        self._file = parse(reporter, dialect, self._tokens)
        self.program: checked.Program = check(self._file, reporter, dialect)
        reporter.raise_errors()
        self.warnings = reporter.sorted()
        self._found_by_running: Uses = {}

    @cached_property
    def uses(self) -> Uses:
        """Ask after any `run`."""
        uses = dict(self._found_by_running)
        record_written(uses, self._source, self._tokens, self._file)
        record_typed(uses, self._source, self.program)
        return uses

    def run(self, most_steps: int = MOST_STEPS) -> Prediction:
        """Notes the constructs that depend on values, even when it raises Unpredictable."""
        if self.warnings:
            raise Unpredictable(f"it draws a warning: {self.warnings[0].message}")
        watcher = ValueWatcher(self._found_by_running, self.program)
        return interpret(self.program, most_steps, watcher.see)


def uses_in(source: Source, language: str) -> Uses:
    reading = Reading(source, language)
    with suppress(Unpredictable):
        reading.run(_STEPS_WATCHED)
    return reading.uses
