"""Finds the cases under some paths, names them, and selects among them."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.linker.inputs import is_assembly
from diybench.compiler.source import StrPath
from diybench.conformance.cases import (
    ASSEMBLY,
    BORROWED_SUITES,
    SUITES,
    CaseError,
    CaseFile,
    NoCases,
    is_borrowed,
)
from diybench.conformance.cases.inference import infer_extension
from diybench.conformance.cases.loading import linked_paths, tags_of
from diybench.conformance.cases.naming import (
    INVALID_FOLDERS,
    course_topic,
    is_companion,
    is_foreign,
    language_of_extension,
)

_MAX_WORDS = 250
"""So that brackets cannot nest deeper than Python's stack."""
_OUR_EXTENSIONS = ", ".join(language.extension for language in LANGUAGES.values()) + " or .asm"
_OTHER_LANGUAGES = "for another language, give --compiler"


class _Found(NamedTuple):
    path: Path
    language: str


def discover(
    paths: Sequence[StrPath] = (),
    language: str | None = None,
    extension: str | None = None,
    any_language: bool = False,
    helpers: Iterable[StrPath] = (),
) -> list[CaseFile]:
    """The cases in order of name; with no path, the bundled ones.

    `language` picks among the files in a folder, and overrides the extension of a named file.
    `extension` picks among them too. With `any_language` they may be in a language that we do
    not know. `helpers` are linked to every case, and so are not cases.
    """
    roots = [_bundled_or_own(Path(path)) for path in paths] or _bundled_suites(language)
    excluded = set(map(_absolute, helpers))
    found: dict[Path, _Found] = {}
    for root in roots:
        if root.is_dir() and language and is_borrowed(root, language):
            sources = _borrowed_sources(root, language)
        elif root.is_dir():
            sources = _sources_in(root, language, extension, any_language, excluded)
        else:
            sources = [_named_source(root, language, any_language)]
        for source in sources:
            found.setdefault(_absolute(source.path), source)
    links = {key: set(map(_absolute, linked_paths(*source))) for key, source in found.items()}
    # A helper that links files itself stays, so that a ring of links cannot vanish unreported.
    for helper in set().union(*links.values()):
        if not links.get(helper):
            found.pop(helper, None)
    return sorted(_name_cases(found, _common_folder(roots)))


def bundled_case(name: str) -> CaseFile | None:
    """The case that reports call by this name, such as `diy/control/valid/for_step`."""
    path = _bundled_path(Path(name))
    return discover([path])[0] if path and path.is_file() else None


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


def _absolute(path: StrPath) -> Path:
    return Path(os.path.abspath(path))


def _bundled_suites(language: str | None) -> list[Path]:
    """Only a dialect that is asked for borrows, so that a run of all the suites has no repeats."""
    lender = BORROWED_SUITES.get(language or "")
    return [SUITES / (language or ""), *([SUITES / lender] if lender else [])]


def _borrowed_sources(root: Path, dialect: str) -> list[_Found]:
    lender = BORROWED_SUITES[dialect]
    sources = _in_our_languages(list(_files_under(root)), lender)
    return [
        _Found(path, dialect)
        for path, _ in sources
        if f"{lender}-only" not in tags_of(path, lender)
    ]


def _bundled_or_own(path: Path) -> Path:
    return path if os.path.exists(path) else _bundled_path(path) or path


def _bundled_path(name: Path) -> Path | None:
    if name.is_absolute() or len(name.parts) < 2 or name.parts[0] not in LANGUAGES:
        return None
    places = (SUITES / f"{name}{ending}" for ending in ("", LANGUAGES[name.parts[0]].extension))
    return next(filter(os.path.exists, places), None)


def _named_source(path: Path, language: str | None, any_language: bool) -> _Found:
    if not os.path.exists(path):
        raise NoCases(f"{path}: no such file or folder")
    own = ASSEMBLY if is_assembly(path.name) else language_of_extension(path.suffix)
    # As with `run`, `--lang` may claim a file named .s.
    chosen = own if language_of_extension(path.suffix) == ASSEMBLY else language or own
    if is_foreign(chosen) and not any_language:
        message = f"not a case: its name does not end in {_OUR_EXTENSIONS}; {_OTHER_LANGUAGES}"
        raise NoCases(f"{path}: {message}")
    return _Found(path, chosen)


def _sources_in(
    root: Path, language: str | None, extension: str | None, any_language: bool, excluded: set[Path]
) -> list[_Found]:
    paths = [path for path in _files_under(root) if not (excluded and _absolute(path) in excluded)]
    if any_language and not (language or extension):
        extension = infer_extension(root, paths)
    if extension:
        suffix = "." + extension.lower().lstrip("*.")
        language = language or language_of_extension(suffix)
        if is_foreign(language) and not any_language:
            raise CaseError(f"we have no compiler for {suffix} files: give --compiler")
        sources = [
            _Found(path, language)
            for path in paths
            if path.name.lower().endswith(suffix) and not is_companion(path)
        ]
    else:
        sources = _in_our_languages(paths, language)
        suffix = LANGUAGES[language].extension if language else _OUR_EXTENSIONS
    if not sources:
        advice = "--ext names another extension" if any_language else _OTHER_LANGUAGES
        raise NoCases(f"{root}: no cases here: no file ends in {suffix}; {advice}")
    return sources


def _in_our_languages(paths: Sequence[Path], wanted: str | None) -> list[_Found]:
    known = [_Found(path, language_of_extension(path.suffix)) for path in paths]
    known = [source for source in known if not is_foreign(source.language)]
    # `compile` leaves name.asm beside name.diy.
    stems = {path.with_suffix("") for path, language in known if language != ASSEMBLY}
    return [
        _Found(path, language)
        for path, language in known
        if wanted in (None, language)
        and not (language == ASSEMBLY and path.with_suffix("") in stems)
    ]


def _files_under(root: Path) -> Iterator[Path]:
    def unreadable(error: OSError) -> NoReturn:
        raise CaseError(f"{error.filename}: cannot read the folder: {error.strerror}")

    for folder, subfolders, names in os.walk(root, onerror=unreadable):
        subfolders[:] = [name for name in subfolders if not _is_tooling(Path(folder, name))]
        paths = (Path(folder, name) for name in names if not name.startswith("."))
        # Reading a pipe would never end. A broken link stays, to be reported.
        yield from (path for path in paths if os.path.isfile(path) or not os.path.exists(path))


def _is_tooling(folder: Path) -> bool:
    """A virtual environment in a project holds our own suites and library."""
    is_hidden = folder.name.startswith(".") or folder.name in ("__MACOSX", "node_modules")
    return is_hidden or os.path.exists(folder / "pyvenv.cfg")


def _common_folder(roots: Sequence[Path]) -> Path | None:
    folders = [_absolute(root if root.is_dir() else root.parent) for root in roots]
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:  # They are on different drives.
        return None


def _name_cases(found: dict[Path, _Found], base: Path | None) -> Iterator[CaseFile]:
    """A bundled case has one name however it was reached. Others are named from `base`."""
    stems = Counter(absolute.with_suffix("") for absolute in found)
    for absolute, (path, language) in found.items():
        origin = SUITES if absolute.is_relative_to(SUITES) else base
        relative = absolute.relative_to(origin) if origin else absolute
        name = relative if stems[absolute.with_suffix("")] > 1 else relative.with_suffix("")
        folder = relative.parent
        if folder.name in ("valid", *INVALID_FOLDERS):
            folder = folder.parent
        folder /= course_topic(path) or ""
        topic = folder.as_posix() if folder.parts or not base else base.name
        yield CaseFile(name.as_posix(), topic, path, language)
