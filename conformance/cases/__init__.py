"""A case: a program, what it is given, and what it must do."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple

SUITES = Path(__file__).resolve().parent.parent / "suites"
ASSEMBLY = "asm"
"""Stands for the language of a file that needs no compiler."""

RULING = "ruling"
"""Tags a case that depends on our decision where the manual is silent."""
EXACT = "exact"
"""Tags a case whose .in and .out files are bytes, and not text that an editor may have changed."""


class CaseError(Exception):
    """The case itself is at fault, or there is no case."""


class CaseFile(NamedTuple):
    """A case that has been found and not yet read."""

    name: str
    topic: str
    path: Path
    language: str

    @property
    def is_bundled(self) -> bool:
        return self.path.resolve().is_relative_to(SUITES)

    def beside(self, suffix: str) -> Path:
        """The .in or .out file: in capitals, with Notepad's .txt, or in a folder `expected`."""
        usual = self.path.with_suffix(suffix)
        others = (self.path.with_suffix(each) for each in (suffix.upper(), f"{suffix}.txt"))
        places = (usual, *others, usual.parent / "expected" / usual.name)
        return next(filter(Path.exists, places), usual)


class Unit(NamedTuple):
    """One file of a program, as it was saved."""

    name: str
    language: str
    data: bytes


class Complaint(NamedTuple):
    """A diagnostic that the compiler must give."""

    severity: Literal["error", "warning"]
    file: str
    line: int
    words: str


class Case(NamedTuple):
    units: tuple[Unit, ...]
    """The case's own file, then those that it links."""
    stdout: bytes | None = None
    """None when the output is not checked."""
    status: int = 0
    stderr: tuple[str, ...] = ()
    """Phrases that the program's standard error must hold."""
    stdin: bytes = b""
    args: tuple[str, ...] = ()
    environment: tuple[str, ...] = ()
    files: Mapping[str, bytes] = {}
    invalid: bool = False
    complaints: tuple[Complaint, ...] = ()
    tags: frozenset[str] = frozenset()
    sections: tuple[str, ...] = ()

    @classmethod
    def of_text(cls, name: str, language: str, text: str, stdout: bytes | None = None) -> Case:
        """A case that exists only in memory. Comments in the text are not read."""
        return cls((Unit(name, language, text.encode()),), stdout, tags=frozenset({EXACT}))

    @property
    def must_run(self) -> bool:
        """False when nothing is said of a run, so that the file need not be a whole program."""
        given = self.stdin or self.args or self.environment or self.files
        return bool(given or self.stdout is not None or self.status or self.stderr)
