"""Finds the cases under some paths, names them, and selects among them."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.source import StrPath
from diybench.conformance.cases import ASSEMBLY, SUITES, CaseError, CaseFile
from diybench.conformance.cases.loading import INVALID_FOLDERS, language_by_extension, linked_paths

_MAX_WORDS = 250
"""So that brackets cannot nest deeper than Python's stack."""


def discover(paths: Sequence[StrPath] = (), language: str | None = None) -> list[CaseFile]:
    """The cases in order of name; with no path, the bundled ones.

    `language` picks among the files in a folder, and overrides the extension of a named file.
    """
    roots = [Path(path) for path in paths] or [SUITES / (language or "")]
    found: dict[Path, tuple[Path, str]] = {}
    for root in roots:
        sources = _sources_in(root, language) if root.is_dir() else [_named_source(root, language)]
        if not sources:
            raise CaseError(f"{root}: no cases here: no file ends in {_extensions(language)}")
        for path, its_language in sources:
            found.setdefault(_absolute(path), (path, its_language))
    links = {key: set(map(_absolute, linked_paths(*source))) for key, source in found.items()}
    # A helper that links files itself stays, so that a ring of links cannot vanish unreported.
    for helper in set().union(*links.values()):
        if not links.get(helper):
            found.pop(helper, None)
    return sorted(_name_cases(found, _common_folder(roots)))


def select(files: Sequence[CaseFile], expression: str) -> list[CaseFile]:
    """Those whose names match, as in `(loops or strings/) and not invalid`."""
    parts = re.split(r"([()]|(?<![^\s()])(?:and|or|not)(?![^\s()]))", expression.lower())
    words = [part.strip() for part in reversed(parts) if part.strip()]
    names = {file.name for file in files}

    def takes(word: str) -> bool:
        return words[-1:] == [word] and bool(words.pop())

    def either() -> set[str]:
        """either: both {'or' both}"""
        found = both()
        while takes("or"):
            found |= both()
        return found

    def both() -> set[str]:
        """both: term {'and' term}"""
        found = term()
        while takes("and"):
            found &= term()
        return found

    def term() -> set[str]:
        """term: 'not' term | '(' either ')' | phrase"""
        if takes("not"):
            return names - term()
        if takes("("):
            found = either()
            if not takes(")"):
                raise CaseError(f"a `(` is never closed in `{expression}`")
            return found
        phrase = words.pop() if words else ""
        return {name for name in names if phrase in name.lower()}

    if len(words) > _MAX_WORDS:
        raise CaseError(f"the selection has more than {_MAX_WORDS} words")
    chosen = either()
    if words:
        raise CaseError(f"expected `and` or `or` before `{words[-1]}` in `{expression}`")
    return [file for file in files if file.name in chosen]


def shard(files: Sequence[CaseFile], index: int, count: int) -> list[CaseFile]:
    """Share `index` of `count`, from 1. Cases are dealt in turn, so that shares cost alike."""
    return list(files[index - 1 :: count])


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _extensions(language: str | None) -> str:
    if language:
        return LANGUAGES[language].extension
    return ", ".join(each.extension for each in LANGUAGES.values()) + " or .asm"


def _named_source(path: Path, language: str | None) -> tuple[Path, str]:
    if not path.exists():
        raise CaseError(f"{path}: no such file or folder")
    by_extension = language_by_extension(path)
    chosen = by_extension if by_extension == ASSEMBLY else language or by_extension
    if not chosen:
        raise CaseError(f"{path}: not a case: its name does not end in {_extensions(None)}")
    return path, chosen


def _sources_in(root: Path, language: str | None) -> list[tuple[Path, str]]:
    def unreadable(error: OSError) -> NoReturn:
        raise CaseError(f"{error.filename}: cannot read the folder: {error.strerror}")

    sources = []
    for folder, subfolders, names in os.walk(root, onerror=unreadable):
        subfolders[:] = [name for name in subfolders if not _is_tooling(Path(folder, name))]
        paths = [Path(folder, name) for name in names if not name.startswith(".")]
        here = [(path, kind) for path in paths if (kind := language_by_extension(path))]
        # `compile` leaves name.asm beside name.diy.
        stems = {path.stem for path, kind in here if kind != ASSEMBLY}
        sources += [
            (path, kind)
            for path, kind in here
            if language in (None, kind) and not (kind == ASSEMBLY and path.stem in stems)
        ]
    return sources


def _is_tooling(folder: Path) -> bool:
    """A virtual environment in a project holds our own suites and library."""
    return folder.name.startswith(".") or os.path.exists(folder / "pyvenv.cfg")


def _common_folder(roots: Sequence[Path]) -> Path | None:
    folders = [_absolute(root if root.is_dir() else root.parent) for root in roots]
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:  # They are on different drives.
        return None


def _name_cases(found: dict[Path, tuple[Path, str]], base: Path | None) -> Iterator[CaseFile]:
    """A bundled case has one name however it was reached. Others are named from `base`."""
    stems = Counter(absolute.with_suffix("") for absolute in found)
    for absolute, (path, language) in found.items():
        origin = SUITES if absolute.is_relative_to(SUITES) else base
        relative = absolute.relative_to(origin) if origin else absolute
        name = relative if stems[absolute.with_suffix("")] > 1 else relative.with_suffix("")
        folder = relative.parent
        if folder.name in ("valid", *INVALID_FOLDERS):
            folder = folder.parent
        topic = folder.as_posix() if folder.parts or not base else base.name
        yield CaseFile(name.as_posix(), topic, path, language)
