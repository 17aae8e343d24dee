"""Joins object files, and the parts of the runtime library that they use, into an image."""

from __future__ import annotations

from collections.abc import Sequence

from diybench.compiler.assembler.objectfile import ObjectFile
from diybench.compiler.linker.layout import lay_out
from diybench.compiler.linker.libraries import Library
from diybench.compiler.linker.resolution import resolve
from diybench.runtime.image import Image


def link(objects: Sequence[ObjectFile], runtime: str | None = None) -> Image:
    """`runtime` is the user's own library: a folder of .asm files, or one such file.

    Raises LinkError, or another BuildError if that library cannot be read or assembled.
    """
    library = Library(runtime)
    program = resolve(objects, library)
    if program.start is None or any(program.problems):
        from diybench.compiler.linker.errors import link_error

        raise link_error(program, library)
    return lay_out(program, program.start)
