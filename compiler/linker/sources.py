"""Finds the text of the source files that an ELF file's line table only names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from diybench.compiler.diagnostics import BuildError
from diybench.compiler.source import Source
from diybench.runtime.image import LineEntry, with_callers
from diybench.runtime.lazy import LazyDict


def with_nearby_sources(
    known: Mapping[str, str], lines: Sequence[LineEntry], folders: Sequence[str]
) -> Mapping[str, str]:
    """The ELF files may be a stranger's, so nothing is read from outside their `folders`."""

    def read() -> dict[str, str]:
        names = {place.file for entry in lines for place in with_callers(entry.location)}
        found = {name: _nearby_text(name, folders) for name in sorted(names - known.keys())}
        return {**known, **{name: text for name, text in found.items() if text is not None}}

    return LazyDict(read)


def _nearby_text(name: str, folders: Sequence[str]) -> str | None:
    from pathlib import Path

    for folder in (Path(folder).resolve() for folder in folders):
        for path in (Path(name), folder / name, folder / Path(name).name):
            with suppress(OSError, ValueError, RuntimeError, BuildError):
                if path.resolve().is_relative_to(folder) and path.is_file():
                    return Source.read(path).text
    return None
