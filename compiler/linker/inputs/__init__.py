"""Turns a file that is not in a course language into what the linker takes.

The contents decide what a file is, as far as they can: `.s` and `.asm` each stand for both NASM and
GNU syntax. The readers of the rarer kinds are imported when one is met.
"""

from __future__ import annotations

import os

from diybench.compiler.assembler import assemble
from diybench.compiler.assembler.objectfile import LinkInput as LinkInput
from diybench.compiler.assembler.objectfile import ObjectFile
from diybench.compiler.diagnostics import AssemblyError, CompileError, Diagnostic, FileError
from diybench.compiler.linker.inputs.formats import (
    ARCHIVE_MAGICS,
    is_gnu_syntax,
    other_system,
    reject_other_systems,
)
from diybench.compiler.linker.options import LinkOptions, Precompiled
from diybench.compiler.source import File, Source, read_file
from diybench.runtime.elf import format as elf_format

_BINARY_SUFFIXES = (".o", ".obj", ".a")


def is_assembly(name: str) -> bool:
    return name.lower().endswith((".asm", ".nasm", ".s"))


def is_link_input(name: str) -> bool:
    return is_assembly(name) or name.lower().endswith((".c", *_BINARY_SUFFIXES))


def is_binary(name: str, data: bytes) -> bool:
    """Whether the file is meant as an object, an archive or an executable."""
    magics = (elf_format.MAGIC, *ARCHIVE_MAGICS)
    return (
        data.startswith(magics)
        or other_system(data) is not None
        or name.lower().endswith(_BINARY_SUFFIXES)
    )


def load_input(file: File, options: LinkOptions, warnings: list[Diagnostic]) -> LinkInput:
    """Adds to `warnings`, or raises a BuildError."""
    if isinstance(file, Source):
        return _load_text(file, options, warnings)
    return load_data(os.fspath(file), read_file(file), options, warnings)


def load_data(
    name: str, data: bytes, options: LinkOptions, warnings: list[Diagnostic]
) -> LinkInput:
    reject_other_systems(name, data)
    if not is_binary(name, data):
        return _load_text(Source.decode(name, data), options, warnings)
    from diybench.compiler.linker.inputs.archive import read_archive
    from diybench.compiler.linker.inputs.elf_object import read_object

    if data.startswith(ARCHIVE_MAGICS):
        return read_archive(name, data, warnings)
    if not data.startswith(elf_format.MAGIC):
        what = "empty" if not data else "neither an ELF object nor an archive"
        raise FileError.about(name, f"the file is {what}", "build it again, or name its source")
    return read_object(name, data, os.path.dirname(name))


def precompile(file: File, options: LinkOptions) -> Precompiled | None:
    """What the C compiler makes of the file, if it is one for the C compiler."""
    if not isinstance(file, Source):
        name, data = os.fspath(file), read_file(file)
        if is_binary(name, data):
            return None
        file = Source.decode(name, data)
    return _compiled(file, options) if _needs_c_compiler(file) else None


def _load_text(source: Source, options: LinkOptions, warnings: list[Diagnostic]) -> ObjectFile:
    if not _needs_c_compiler(source):
        folders, defines = options.include_folders, options.defines
        return assemble(source, warnings, include_folders=folders, defines=defines)
    from diybench.compiler.linker.inputs.elf_object import read_object

    compiled = _compiled(source, options)
    if compiled.elf is None:
        error = CompileError if source.name.lower().endswith(".c") else AssemblyError
        raise error(compiled.diagnostics)
    warnings += compiled.diagnostics
    file = read_object(source.name, compiled.elf, os.path.dirname(source.name))
    return file._replace(sources={source.name: source.text})


def _needs_c_compiler(source: Source) -> bool:
    return source.name.lower().endswith(".c") or is_gnu_syntax(source.text)


def _compiled(source: Source, options: LinkOptions) -> Precompiled:
    for compiled in options.precompiled:
        if (compiled.name, compiled.text) == (source.name, source.text):
            return compiled
    from diybench.compiler.linker.inputs.c_compiler import compile_object

    return compile_object(source, options)
