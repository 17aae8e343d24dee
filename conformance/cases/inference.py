"""Tells the sources in an untidy folder from what earlier runs left there, by extension."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from diybench.compiler.diagnostics import FileError
from diybench.compiler.source import Source
from diybench.conformance.cases import CaseError, NoCases, companion
from diybench.conformance.cases.naming import (
    course_topic,
    is_companion,
    is_foreign,
    is_named_invalid,
    language_of_extension,
)

_NEVER_SOURCES = frozenset(
    """. .a .asm .ast .bak .class .csv .diff .dot .elf .err .exe .expected .html .in .inc .json .log
    .lst .md .nasm .o .obj .orig .pdf .png .py .pyc .s .sh .swp .tmp .toml .xml .zip""".split()  # noqa: SIM905
)
_SAMPLE = 8


def infer_extension(root: Path, paths: Sequence[Path]) -> str | None:
    """The extension of the sources, if they are in a language that we do not know.

    Raises CaseError when several fit.
    """
    groups: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        if _may_be_source(path):
            groups[path.suffix.lower()].append(path)
    ours = {suffix for suffix in groups if not is_foreign(language_of_extension(suffix))}
    if ours == set(groups):
        return None
    stems = {suffix: _described_stems(group) for suffix, group in groups.items()}
    if any(stems[suffix] for suffix in ours) or (ours and not any(stems.values())):
        return None
    texts = [suffix for suffix in groups if suffix not in ours and _are_programs(groups[suffix])]
    # Leftovers bear the names of some of the sources.
    fitting = [
        suffix for suffix in texts if not any(stems[suffix] < stems[other] for other in texts)
    ]
    if len(fitting) > 1:
        choices = " or ".join(f"--ext {suffix[1:]}" for suffix in sorted(fitting)[:6])
        error = CaseError if any(stems.values()) else NoCases
        raise error(f"{root}: several kinds of file may be the sources: give {choices}")
    return fitting[0] if fitting else None


def _may_be_source(path: Path) -> bool:
    is_backup = path.name.endswith(("~", "#"))
    suffix = path.suffix.lower() or "."
    is_leftover = suffix in _NEVER_SOURCES or "out" in suffix  # .out, .outhyp, .myout
    return not (is_companion(path) or is_backup or is_leftover)


def _described_stems(paths: Sequence[Path]) -> set[Path]:
    """Those with an expected output, or whose names say what must become of them."""
    return {
        path.with_suffix("")
        for path in paths
        if course_topic(path)
        or is_named_invalid(path, path.suffix)
        or companion(path, ".out").exists()
    }


def _are_programs(paths: Sequence[Path]) -> bool:
    sample = sorted(paths)[:: len(paths) // _SAMPLE + 1]
    return 2 * sum(map(_is_program, sample)) > len(sample)


def _is_program(path: Path) -> bool:
    """It is text, and not the output of an earlier run."""
    try:
        text = "".join(Source.read(path).text.split())
        expected = companion(path, ".out")
        return not expected.is_file() or text != "".join(Source.read(expected).text.split())
    except FileError as error:
        return error.diagnostics[0].file != str(path)
