"""Names what a program is made of, in its language's own terms: "negating a number".

A compiler's bug nearly always belongs to one construct. So these are the features by which failing
programs are compared with passing ones, and those that shrinking must not add to.
"""

from __future__ import annotations

import importlib

from diybench.compiler.diagnostics import CompileError
from diybench.compiler.source import Source
from diybench.conformance.constructs.construct import REFUSED, Uses

# Each brings a front end with it, so only the one that is needed is imported.
_READERS = {
    "diy": "diy",
    "factorial": "diy",
    "gorm": "procedural",
    "lisc": "procedural",
    "progz": "progz",
    "vm": "progz",
}


def constructs_of(source: Source, language: str) -> Uses:
    """Just the tokens, for a language that we do not know or a file that our front end refuses."""
    try:
        return _read(_READERS.get(language, "tokens"), source, language)
    except CompileError as error:
        lines = {diagnostic.line for diagnostic in error.diagnostics if diagnostic.line}
        return _read("tokens", source, language) | {REFUSED: lines}


def _read(reader: str, source: Source, language: str) -> Uses:
    uses: Uses = importlib.import_module(f"{__name__}.{reader}").uses_in(source, language)
    return uses
