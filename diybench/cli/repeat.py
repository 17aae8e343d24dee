"""The command line that runs one case again, as it was run, quoted for this system's shell."""

from __future__ import annotations

import os
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path

from diybench.api.testing.options import RunOptions
from diybench.cli.options import limit_words, link_words
from diybench.conformance.cases import ASSEMBLY, CaseFile
from diybench.conformance.cases.naming import is_foreign, language_of_extension
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.settings import Settings

_NO_OPTIONS = RunOptions()


def repeat_command(
    file: CaseFile,
    compiler: Compiler,
    settings: Settings,
    options: RunOptions = _NO_OPTIONS,
    configured: RunOptions = _NO_OPTIONS,
) -> str:
    """It leaves out what diybench.toml, which gave `configured`, will supply again."""
    words = ["diybench", "test", file.name if file.is_bundled else _short_path(file.path)]
    implied = configured.language or language_of_extension(file.path.suffix)
    if file.language not in (implied, ASSEMBLY) and not is_foreign(file.language):
        words += ["--lang", file.language]
    if not compiler.is_ours and (compiler.name,) != configured.compilers:
        words += ["--compiler", compiler.name]
    if compiler.is_ours and settings.level != configured.settings.level:
        words.append(f"-O{settings.level}")
    options = options._replace(compile_timeout=compiler.timeout)
    for flag in ("compile-timeout", "build", "build-timeout", "wrapper"):
        words += _changed(flag, options, configured)
    for flag in ("compare", "ignore-status", "sanitize", *["rulings"] * (not compiler.is_ours)):
        words += _changed(flag, settings, configured.settings)
    if settings.extra_files != configured.settings.extra_files:
        words += (word for name in settings.extra_files for word in ("--link", name))
    if (link := link_words(settings.link)) != link_words(configured.settings.link):
        words += link
    words += limit_words(settings.limits, configured.settings.limits)
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _changed(flag: str, chosen: object, default: object) -> Iterator[str]:
    field = flag.replace("-", "_")
    value = getattr(chosen, field)
    if value == getattr(default, field):
        return
    if isinstance(value, bool):
        yield f"--{flag}" if value else f"--no-{flag}"
    else:
        yield from (f"--{flag}", f"{value:g}" if isinstance(value, float) else str(value))


def _short_path(path: Path) -> str:
    here = Path.cwd()
    text = str(path.relative_to(here) if path.is_relative_to(here) else path)
    return os.path.join(os.curdir, text) if text.startswith("-") else text
