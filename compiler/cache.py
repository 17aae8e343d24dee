"""A cache on disk of what builds have made. Losing it, or any part of it, costs only time.

It is direct-mapped: an entry's name picks one of a fixed number of files, so the size is bounded
and nothing needs evicting. A file holds the whole key beside the value, under a checksum, and is
used only if that key is equal. Values are plain data and named tuples, never code.
"""

import functools
import marshal
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from diybench.compiler.source.files import replacing
from diybench.runtime.library import FOLDER as RUNTIME_FOLDER

_GZIP = 31  # zlib's name for the format that ends in a CRC-32 and the length.
_MAX_COMPRESSION_RATIO = 16


class Table(NamedTuple):
    folder: str
    slots: int
    max_entry_bytes: int

    records: tuple[type, ...]
    """The named tuples that its values may hold."""


class Cache(NamedTuple):
    folder: str
    version: str

    def get(self, table: Table, name: str, key: object) -> Any:
        """What was put under this name and key, or else None."""
        try:
            stamp = _stamp(self.version)
            with open(self._path(table, name), "rb") as file:
                if not _is_ours(file.fileno()):
                    return None
                packed = file.read(table.max_entry_bytes)
            header, value = marshal.loads(zlib.decompress(packed, _GZIP))
            records = {record.__name__: record for record in table.records}
            return _decoded(value, records) if header == (stamp, name, key) else None
        except (OSError, zlib.error, EOFError, LookupError, TypeError, ValueError):
            return None

    def put(self, table: Table, name: str, key: Any, value: object) -> None:
        """`key` is plain data. A failure to write is no error."""
        with suppress(OSError):
            entry = marshal.dumps(((_stamp(self.version), name, key), _encoded(value)))
            if len(entry) > _MAX_COMPRESSION_RATIO * table.max_entry_bytes:
                return
            compressor = zlib.compressobj(1, wbits=_GZIP)
            packed = compressor.compress(entry) + compressor.flush()
            if len(packed) <= table.max_entry_bytes:
                os.makedirs(self.folder, 0o700, exist_ok=True)
                os.makedirs(os.path.join(self.folder, table.folder), 0o700, exist_ok=True)
                with replacing(self._path(table, name), 0o600) as file:
                    file.write(packed)

    def _path(self, table: Table, name: str) -> str:
        slot = zlib.crc32(ascii((RUNTIME_FOLDER, name)).encode()) % table.slots
        return os.path.join(self.folder, table.folder, f"{slot:03x}.cache")


def _is_ours(descriptor: int) -> bool:
    """In a shared folder, another user must not choose what we run."""
    return sys.platform == "win32" or os.fstat(descriptor).st_uid == os.geteuid()


@functools.cache
def _stamp(version: str) -> tuple[str, str, str, int]:
    """Tells this diybench from any other, and from itself after one of its files is edited."""
    files = [*_file_stamps(os.path.dirname(__file__)), *_file_stamps(RUNTIME_FOLDER)]
    encoder = os.environ.get("DIYBENCH_ENCODER", "")
    return version, sys.version, encoder, zlib.crc32(marshal.dumps(sorted(files), 0))


def _file_stamps(folder: str) -> Iterator[tuple[str, int, int]]:
    for entry in list(os.scandir(folder)):
        if entry.is_file():
            status = entry.stat()
            yield entry.path, status.st_size, status.st_mtime_ns
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _file_stamps(entry.path)


def _encoded(value: Any) -> Any:
    """`marshal` takes no records, so each becomes a list that starts with its class's name."""
    if not isinstance(value, tuple):
        return value
    items = tuple(map(_encoded, value))
    return items if type(value) is tuple else [type(value).__name__, *items]


def _decoded(value: Any, records: dict[str, Any]) -> Any:
    if not isinstance(value, (list, tuple)):
        return value
    items = [_decoded(item, records) for item in value]
    return records[items[0]]._make(items[1:]) if isinstance(value, list) else tuple(items)
