"""Checks where a command's work is to go, and sends it there: a file, or standard output."""

from __future__ import annotations

import os
import sys
from collections.abc import Collection, Iterable

from diybench.api.files import check_not_source, check_output, encode, write_file
from diybench.cli.parsing import UsageError
from diybench.compiler.source import StrPath

STANDARD_OUTPUT = "-"


def check_destinations(paths: Collection[str], inputs: Collection[StrPath]) -> None:
    """Before a run, which may be long: each report must have a place of its own."""
    places = [os.path.realpath(path) for path in paths]
    if sys.platform in ("win32", "darwin"):  # Their file names ignore letter case.
        places = [place.casefold() for place in places]
    if len(set(places)) < len(paths):
        raise UsageError("two reports cannot go to the same place")
    for path in paths:
        if path != STANDARD_OUTPUT:
            check_output(path, inputs)
            check_not_source(path)


def deliver(
    destination: str, data: str | bytes, inputs: Iterable[StrPath] = (), executable: bool = False
) -> None:
    if destination != STANDARD_OUTPUT:
        write_file(destination, data, inputs, executable)
        return
    sys.stdout.flush()
    sys.stdout.buffer.write(encode(data))
    sys.stdout.buffer.flush()
