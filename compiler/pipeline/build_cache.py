"""Whole builds in the cache on disk, keyed by every byte of their files and by their options."""

import os
from collections.abc import Sequence

from diybench.compiler.cache import Cache, Table
from diybench.compiler.diagnostics import Diagnostic
from diybench.runtime.image import Image, LineEntry, Location, Segment, Symbol

_RECORDS = (Segment, Symbol, LineEntry, Location, Diagnostic)
_BUILDS = Table("builds", slots=256, max_entry_bytes=256 << 10, records=_RECORDS)
_MAX_IMAGE_BYTES = 256 << 10
"""A larger program would not fit in an entry, so no time is spent on packing it."""


class CachedBuild:
    def __init__(self, cache: Cache, files: Sequence[tuple[str, bytes]], options: str) -> None:
        self._cache = cache
        self._key = tuple(files)
        # An edited file takes the slot of its last version, and so evicts no other program.
        self._name = repr(([_absolute(name) for name, _ in files], options))

    def load(self) -> tuple[Image, tuple[Diagnostic, ...]] | None:
        """The image, and the warnings that its build gave."""
        if found := self._cache.get(_BUILDS, self._name, self._key):
            *fields, warnings = found
            return Image(*fields), warnings
        return None

    def save(self, image: Image, warnings: tuple[Diagnostic, ...]) -> None:
        if sum(len(segment.data) for segment in image.segments) <= _MAX_IMAGE_BYTES:
            tables = tuple(image.symbols), tuple(image.lines), image.sources
            self._cache.put(
                _BUILDS, self._name, self._key, (image.entry, image.segments, *tables, warnings)
            )


def _absolute(name: str) -> str:
    try:
        return os.path.abspath(name)
    except OSError:  # The working folder has been deleted.
        return name
