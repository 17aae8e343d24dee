"""The words that a program starts with, as the bytes that Linux would give it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping

from diybench.compiler.source import File, Source


def argument_vector(file: File, args: Iterable[str | bytes]) -> tuple[bytes, ...]:
    """The program is named after its first file, wherever that is kept."""
    if isinstance(args, str | bytes):
        raise TypeError("args is a list of words, not one string")
    name = os.path.basename(file.name if isinstance(file, Source) else file)
    return tuple(map(os.fsencode, (os.path.splitext(name)[0], *args)))


def environment_block(variables: Mapping[str, str]) -> tuple[bytes, ...]:
    return tuple(os.fsencode(f"{name}={value}") for name, value in variables.items())
