"""Finds what a case asks of a compiler without saying so."""

import math
import re
from contextlib import suppress
from unittest import mock

from diybench.compiler.source import Source
from diybench.conformance.cases import ASSEMBLY
from diybench.conformance.cases.directives import line_comments
from diybench.conformance.cases.redaction import redacted
from diybench.conformance.constructs import constructs_of
from diybench.conformance.constructs.construct import REFUSED, Level
from diybench.conformance.constructs.diy import Reading
from diybench.conformance.reference.arithmetic import Arithmetic
from diybench.conformance.reference.memory import Unpredictable
from diybench.conformance.reference.rulings import Ruling, written_reliances
from support.subjects import SUBJECTS

# A program that is refused has no tree, so its constructs are told by how they are spelled.
_DIY_SPELLINGS = {
    "a block with no statements": r"\{\s*\}",
    "a `for` loop": r"\bfor\b",
    "a `do` loop": r"\bwhile\b",
    "`else`": r"\belse\b",
    "a `const` global": r"\bconst\b",
    "the type `void *`": r"\bvoid \*",
    "a global string with an initialiser": r"(?m)^string \w+ :=",
    "a global number with an initialiser": r"(?m)^number \w+ :=",
    "a global pointer with an initialiser": r"\w \*\w+ :=",
    "assigning through `*`": r"(?m)^\s*\*\w+ :=",
    "reserving memory with `#`": "#",
    "`++` or `--`": r"\+\+|--",
    "the factorial `!`": "!",
}
_PROCEDURAL_SPELLINGS = {
    "a block with no statements": r"\{\s*\}",
    "a `for` loop": r"\bfor\b",
    "a `while` loop": r"\bwhile\b",
    "an `if` with several branches": r"\belse\b",
    "indexing an array": r"(def\w+|[iuf]\d\d|bool|char|str) \w+\[\d",
    "`&&`": r"&&|\|\|",
}
SPELLINGS = {
    "diy": _DIY_SPELLINGS,
    "factorial": _DIY_SPELLINGS,
    "gorm": _PROCEDURAL_SPELLINGS,
    "lisc": _PROCEDURAL_SPELLINGS,
    "progz": {
        "a block with no statements": r"\{\s*\}",
        "a loop": r"\$",
        "a conditional with two branches": r"\b_\b",
        "indexing an array": r"\[",
    },
    "vm": {},
}

# What the diy manual does not promise, beside the rulings that the interpreter notes.
_BEYOND_THE_MANUAL = {
    "assigning through `*`",
    "a forward declaration of a variable",
    "an empty statement",
    "a line break inside a string",
    "a file with no line break at its end",
    "two unary operators on one operand",
    "the escape `\\\\`",
}
_STEPS = 2_000


def sources_of(case):
    """As another compiler is given them."""
    units = (unit for unit in case.units if unit.language != ASSEMBLY)
    return [Source.decode(unit.name, redacted(unit)) for unit in units]


def notable_constructs(case, language):
    found = set()
    for source in sources_of(case):
        uses = constructs_of(source, language)
        if REFUSED in uses:
            rest = constructs_of(_without_lines(source, uses[REFUSED]), language)
            found |= _spelled(source, language) | _notable(uses)
            # Taking the faulty line out may itself leave a block empty.
            found |= _notable(rest) - SPELLINGS[language].keys()
        else:
            found |= _notable(uses)
    return found


def _notable(uses):
    return {used.title for used in uses if used.level is Level.NOTABLE and used != REFUSED}


def _spelled(source, language):
    code = source.text
    for _, comment in line_comments(code, language):
        code = code.replace(comment, "")
    code = re.sub(r'"(?:[^"\\\n]|\\.)*"', '""', code)
    return {title for title, pattern in SPELLINGS[language].items() if re.search(pattern, code)}


def _without_lines(source, numbers):
    lines = source.text.split("\n")
    kept = (line for number, line in enumerate(lines, 1) if number not in numbers)
    return Source(source.name, "\n".join(kept))


def named_subjects(name, case, language):
    """By what a student reads when the case fails: its name and its description."""
    said = re.sub(r"[\W_]+", " ", f"{name.partition('/')[2]} {case.purpose} ").lower()
    return [
        subject
        for subject in SUBJECTS[language]
        if all(re.search(rf"\b(?:{words})", said) for words in subject.words)
    ]


def unnamed(constructs, subjects):
    allowed = [pattern for subject in subjects for pattern in (subject.constructs, subject.needs)]
    return {title for title in constructs if not any(re.fullmatch(p, title) for p in allowed)}


def rulings_relied_on(case, language):
    """By a valid diy or factorial case."""
    found = set()
    for source in sources_of(case):
        reading = Reading(source, language)
        reliances = set(written_reliances(reading.program))
        if not (case.args or case.stdin):
            with suppress(Unpredictable):
                reliances |= _reliances_when_run(reading)
        found |= {reliance.ruling.value for reliance in reliances}
        found |= {construct.title for construct in reading.uses} & _BEYOND_THE_MANUAL
        found |= {f"only a warning: {warning.message}" for warning in reading.warnings}
    return found


def _reliances_when_run(reading):
    """Inexact arithmetic counts only where rounding another way would change the output."""
    exact = reading.run(_STEPS)
    if Ruling.ROUNDING in exact.rulings and all(
        _output_when_rounding(reading, towards) == exact.stdout for towards in (-math.inf, math.inf)
    ):
        return {found for found in exact.reliances if found.ruling is not Ruling.ROUNDING}
    return exact.reliances


def _output_when_rounding(reading, towards):
    def on_numbers(_, symbol, left, right):
        inexact = []
        result = to_nearest(Arithmetic(inexact.append), symbol, left, right)
        return math.nextafter(result, towards) if inexact else result

    to_nearest = Arithmetic.on_numbers
    with mock.patch.object(Arithmetic, "on_numbers", on_numbers):
        return reading.run(_STEPS).stdout
