"""Files on the host: reading with plain errors, atomic replacement, and scratch folders."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import BinaryIO

from diybench.compiler.diagnostics import FileError

MAX_FILE_BYTES = 16 << 20
_NOT_PROGRAMS = {"", ".bak", ".err", ".html", ".in", ".json", ".log", ".md", ".o", ".out", ".txt"}

StrPath = str | os.PathLike[str]


def read_file(path: StrPath, limit: int = MAX_FILE_BYTES) -> bytes:
    """The file's bytes, or a FileError that says in plain words why not."""
    if os.path.isdir(path):
        raise FileError.about(path, "this is a folder, not a file")
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise FileError.about(path, "no such file", _extension_help(path)) from None
    except OSError as error:
        raise FileError.about(path, f"cannot read the file: {error.strerror}") from None
    if len(data) > limit:
        raise FileError.about(path, f"the file is larger than the limit of {limit >> 20} MB")
    return data


def _extension_help(path: StrPath) -> str:
    """For a name that may only lack its extension."""
    folder, name = os.path.split(os.fspath(path))
    try:
        entries = map(os.path.splitext, os.listdir(folder or "."))
    except OSError:
        return ""
    found = {extension for stem, extension in entries if stem == name} - _NOT_PROGRAMS
    likely = sorted(found, key=lambda ext: (ext in (".asm", ".c", ".s"), ext))
    return f"did you mean `{os.fspath(path)}{likely[0]}`?" if likely else ""


@contextmanager
def replacing(path: str, mode: int) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` if the block ends without an exception."""
    draft = os.path.join(os.path.dirname(path), f".diybench-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.remove(draft)
        raise


def scratch_folder() -> AbstractContextManager[str]:
    import tempfile

    return tempfile.TemporaryDirectory(prefix="diybench-", ignore_cleanup_errors=True)
