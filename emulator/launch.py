"""What a run is given: arguments, streams, files and limits."""

from collections.abc import Mapping
from typing import BinaryIO, NamedTuple

MEGABYTE = 1 << 20


class Limits(NamedTuple):
    """Each holds for all the processes of a run together. Sizes are in bytes; None is no limit."""

    timeout: float | None = 120
    """Seconds on the host's clock, less the time spent waiting for input from a terminal."""
    instructions: int | None = None
    memory: int = 256 * MEGABYTE
    """Code, data, heap and mappings. Each process has its stack besides."""
    output: int | None = 64 * MEGABYTE
    """Standard output and standard error."""
    file_space: int = 64 * MEGABYTE
    """What the run adds to its file system."""
    open_files: int = 256
    processes: int = 64


class Launch(NamedTuple):
    argv: tuple[bytes, ...]
    stdin: BinaryIO
    stdout: BinaryIO
    stderr: BinaryIO
    environment: tuple[bytes, ...] = ()
    """Each as NAME=value."""
    limits: Limits = Limits()
    directory: str | None = None
    """A host folder to share as the working directory, in place of the one in memory."""
    files: Mapping[str, bytes] = {}
    """Files that the in-memory working directory starts with, by relative path."""
    repeatable: bool = False
    """A virtual clock and virtual process ids: runs repeat exactly, and sleeping takes no time."""
    sanitize: bool = False
    """Stop at the first undefined behaviour, with a Stop whose kind is "sanitizer"."""
    sanitize_budget: int | None = None
    """After so many instructions the checks end, with a warning, and the run goes on unchecked.

    Until then, the time does not count towards the limit.
    """


def format_size(size: int) -> str:
    return f"{size / MEGABYTE:g} MB" if size >= MEGABYTE else f"{size} bytes"
