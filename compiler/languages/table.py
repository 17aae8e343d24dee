"""The table of languages. A new one is a folder with a `FRONT_END`, and a line here."""

from __future__ import annotations

import importlib
import os
from typing import TYPE_CHECKING, NamedTuple

from diybench.compiler.diagnostics import FileError

if TYPE_CHECKING:
    from diybench.compiler.languages.common.front_end import FrontEnd


class Language(NamedTuple):
    name: str
    extension: str
    line_comment: str
    location: str
    """The module, and the name in it, of the front end. It is imported when first needed."""
    block_comment: tuple[str, str] | None = None
    multiline_strings: bool = False

    def front_end(self) -> FrontEnd:
        module, _, attribute = self.location.partition(":")
        front_end: FrontEnd = getattr(
            importlib.import_module(f"diybench.compiler.languages.{module}"),
            attribute or "FRONT_END",
        )
        return front_end


_DIY = Language("diy", ".diy", "==", "diy", ("=<", "=>"), multiline_strings=True)
LANGUAGES = {
    language.name: language
    for language in (
        _DIY,
        _DIY._replace(name="factorial", extension=".fac", location="diy:FACTORIAL_FRONT_END"),
        Language("gorm", ".gorm", "//", "gorm"),
        Language("lisc", ".lisc", "//", "lisc"),
        Language("progz", ".progz", "#", "progz"),
        Language("vm", ".vm", "//", "vm"),
    )
}


def language_named(name: str) -> Language | None:
    """By name, by extension, or as its manual spells it (neo-gorm, LisC)."""
    wanted = name.lower().removeprefix("neo-").removeprefix(".")
    for language in LANGUAGES.values():
        if wanted in (language.name, language.extension[1:]):
            return language
    return None


def language_of(file_name: str, chosen: str | None = None) -> Language:
    if chosen is not None:
        if language := language_named(chosen):
            return language
        help = f"the languages are {', '.join(LANGUAGES)}"
        raise FileError.about(file_name, f"there is no language called `{chosen}`", help)
    by_extension = {language.extension: language for language in LANGUAGES.values()}
    if language := by_extension.get(os.path.splitext(file_name)[1].lower()):
        return language
    help = f"end it with one of {', '.join(by_extension)} or .asm, or give --lang"
    help += "; `run`, `trace`, `profile` and `test` take --compiler for a language of your own"
    raise FileError.about(file_name, "cannot tell the language from the file's name", help)
