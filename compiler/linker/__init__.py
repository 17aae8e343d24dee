"""Joins object files, and the parts of the libraries that they use, into an image.

inputs       assembly, C, ELF objects and archives, each as an object file
libraries    the user's own files, and the built-in libraries
choice       which built-in library a program is meant for
resolution   each reference to its definition
layout       each section to its address
output       relocation, and the image
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from diybench.compiler.diagnostics import BuildError, Diagnostic
from diybench.compiler.linker.options import DEFAULT_LINK_OPTIONS, LinkOptions
from diybench.compiler.source import File
from diybench.runtime.image import Image

# The functions import the rest, so that reading `options` loads neither linker nor assembler.
if TYPE_CHECKING:
    from diybench.compiler.assembler.objectfile import LinkInput


def prepare(
    options: LinkOptions, files: Sequence[File] = (), warnings: list[Diagnostic] | None = None
) -> LinkOptions:
    """For many links: check the user's library now, and compile its C files and `files` once."""
    from diybench.compiler.linker.inputs import load_input, precompile
    from diybench.compiler.linker.libraries import load_runtime, runtime_files

    compiled = [*options.precompiled, *(precompile(file, options) for file in files)]
    for path in runtime_files(options, []):
        with suppress(BuildError):  # Loading it, below, decides what the error means.
            compiled.append(precompile(path, options))
    options = options._replace(precompiled=tuple(dict.fromkeys(filter(None, compiled))))
    for file in files:
        load_input(file, options, [])
    load_runtime(options, [] if warnings is None else warnings)
    return options


def has_entry(inputs: Sequence[LinkInput], options: LinkOptions) -> bool:
    """Whether the files are meant as a whole program, even if they fail to export their entry."""
    from diybench.compiler.assembler.objectfile import ObjectFile
    from diybench.compiler.linker.choice import ENTRY_NAMES, ENTRY_SPELLINGS, START
    from diybench.compiler.linker.libraries import user_library

    objects = [file for file in inputs if isinstance(file, ObjectFile)]
    for file in objects:
        names = ENTRY_SPELLINGS if file.is_compiled else (START, *ENTRY_NAMES)
        if any(definition.name in names for definition in file.definitions):
            return True
    return not user_library(inputs, options, []).definers.keys().isdisjoint(ENTRY_NAMES)


def link(
    inputs: Sequence[LinkInput],
    options: LinkOptions = DEFAULT_LINK_OPTIONS,
    warnings: list[Diagnostic] | None = None,
) -> Image:
    """Raises LinkError, or another BuildError if the user's library cannot be read."""
    from diybench.compiler.assembler.objectfile import ObjectFile
    from diybench.compiler.linker.choice import choices
    from diybench.compiler.linker.libraries import Library, user_library
    from diybench.compiler.linker.output import build_image
    from diybench.compiler.linker.resolution import resolve

    objects = [file for file in inputs if isinstance(file, ObjectFile)]
    user = user_library(inputs, options, [] if warnings is None else warnings)
    failures = []
    for choice in choices(objects, user, options.library):
        library = Library(choice.library, user, choice.may_borrow, options.cache)
        program = resolve(objects, library, choice.entries)
        if program.start and not program.error_count:
            return build_image(program, program.start)
        failures.append(program)
    from diybench.compiler.linker.errors import link_error

    raise link_error(min(failures, key=lambda program: program.error_count))
