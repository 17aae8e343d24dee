"""What is known of each valid case: what it is made of, and how far it got."""

from __future__ import annotations

from typing import NamedTuple

from diybench.compiler.diagnostics import BuildError
from diybench.compiler.source import Source
from diybench.conformance.cases import ASSEMBLY, CaseError, CaseFile
from diybench.conformance.cases.loading import load_case
from diybench.conformance.constructs import constructs_of
from diybench.conformance.constructs.construct import ANY_PROGRAM, Construct, Uses
from diybench.conformance.runner.results import Result
from diybench.conformance.runner.symptoms import Stage, Symptom, stage_of, symptom_of, words_in

_WHOLE_PROGRAMS = "programs"


class Specimen(NamedTuple):
    """A case as it is for every compiler."""

    file: CaseFile
    text: str
    """Of the case's own file, as are `uses`."""
    uses: Uses
    constructs: frozenset[Construct]
    """Those of the files that it links, too."""
    is_one_file: bool

    @property
    def words(self) -> frozenset[str]:
        """On the lines that hold code."""
        lines = self.text.split("\n")
        numbers = set().union(*self.uses.values())
        return words_in(" ".join(lines[number - 1] for number in numbers if number <= len(lines)))


def read_specimen(file: CaseFile) -> Specimen | None:
    """None for a case that can no longer be read."""
    try:
        units = [
            unit for unit in load_case(file).units if unit.language == file.language != ASSEMBLY
        ]
        sources = [Source.decode(unit.name, unit.data) for unit in units]
        uses = [constructs_of(source, file.language) for source in sources]
    except (BuildError, CaseError, RecursionError):
        return None
    if not sources:
        return None
    constructs = frozenset({ANY_PROGRAM}.union(*uses))
    return Specimen(file, sources[0].text, uses[0], constructs, len(sources) == 1)


class Observation(NamedTuple):
    specimen: Specimen
    result: Result
    stage: Stage
    symptom: Symptom
    constructs: frozenset[Construct]
    """The specimen's, or once it is shrunk just those that are left."""
    at_rejected_line: frozenset[Construct] = frozenset()
    is_shrunk: bool = False

    @property
    def name(self) -> str:
        return self.result.name

    @property
    def reason(self) -> str:
        """The kind of the sanitizer's finding, if it has one."""
        stop = self.result.finding or self.result.stop
        return stop.finding.kind if stop and stop.finding else ""

    @property
    def reason_in_words(self) -> str:
        stop = self.result.finding or self.result.stop
        return stop.message if stop and stop.finding else ""

    @property
    def is_whole_program(self) -> bool:
        return is_whole_program(self.result)


def is_whole_program(result: Result) -> bool:
    return result.topic.rpartition("/")[2] == _WHOLE_PROGRAMS


def observe(specimen: Specimen, result: Result, vocabulary: frozenset[str]) -> Observation:
    # A parser may read on to the next line before it complains.
    near = {result.line - 1, result.line} if result.line else set()
    located = frozenset(construct for construct, lines in specimen.uses.items() if lines & near)
    symptom = symptom_of(result, vocabulary)
    return Observation(specimen, result, stage_of(result), symptom, specimen.constructs, located)
