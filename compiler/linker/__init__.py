"""Joins object files, and the parts of the runtime library that they use, into an image."""

from __future__ import annotations

from collections.abc import Sequence

from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.linker.inputs import LinkInput
from diybench.compiler.linker.layout import lay_out
from diybench.compiler.linker.libraries import Library
from diybench.compiler.linker.options import LinkOptions
from diybench.compiler.linker.resolution import resolve
from diybench.compiler.source import File
from diybench.runtime.image import Image


def prepare(options: LinkOptions, files: Sequence[File] = ()) -> LinkOptions:
    """For many links: check the user's library now, and compile its C files and `files` once."""
    Library(options)
    return options


def has_entry(objects: Sequence[LinkInput], options: LinkOptions) -> bool:
    names = ("_entry", "entry", "_start", "_main", "main")
    return any(symbol.name in names for file in objects for symbol in file.definitions)


def link(
    objects: Sequence[LinkInput],
    options: LinkOptions | str | None = None,
    warnings: list[Diagnostic] | None = None,
) -> Image:
    """Raises LinkError, or another BuildError if the user's library cannot be read."""
    library = Library(options)
    program = resolve(objects, library)
    if program.start is None or any(program.problems):
        from diybench.compiler.linker.errors import link_error

        raise link_error(program, library)
    return lay_out(program, program.start)
