"""Assembles NASM text for 32-bit x86 into an object file. docs/assembly.md has the dialect.

preprocessor   macros, conditions and %line: text to plain lines
statements     one line to a statement; `instructions` and `encoders` turn one into bytes
reader         statements to symbols, and to sections of fragments
layout         branch relaxation: the size and offset of each fragment
emitter        bytes, relocations and the line table
"""

from __future__ import annotations

from collections.abc import Sequence

from diybench.compiler.assembler.emitter import Emitter
from diybench.compiler.assembler.includes import Includes
from diybench.compiler.assembler.layout import lay_out
from diybench.compiler.assembler.objectfile import ObjectFile
from diybench.compiler.assembler.preprocessor import Preprocessor
from diybench.compiler.assembler.problems import Problems
from diybench.compiler.assembler.reader import Reader
from diybench.compiler.assembler.symbols import Symbols
from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.source import Source


def assemble(
    source: Source,
    warnings: list[Diagnostic],
    *,
    include_folders: Sequence[str] = (),
    defines: Sequence[str] = (),
    implicit_externs: bool = False,
    is_compiled: bool = False,
) -> ObjectFile:
    """Adds to `warnings`, or raises AssemblyError with every error.

    `include_folders` are NASM's -I options. `defines` are its -D options, each NAME[=VALUE].
    With `implicit_externs`, a name that the file neither defines nor declares is external.
    Text that `is_compiled` by us may have any number of lines: its source has limits of its own.
    """
    problems = Problems()
    symbols = Symbols(implicit_externs)
    includes = Includes(source, include_folders)
    reader = Reader(symbols, includes, problems)
    preprocessor = Preprocessor(reader.read, reader.constant, includes, problems)
    preprocessor.read(source, defines, is_compiled)
    open_sections = list(reader.sections.values())
    lay_out(open_sections, symbols, problems)
    emitter = Emitter(open_sections, symbols, problems)
    sections, definitions = emitter.sections(), emitter.definitions()
    for section in open_sections:  # Break the reference cycles, so that linking has the memory.
        section.fragments.clear()
    symbols.defined.clear()
    problems.raise_if_any()
    warnings += problems.warnings
    texts = {name: file.text for name, file in includes.sources.items()}
    imports = symbols.external - symbols.defined.keys()
    weak = frozenset(name for name in imports if symbols.declared[name].binding == "weak")
    return ObjectFile(
        source.name,
        sections,
        definitions,
        texts,
        is_compiled,
        weak_imports=weak,
        is_reproducible=not (includes.is_used or preprocessor.has_read_clock),
    )
