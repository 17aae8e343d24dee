"""The command line that runs one case again, as it was run, quoted for this system's shell."""

from __future__ import annotations

import os
import shlex
import subprocess
from pathlib import Path

from diybench.cli.options import limit_words
from diybench.compiler.pipeline import DEFAULT_LEVEL
from diybench.conformance.cases import CaseFile
from diybench.conformance.cases.loading import language_by_extension
from diybench.conformance.runner.compilers import DEFAULT_TIMEOUT, Compiler
from diybench.conformance.runner.judge import DEFAULT_LIMITS, Settings


def repeat_command(file: CaseFile, compiler: Compiler, settings: Settings) -> str:
    words = ["diybench", "test", _short_path(file.path)]
    if file.language != language_by_extension(file.path):
        words += ["--lang", file.language]
    if not compiler.is_ours:
        words += ["--compiler", compiler.name, *["--rulings"] * settings.rulings]
    elif settings.level != DEFAULT_LEVEL:
        words.append(f"-O{settings.level}")
    if compiler.timeout != DEFAULT_TIMEOUT:
        words += ["--compile-timeout", f"{compiler.timeout:g}"]
    if settings.runtime:
        words += ["--runtime", settings.runtime]
    words += limit_words(settings.limits, DEFAULT_LIMITS)
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _short_path(path: Path) -> str:
    here = Path.cwd()
    text = str(path.relative_to(here) if path.is_relative_to(here) else path)
    return os.path.join(os.curdir, text) if text.startswith("-") else text
