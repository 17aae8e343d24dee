"""The way from files to an image: front end, optimiser, back end, assembler, linker."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import NamedTuple

from diybench.compiler.assembler import assemble
from diybench.compiler.assembler.objectfile import ObjectFile
from diybench.compiler.diagnostics import BuildError, Diagnostic, FileError
from diybench.compiler.i386 import generate
from diybench.compiler.ir import Module
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.table import language_of
from diybench.compiler.linker import link
from diybench.compiler.linker.inputs import load_input
from diybench.compiler.linker.options import DEFAULT_LINK_OPTIONS, LinkOptions
from diybench.compiler.passes import optimise
from diybench.compiler.source import File, Source, StrPath, read_file
from diybench.runtime.elf import format as elf_format
from diybench.runtime.image import Image

LEVELS = (0, 1, 2)
DEFAULT_LEVEL = 2

_ASSEMBLY_SUFFIXES = (".asm", ".nasm")


class Options(NamedTuple):
    level: int = DEFAULT_LEVEL
    language: str | None = None
    """By default each file's extension tells."""
    link: LinkOptions = DEFAULT_LINK_OPTIONS
    verify: bool = False
    """Check the IR after lowering and after each pass."""


class Compiled(NamedTuple):
    assembly: str
    warnings: tuple[Diagnostic, ...]


class Built(NamedTuple):
    image: Image
    warnings: tuple[Diagnostic, ...]


DEFAULTS = Options()


@with_deep_stack
def lower_source(
    source: Source, language: str | None = None
) -> tuple[Module, tuple[Diagnostic, ...]]:
    """The unoptimised IR and the warnings, or a CompileError with all that is wrong."""
    front_end = language_of(source.name, language).front_end()
    reporter = Reporter(source)
    module = front_end.translate(reporter)
    return module, reporter.sorted()


@with_deep_stack
def compile_source(source: Source, options: Options = DEFAULTS) -> Compiled:
    if options.level not in LEVELS:
        raise ValueError(f"the optimisation level is one of {LEVELS}, not {options.level!r}")
    module, warnings = lower_source(source, options.language)
    optimise(module, options.level, verify=options.verify)
    return Compiled(generate(module, options.level), warnings)


def is_assembly(name: str) -> bool:
    return name.lower().endswith(_ASSEMBLY_SUFFIXES)


@with_deep_stack
def build_sources(sources: Sequence[Source], options: Options = DEFAULTS) -> Built:
    """Link source and assembly files. Every file's errors are reported, not just the first's."""
    objects: list[ObjectFile] = []
    diagnostics: list[Diagnostic] = []
    failure: type[BuildError] | None = None
    for source in sources:
        try:
            objects.append(_object_file(source, options, diagnostics))
        except BuildError as error:
            diagnostics += error.diagnostics
            failure = failure or type(error)
    if failure:
        raise failure(diagnostics)
    try:
        return Built(link(objects, options.link), tuple(diagnostics))
    except BuildError as error:
        raise type(error)([*diagnostics, *error.diagnostics]) from None


def build_files(files: Sequence[File], options: Options = DEFAULTS) -> Built:
    """Build from source and assembly files, or load one static ELF32 executable."""
    if not files:
        raise ValueError("a program needs at least one file")
    sources = []
    for file in files:
        if not isinstance(file, Source):
            name, data = os.fspath(file), read_file(file)
            if data.startswith(elf_format.MAGIC):
                if len(files) > 1:
                    raise FileError.about(name, "an ELF file cannot be linked with other files")
                return Built(_load_executable(name, data), ())
            file = Source.decode(name, data)
        sources.append(file)
    return build_sources(sources, options)


def check_file(file: File, language: str | None = None) -> tuple[Diagnostic, ...]:
    """The errors and warnings of one source or assembly file."""
    try:
        source = Source.of(file)
        if not is_assembly(source.name):
            return lower_source(source, language)[1]
        warnings: list[Diagnostic] = []
        assemble(source, warnings)
        return tuple(warnings)
    except BuildError as error:
        return error.diagnostics


def input_paths(files: Sequence[File], options: Options) -> list[StrPath]:
    """All that a build reads, and so all that no output may replace."""
    paths = [file for file in files if not isinstance(file, Source)]
    for path in options.link.runtime:
        inside = os.scandir(path) if os.path.isdir(path) else ()
        paths += [path, *(entry.path for entry in inside if is_assembly(entry.name))]
    return paths


def _object_file(source: Source, options: Options, warnings: list[Diagnostic]) -> ObjectFile:
    if is_assembly(source.name):
        return load_input(source, options.link, warnings)
    compiled = compile_source(source, options)
    warnings += compiled.warnings
    assembly = Source(f"{source.name} (assembly)", compiled.assembly)
    assembled = assemble(assembly, warnings, is_compiled=True)
    return assembled._replace(name=source.name, sources={source.name: source.text})


def _load_executable(name: str, data: bytes) -> Image:
    from diybench.runtime.elf.reader import ElfError, read_elf

    try:
        return read_elf(data)
    except ElfError as error:
        raise FileError.about(name, str(error)) from None
