"""The table of languages. A new one is a folder with a `FRONT_END`, and a line here."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable, Mapping
from typing import NamedTuple

from diybench.compiler.diagnostics import FileError
from diybench.compiler.ir import Module
from diybench.compiler.languages.common.nodes import Node
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.common.tree import Syntax


class FrontEnd(NamedTuple):
    """Each stage starts from the reporter's source, and reports to it."""

    tokenize: Callable[[Reporter], list[Token]]
    parse: Callable[[Reporter], Syntax]
    analyse: Callable[[Reporter], Node]
    """Gives the checked tree. This and `lower` raise CompileError if any error was reported."""
    lower: Callable[[Reporter], Module]
    listings: Mapping[str, Callable[[Reporter], str]] = {}
    """What else `compile --emit` can write for this language."""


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


LANGUAGES = {
    language.name: language
    for language in (
        Language("diy", ".diy", "==", "diy", ("=<", "=>"), multiline_strings=True),
        Language(
            "factorial",
            ".fac",
            "==",
            "diy:FACTORIAL_FRONT_END",
            ("=<", "=>"),
            multiline_strings=True,
        ),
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
    extension = os.path.splitext(file_name)[1].lower()
    for language in LANGUAGES.values():
        if extension == language.extension:
            return language
    extensions = ", ".join(language.extension for language in LANGUAGES.values())
    raise FileError.about(
        file_name,
        "cannot tell the language from the file's name",
        f"end it with one of {extensions} or .asm, or give --lang",
    )
