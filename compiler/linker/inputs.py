"""Turns a file that is not in a course language into what the linker takes."""

from __future__ import annotations

from diybench.compiler.assembler import assemble
from diybench.compiler.assembler.objectfile import ObjectFile
from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.linker.options import LinkOptions
from diybench.compiler.source import File, Source

LinkInput = ObjectFile


def is_assembly(name: str) -> bool:
    return name.lower().endswith((".asm", ".nasm", ".s"))


def is_link_input(name: str) -> bool:
    return is_assembly(name) or name.lower().endswith((".c", ".o", ".a"))


def load_input(file: File, options: LinkOptions, warnings: list[Diagnostic]) -> LinkInput:
    return assemble(
        Source.of(file), warnings, include_folders=options.include_folders, defines=options.defines
    )
