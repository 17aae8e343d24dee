"""The pipeline's verbs. They do what the commands do, and return what the commands print.

A file is a path, or a `Source` for text that exists only in memory. A program that cannot be built
raises a `BuildError`, whose `diagnostics` say why.
"""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from diybench.api.executables import executable_of
from diybench.api.files import write_file
from diybench.api.launching import argument_vector, environment_block
from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.linker.options import LinkKeywords, LinkOptions
from diybench.compiler.pipeline import DEFAULT_LEVEL, Options, build_files, check_file, input_paths
from diybench.compiler.pipeline.listings import listing
from diybench.compiler.source import File, Source, StrPath
from diybench.emulator import execute
from diybench.emulator.launch import Launch, Limits
from diybench.emulator.outcome import Outcome, Stop
from diybench.runtime.image import Image

if TYPE_CHECKING:
    from typing_extensions import Unpack

DEFAULT_LIMITS = Limits()


class RunResult(NamedTuple):
    status: int
    """The program's own; 128 + the signal for a fault; 124 for a limit; 123 for a finding."""
    stdout: bytes
    stderr: bytes
    stop: Stop | None
    """Why and where the program was stopped, unless it ended by itself."""
    warnings: tuple[Diagnostic, ...]


def check(
    *files: File, language: str | None = None, **link: Unpack[LinkKeywords]
) -> tuple[Diagnostic, ...]:
    """The errors and warnings of each file on its own."""
    options = Options(language=language, link=LinkOptions.of(**link))
    return tuple(found for file in files for found in check_file(file, options))


def compile(
    file: File,
    *,
    level: int = DEFAULT_LEVEL,
    language: str | None = None,
    emit: str = "asm",
    after: str | None = None,
) -> str:
    """NASM text; or the `tokens`, the `ast`, the `ir` (`after` a pass), or progz's `vm` code."""
    return listing(Source.of(file), emit, Options(level, language), after).text


def build(
    *files: File,
    output: StrPath | None = None,
    level: int = DEFAULT_LEVEL,
    language: str | None = None,
    **link: Unpack[LinkKeywords],
) -> bytes:
    """A static ELF32 executable for Linux, which is also saved if there is an `output`."""
    options = Options(level, language, LinkOptions.of(**link))
    executable = executable_of(build_files(files, options).image)
    if output is not None:
        write_file(output, executable, input_paths(files, options), executable=True)
    return executable


def run(
    *files: File,
    args: Iterable[str | bytes] = (),
    stdin: str | bytes = b"",
    env: Mapping[str, str] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    directory: StrPath | None = None,
    level: int = DEFAULT_LEVEL,
    language: str | None = None,
    sanitize: bool = False,
    _emulate: Callable[[Image, Launch], Outcome] = execute,
    **link: Unpack[LinkKeywords],
) -> RunResult:
    """Build the program, or load one ELF32 file, and run it in the sandbox.

    With `sanitize` it stops at the first undefined behaviour, which `stop.finding` describes.
    `_emulate` is not public: it is how `profile` and `trace` watch the run.
    """
    if sanitize and _emulate is not execute:
        raise ValueError("a run cannot be both sanitized and traced or profiled")
    built = build_files(files, Options(level, language, LinkOptions.of(**link)))
    stdout, stderr = io.BytesIO(), io.BytesIO()
    launch = Launch(
        argument_vector(files[0], args),
        io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin),
        stdout,
        stderr,
        environment_block(env or {}),
        limits,
        None if directory is None else os.fspath(directory),
        sanitize=sanitize,
    )
    outcome = _emulate(built.image, launch)
    if outcome.stop and outcome.stop.kind == "interrupted":
        raise KeyboardInterrupt
    warnings = (*built.warnings, *(Diagnostic("warning", text) for text in outcome.warnings))
    return RunResult(outcome.status, stdout.getvalue(), stderr.getvalue(), outcome.stop, warnings)
