"""The way from files to an image: front end, optimiser, back end, assembler, linker.

Each stage is imported when it is reached: assembly needs no compiler, and a cached build no stage.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from diybench.compiler.diagnostics import BuildError, Diagnostic, FileError
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.table import language_of
from diybench.compiler.linker import link
from diybench.compiler.linker.options import DEFAULT_LINK_OPTIONS, LinkOptions
from diybench.compiler.pipeline.build_cache import CachedBuild
from diybench.compiler.pipeline.progress import stage
from diybench.compiler.source import File, Source, StrPath, read_file
from diybench.runtime.elf.format import is_executable
from diybench.runtime.image import Image

if TYPE_CHECKING:
    from diybench.compiler.assembler.objectfile import LinkInput, ObjectFile
    from diybench.compiler.ir import Module

LEVELS = (0, 1, 2)
DEFAULT_LEVEL = 2


class Options(NamedTuple):
    level: int = DEFAULT_LEVEL
    language: str | None = None
    """By default each file's extension tells."""
    link: LinkOptions = DEFAULT_LINK_OPTIONS
    verify: bool = False
    """Check the IR after lowering and after each pass."""


class Contents(NamedTuple):
    """A file of any kind, already read."""

    name: str
    data: bytes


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
    from diybench.compiler.languages.common.reporter import Reporter

    front_end = language_of(source.name, language).front_end()
    reporter = Reporter(source)
    with stage(f"checking {source.name}"):
        return front_end.translate(reporter), reporter.sorted()


@with_deep_stack
def compile_source(source: Source, options: Options = DEFAULTS) -> Compiled:
    from diybench.compiler.i386 import generate
    from diybench.compiler.passes import optimise

    if options.level not in LEVELS:
        raise ValueError(f"the optimisation level is one of {LEVELS}, not {options.level!r}")
    with stage(f"generating code for {source.name}"):
        module, warnings = lower_source(source, options.language)
        with stage(f"optimising {source.name}"):
            optimise(module, options.level, verify=options.verify)
        return Compiled(generate(module, options.level), warnings)


@with_deep_stack
def build_files(files: Sequence[File | Contents], options: Options = DEFAULTS) -> Built:
    """Compile and link, or load one static ELF32 executable. Every file's errors are reported."""
    if not files:
        raise ValueError("a program needs at least one file")
    inputs = [_read(file) for file in files]
    if len(inputs) == 1 and isinstance(inputs[0], Contents) and is_executable(inputs[0].data):
        return Built(_load_executable(inputs[0]), ())
    cached = _cached_build(inputs, options)
    if cached and (found := cached.load()):
        return Built(*found)
    with stage("linking"):
        return _build(inputs, options, cached)


def _cached_build(inputs: list[Source | Contents], options: Options) -> CachedBuild | None:
    files = [(file.name, file.data) for file in inputs if isinstance(file, Contents)]
    if not options.link.cache or options.link.runtime or len(files) < len(inputs):
        return None
    return CachedBuild(options.link.cache, files, repr(options))


def _build(inputs: list[Source | Contents], options: Options, cached: CachedBuild | None) -> Built:
    objects: list[LinkInput] = []
    diagnostics: list[Diagnostic] = []
    failure: type[BuildError] | None = None
    for file in inputs:
        try:
            if _is_source(file, options, is_first=file is inputs[0]):
                objects.append(_compiled_object(_decoded(file), options, diagnostics))
            else:
                objects.append(_link_input(file, options, diagnostics))
        except BuildError as error:
            diagnostics += error.diagnostics
            failure = failure or type(error)
    if failure:
        raise failure(diagnostics)
    try:
        image = link(objects, options.link, diagnostics)
    except BuildError as error:
        raise type(error)([*diagnostics, *error.diagnostics]) from None
    if cached and all(file.is_reproducible for file in objects):
        cached.save(image, tuple(diagnostics))
    return Built(image, tuple(diagnostics))


def check_file(file: File, options: Options = DEFAULTS) -> tuple[Diagnostic, ...]:
    """The errors and warnings of one file on its own."""
    try:
        contents = _read(file)
        if _is_source(contents, options, is_first=True):
            return lower_source(_decoded(contents), options.language)[1]
        warnings: list[Diagnostic] = []
        _link_input(contents, options, warnings)
        return tuple(warnings)
    except BuildError as error:
        return error.diagnostics


def input_paths(files: Sequence[File], options: Options) -> list[StrPath]:
    """All that a build reads, and so all that no output may replace."""
    from diybench.compiler.linker.libraries import runtime_files

    paths = [file for file in files if not isinstance(file, Source)]
    return [*paths, *runtime_files(options.link, [])]


def _read(file: File | Contents) -> Source | Contents:
    if isinstance(file, Source | Contents):
        return file
    return Contents(os.fspath(file), read_file(file))


def _decoded(file: Source | Contents) -> Source:
    return file if isinstance(file, Source) else Source.decode(*file)


def _is_source(file: Source | Contents, options: Options, is_first: bool) -> bool:
    """Whether it is in a course language. `--lang` may claim a first file named .c or .s."""
    from diybench.compiler.linker.inputs import is_binary, is_link_input

    if isinstance(file, Contents) and is_binary(*file):
        return False
    if options.language and is_first:
        return not file.name.lower().endswith((".asm", ".nasm"))
    return not is_link_input(file.name)


def _link_input(file: Source | Contents, options: Options, warnings: list[Diagnostic]) -> LinkInput:
    from diybench.compiler.linker.inputs import load_data, load_input

    with stage(f"assembling {file.name}"):
        if isinstance(file, Source):
            return load_input(file, options.link, warnings)
        return load_data(file.name, file.data, options.link, warnings)


def _compiled_object(source: Source, options: Options, warnings: list[Diagnostic]) -> ObjectFile:
    from diybench.compiler.assembler import assemble

    compiled = compile_source(source, options)
    warnings += compiled.warnings
    assembly = Source(f"{source.name} (assembly)", compiled.assembly)
    with stage(f"assembling {source.name}"):
        assembled = assemble(assembly, warnings, is_compiled=True)
    return assembled._replace(name=source.name, sources={source.name: source.text})


def _load_executable(file: Contents) -> Image:
    from dataclasses import replace

    from diybench.compiler.linker.sources import with_nearby_sources
    from diybench.runtime.elf.reader import ElfError, read_elf

    try:
        image = read_elf(file.data)
    except ElfError as error:
        raise FileError.about(file.name, str(error)) from None
    return replace(
        image, sources=with_nearby_sources({}, image.lines, [os.path.dirname(file.name)])
    )
