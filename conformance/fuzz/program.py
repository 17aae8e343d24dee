"""A diy program together with what it must print, and the verdict on a compiler for it."""

from __future__ import annotations

from typing import NamedTuple

from diybench.compiler.source import Source
from diybench.conformance.cases import Case
from diybench.conformance.reference.interpreter import Prediction
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.judge import judge
from diybench.conformance.runner.results import Result
from diybench.conformance.runner.settings import Settings

# A program that is compiled wrongly often spins, and must not cost a time-out at each try. These
# leave room for the dearest step, printing the smallest number, and for the plainest code.
_BASE_INSTRUCTIONS, _INSTRUCTIONS_PER_STEP = 200_000, 5_000
_SPARE_OUTPUT = 1 << 10


class Program(NamedTuple):
    source: Source
    expected: Prediction

    def judge(self, compiler: Compiler, settings: Settings, language: str = "diy") -> Result:
        case = Case.of_text(self.source.name, language, self.source.text, self.expected.stdout)
        instructions = _BASE_INSTRUCTIONS + _INSTRUCTIONS_PER_STEP * self.expected.steps
        limits = settings.limits._replace(instructions=instructions, output=_SPARE_OUTPUT)
        case = case._replace(status=self.expected.status)
        return judge(case, compiler, settings._replace(limits=limits))
