"""An image as the executable that `build` writes, with all that a debugger needs."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from diybench.compiler.diagnostics import FileError
from diybench.compiler.source import Source, read_file
from diybench.runtime.image import Image, Location


def executable_of(image: Image) -> bytes:
    """The names of its sources are taken to be relative to the working folder."""
    from diybench.emulator.call_frames import call_frames
    from diybench.runtime.elf.writer import write_elf

    return write_elf(image, call_frames(image), os.getcwd())


def with_sources_on_disk(image: Image, folder: Path) -> Image:
    """Saves in `folder` what a debugger would not find: the library, and a compiler's output."""
    copies: dict[str, str] = {}
    for name, text in image.sources.items():
        if not _is_on_disk(name, text):
            path = folder / str(len(copies)) / os.path.basename(name)
            with suppress(OSError, ValueError):  # `%line` may give a name that no file can have.
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text.encode(errors="replace"))
                copies[name] = str(path)

    def moved(place: Location | None) -> Location | None:
        if place is None:
            return None
        return place._replace(file=copies.get(place.file, place.file), caller=moved(place.caller))

    lines = [entry._replace(location=moved(entry.location)) for entry in image.lines]
    return replace(image, lines=lines)


def _is_on_disk(name: str, text: str) -> bool:
    """A file of that name may be left over from an older version of the compiler."""
    with suppress(FileError):
        return os.path.isfile(name) and Source.decode(name, read_file(name)).text == text
    return False
