"""What a file's name and folder say about it: its language, its topic, whether it is valid."""

from __future__ import annotations

import re
from pathlib import Path, PurePath

from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.linker.inputs import is_link_input
from diybench.conformance.cases import ASSEMBLY, companion

INVALID_FOLDERS = ("invalid", "invalid_lex", "invalid_parse", "invalid_semantics")

_COURSE_NAME = re.compile(r"(?P<topic>[^\W_]+)-\d+(?:-.+)?-(?P<kind>ok|err)", re.IGNORECASE)
_REFUSED_FOLDER = re.compile(r"(?:bad|invalid)(?:[-_].*)?", re.IGNORECASE)
_BY_EXTENSION = {language.extension: name for name, language in LANGUAGES.items()}


def language_of_extension(extension: str) -> str:
    """A language that we do not know is named by its extension, with the dot."""
    extension = "." + extension.lower().lstrip("*.")
    return ASSEMBLY if extension in (".asm", ".nasm") else _BY_EXTENSION.get(extension, extension)


def language_of_path(path: PurePath) -> str:
    return ASSEMBLY if is_link_input(path.name) else language_of_extension(path.suffix)


def is_foreign(language: str) -> bool:
    """Whether only the user's compiler knows it."""
    return language.startswith(".")


def is_companion(path: PurePath) -> bool:
    """Whether it holds a case's input or expected output, as `a.out.txt` does."""
    return path.parent.name == "expected" or path.stem.lower().endswith((".in", ".out"))


def course_topic(path: PurePath) -> str | None:
    """The `A` of `A-01-1-N-ok.til`."""
    match = _COURSE_NAME.fullmatch(path.stem)
    return match["topic"] if match else None


def is_named_invalid(path: Path, language: str, describes_run: bool = False) -> bool:
    """In our languages a bare `print-err` is not enough: it may be about printing errors.

    So is `div-0-err` in a folder `valid`, or with directives that describe its run.
    """
    folder = path.absolute().parent.name
    if folder in INVALID_FOLDERS:
        return True
    if describes_run or folder == "valid":
        return False
    if is_foreign(language) and _REFUSED_FOLDER.fullmatch(folder):
        return not companion(path, ".out").exists()  # Or it is about an error at run time.
    return path.stem.lower().endswith("-err") and bool(is_foreign(language) or course_topic(path))
