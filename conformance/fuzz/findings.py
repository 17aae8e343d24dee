"""A program that a compiler gets wrong, and the case that it is saved as."""

from __future__ import annotations

from typing import NamedTuple

from diybench.compiler.languages.diy.lexer import KEYWORDS
from diybench.conformance.cases import EXACT, RULING
from diybench.conformance.constructs.construct import Construct
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.printer import own_lines
from diybench.conformance.fuzz.program import Program
from diybench.conformance.reference.library import ROUTINES
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.outputs import as_text
from diybench.conformance.runner.results import Result
from diybench.conformance.runner.symptoms import Symptom, symptom_of
from diybench.emulator.unpacking import unpacks_to

# The generator's other names hold a digit.
_VOCABULARY = frozenset({*KEYWORDS, *ROUTINES, "entry", "argc", "argv", "envp"})


@unpacks_to(6)
class Finding(NamedTuple):
    seed: int
    compiler: Compiler
    program: Program
    result: Result
    is_shrunk: bool = False
    duplicates: tuple[int, ...] = ()
    """The seeds of other programs that seem to show the same bug."""
    suspect: Construct | None = None
    """What later programs did without."""
    variants: tuple[Finding, ...] = ()
    """Other small programs that seem to show the same bug, each with its own suspect."""

    @property
    def cases(self) -> tuple[Finding, ...]:
        return self, *self.variants

    @property
    def suspects(self) -> list[Construct]:
        return list(dict.fromkeys(case.suspect for case in self.cases if case.suspect))

    @property
    def symptom(self) -> Symptom:
        return symptom_of(self.result, _VOCABULARY)

    @property
    def lines(self) -> int:
        """Apart from library declarations."""
        return len(own_lines(syntax.read(self.program.source)))

    @property
    def file_name(self) -> str:
        return f"{self.result.verdict.name.lower()}_{self.seed}.diy"

    @property
    def case_text(self) -> str:
        """The source file of a conformance case, whose .out file is `program.expected.stdout`."""
        expected = self.program.expected
        tags = [RULING] * bool(expected.rulings)
        tags += [EXACT] * (as_text(expected.stdout) != expected.stdout)
        comments = [f"Found by diybench fuzz, from seed {self.seed}."]
        comments += [f"tags: {', '.join(tags)}"] * bool(tags)
        comments += [f"exit: {expected.status}"] * bool(expected.status)
        return "".join(f"== {comment}\n" for comment in comments) + self.program.source.text
