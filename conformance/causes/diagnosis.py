"""What is wrong with one compiler, as plain data that can be saved, read back and merged."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Example(NamedTuple):
    case: str
    """The name of the case that it was taken from."""
    source: str
    expected: str
    actual: str
    is_shrunk: bool = False
    first_line: int = 1
    """The number of the source's first line: a case's opening comments are left out."""
    marked: tuple[int, ...] = ()
    """The lines that hold the construct."""

    @property
    def size(self) -> int:
        return len(self.source.splitlines())


class Cause(NamedTuple):
    title: str
    """The same for every compiler with this bug."""
    cases: tuple[str, ...]
    verdict: str = ""
    """The commonest among its cases."""
    passing: int = 0
    """The cases that have the construct and get past this failure all the same."""
    reason: str = ""
    """What the sanitizer says of most of its cases."""
    example: Example | None = None
    stage: str = ""
    """Where its cases fail: "compiling", "assembling", "linking" or "running"."""
    hint: str = ""
    """Another construct that fits its cases as well, or the assembler's or linker's advice."""


class Rule(NamedTuple):
    """One that the compiler does not enforce."""

    title: str
    cases: tuple[str, ...]
    verdict: str = ""
    line: str = ""
    """Source text that breaks it."""


class Diagnosis(NamedTuple):
    """Each failing case is in it once."""

    causes: tuple[Cause, ...] = ()
    """Largest first."""
    rules: tuple[Rule, ...] = ()
    programs: tuple[str, ...] = ()
    """The whole programs that no cause explains."""
    ungrouped: tuple[str, ...] = ()

    def leftovers(self) -> list[tuple[str, tuple[str, ...]]]:
        """The valid cases that no cause explains, under their headings."""
        kinds = {"Not grouped": self.ungrouped, "Whole programs, to look at last": self.programs}
        return [(heading, names) for heading, names in kinds.items() if names]

    def to_json(self) -> dict[str, Any]:
        return {
            "causes": [
                cause._asdict() | {"example": cause.example and cause.example._asdict()}
                for cause in self.causes
            ],
            "rules": [rule._asdict() for rule in self.rules],
            "whole_programs": list(self.programs),
            "ungrouped": list(self.ungrouped),
        }

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Diagnosis:
        """Any key may be missing. Raises ValueError for one of the wrong shape."""
        return cls(
            tuple(_record(Cause, cause) for cause in _list_of(dict, entry.get("causes", ()))),
            tuple(_record(Rule, rule) for rule in _list_of(dict, entry.get("rules", ()))),
            _list_of(str, entry.get("whole_programs", ())),
            _list_of(str, entry.get("ungrouped", ())),
        )


def _list_of(kind: type, value: object) -> tuple[Any, ...]:
    if not isinstance(value, (list, tuple)) or not all(isinstance(item, kind) for item in value):
        raise ValueError(f"its causes hold {value!r:.40} where a list belongs")
    return tuple(value)


def _record(record: Any, entry: Mapping[str, Any]) -> Any:
    """Fields that a later version adds are passed over."""
    fields: dict[str, object] = {}
    for name in record._fields:
        default = record._field_defaults.get(name, "")
        value = entry.get(name, record._field_defaults.get(name))
        if name in ("cases", "marked"):
            value = _list_of(str if name == "cases" else int, value)
        elif name == "example" and isinstance(value, dict):
            value = _record(Example, value)
        elif not isinstance(value, type(default)):
            raise ValueError(f"its causes have a bad `{name}`: {value!r:.40}")
        fields[name] = value
    return record(**fields)


def ranked(causes: Iterable[Cause]) -> tuple[Cause, ...]:
    return tuple(sorted(causes, key=lambda cause: (-len(cause.cases), cause.title)))


def merged(diagnoses: Iterable[Diagnosis]) -> Diagnosis:
    """Those of one compiler on several shares of the cases, joined by title."""
    diagnoses = list(diagnoses)
    causes: dict[tuple[str, str], list[Cause]] = defaultdict(list)
    rules: dict[str, list[Rule]] = defaultdict(list)
    for diagnosis in diagnoses:
        for cause in diagnosis.causes:
            causes[cause.title, cause.stage].append(cause)
        for rule in diagnosis.rules:
            rules[rule.title].append(rule)
    return Diagnosis(
        ranked(map(_joined, causes.values())),
        tuple(
            same[0]._replace(cases=_union(rule.cases for rule in same)) for same in rules.values()
        ),
        _union(diagnosis.programs for diagnosis in diagnoses),
        _union(diagnosis.ungrouped for diagnosis in diagnoses),
    )


def _joined(causes: list[Cause]) -> Cause:
    examples = [cause.example for cause in causes if cause.example]
    return max(causes, key=lambda cause: len(cause.cases))._replace(
        cases=_union(cause.cases for cause in causes),
        passing=sum(cause.passing for cause in causes),
        example=min(examples, key=lambda found: (not found.is_shrunk, found.size), default=None),
    )


def _union(lists: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(sorted(set().union(*lists)))


class CommonCause(NamedTuple):
    title: str
    compilers: tuple[str, ...]
    cases: int
    """Summed over those compilers."""


def common_causes(diagnoses: Mapping[str, Diagnosis]) -> list[CommonCause]:
    """The causes that several of a class's compilers share, the most widespread first."""
    sizes: dict[str, Counter[str]] = defaultdict(Counter)
    for compiler, diagnosis in diagnoses.items():
        for cause in diagnosis.causes:
            sizes[cause.title][compiler] += len(cause.cases)
    found = [CommonCause(title, tuple(size), sum(size.values())) for title, size in sizes.items()]
    shared = (cause for cause in found if len(cause.compilers) > 1)
    return sorted(shared, key=lambda cause: (-len(cause.compilers), -cause.cases, cause.title))
