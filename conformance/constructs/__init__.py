"""Names what a program is made of, in its language's own terms: "negating a number".

A compiler's bug nearly always belongs to one construct. So these are the features by which failing
programs are compared with passing ones, and those that shrinking must not add to.
"""

from __future__ import annotations

import importlib
from contextlib import suppress

from diybench.compiler.diagnostics import CompileError
from diybench.compiler.source import Source
from diybench.conformance.constructs.construct import Uses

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
    if language in _READERS:
        with suppress(CompileError):
            return _read(_READERS[language], source, language)
    return _read("tokens", source, language)


def _read(reader: str, source: Source, language: str) -> Uses:
    uses: Uses = importlib.import_module(f"{__name__}.{reader}").uses_in(source, language)
    return uses
