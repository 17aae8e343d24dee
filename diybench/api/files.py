"""Writes users' files so that nothing is lost: whole or not at all, and never over an input."""

from __future__ import annotations

import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from diybench.compiler.diagnostics import FileError
from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.source import StrPath
from diybench.compiler.source.files import replacing

# `compile --emit vm` writes .vm files; nothing else that we write is source.
_SOURCE_EXTENSIONS = tuple({language.extension for language in LANGUAGES.values()} - {".vm"})
# The last three are inputs that no command line names.
_ASSEMBLY_EXTENSIONS = (".asm", ".nasm", ".s", ".inc", ".mac", ".h")


def check_output(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Raise a FileError now for what would go wrong after the work is done."""
    if not os.fspath(path):
        raise FileError.about("", "the output's name is empty")
    if os.path.isdir(path) or not os.path.basename(path):
        raise FileError.about(path, "this is a folder, not a file", "name a file inside it")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise FileError.about(path, "cannot write the file: its folder does not exist")
    if os.path.exists(path) and not os.path.isfile(path):  # A device or a pipe.
        return
    if not os.access(os.path.dirname(os.path.realpath(path)), os.W_OK):
        raise FileError.about(path, "cannot write the file: its folder is read-only")
    if not os.path.isfile(path):
        return
    if any(os.path.exists(source) and os.path.samefile(source, path) for source in inputs):
        raise FileError.about(path, "the output would replace an input", "choose another name")
    if not os.access(path, os.W_OK):
        raise FileError.about(path, "cannot write the file: it is read-only")


def check_not_source(path: StrPath, is_listing: bool = False) -> None:
    """`compile a.diy b.diy` and `trace --html a.asm b.asm` are mistakes that must cost no file.

    Only what `compile` writes, a listing, may replace assembly.
    """
    extensions = (*_SOURCE_EXTENSIONS, ".c")
    if not is_listing:
        extensions += _ASSEMBLY_EXTENSIONS
    if os.fspath(path).lower().endswith(extensions) and os.path.isfile(path):
        help = "the last name is the output's; only `run` and `build` take several source files"
        help = help if is_listing else "the option takes the name of the file to write"
        raise FileError.about(path, "the output would replace a source file", help)


def write_file(
    path: StrPath, data: str | bytes, inputs: Iterable[StrPath] = (), executable: bool = False
) -> None:
    with open_output(path, inputs, executable) as file:
        file.write(encode(data))


def make_folder(folder: StrPath) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise FileError.about(folder, f"cannot make the folder: {error.strerror}") from None


def encode(data: str | bytes) -> bytes:
    """UTF-8. A file name that was not valid in it goes out as the bytes that it came as."""
    return data.encode(errors="surrogateescape") if isinstance(data, str) else data


@contextmanager
def open_output(
    path: StrPath, inputs: Iterable[StrPath] = (), executable: bool = False
) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends without an exception."""
    check_output(path, inputs)
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A device or a pipe.
            with open(path, "wb") as file:
                yield file
        else:
            with replacing(os.path.realpath(path), 0o777 if executable else 0o666) as file:
                yield file
                if not executable and os.path.exists(path):
                    os.chmod(file.name, stat.S_IMODE(os.stat(path).st_mode))
    except OSError as error:
        if is_closed_pipe(error):
            raise
        may_be_open = sys.platform == "win32" and isinstance(error, PermissionError)
        help = "if it is open in another program, such as Excel, close it" if may_be_open else ""
        raise FileError.about(path, f"cannot write the file: {error.strerror}", help) from None


def is_closed_pipe(error: OSError) -> bool:
    """Windows says EINVAL. It says that of a bad file name too, but then it names the file."""
    is_bare_einval = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and is_bare_einval)
