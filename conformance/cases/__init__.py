"""A case: a program, what it is given, and what it must do."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple

SUITES = Path(__file__).resolve().parent.parent / "suites"
ASSEMBLY = "asm"
"""Stands for the language of a file that needs no compiler: assembly, or another link input."""

RULING = "ruling"
"""Tags a case that depends on our decision where the manual is silent."""
EXACT = "exact"
"""Tags a case whose .in and .out files are bytes, and not text that an editor may have changed."""
BORROWED_SUITES = {"factorial": "diy"}
"""A dialect also takes the bundled cases of its language, but for those tagged as in `diy-only`."""


class CaseError(Exception):
    """The case itself is at fault, or there is no case."""


class NoCases(CaseError):
    """A path holds none."""


def is_bundled(path: Path) -> bool:
    real = os.path.normcase(os.path.realpath(path)) + os.sep
    return real.startswith(os.path.normcase(SUITES) + os.sep)


def is_borrowed(path: Path, language: str | None) -> bool:
    """Whether the path is in the bundled suite of which `language` is a dialect."""
    lender = BORROWED_SUITES.get(language or "")
    return lender is not None and path.resolve().is_relative_to(SUITES / lender)


def companion(source: Path, suffix: str) -> Path:
    """The .in or .out file, or else where it belongs. It may be in capitals, or end in .txt.

    What is called `expected`, a folder or `name.expected`, comes before the .out beside the source,
    which may be a run's output.
    """
    folders = [os.path.dirname(source)]  # Strings, since pathlib would be a tenth of a case's cost.
    if os.path.isdir(expected := os.path.join(folders[0], "expected")):
        folders.insert(0 if suffix == ".out" else 1, expected)
    stem = source.stem
    names = (stem + suffix, stem + suffix.upper(), f"{stem}{suffix}.txt")
    places = [os.path.join(folder, name) for folder in folders for name in names]
    default = places[0]
    if suffix == ".out":
        places[-len(names) : -len(names)] = (os.path.join(at, f"{stem}.expected") for at in folders)
    return Path(next(filter(os.path.exists, places), default))


class CaseFile(NamedTuple):
    """A case that has been found and not yet read."""

    name: str
    topic: str
    path: Path
    language: str
    """One of ours, ASSEMBLY, or the extension of a language that we do not know: ".til"."""

    @property
    def is_bundled(self) -> bool:
        return is_bundled(self.path)

    def beside(self, suffix: str) -> Path:
        return companion(self.path, suffix)


class Unit(NamedTuple):
    """One file of a program, as it was saved."""

    name: str
    language: str
    data: bytes


class ExpectedDiagnostic(NamedTuple):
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
    expected_diagnostics: tuple[ExpectedDiagnostic, ...] = ()
    tags: frozenset[str] = frozenset()
    sections: tuple[str, ...] = ()
    purpose: str = ""
    """The description in its opening comments."""

    @classmethod
    def of_text(cls, name: str, language: str, text: str, stdout: bytes | None = None) -> Case:
        """A case that exists only in memory. Comments in the text are not read."""
        return cls((Unit(name, language, text.encode()),), stdout, tags=frozenset({EXACT}))

    @property
    def must_run(self) -> bool:
        """False when nothing is said of a run, so that the file need not be a whole program."""
        given = self.stdin or self.args or self.environment or self.files
        return bool(given or self.stdout is not None or self.status or self.stderr)
