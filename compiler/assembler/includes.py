"""Reads the files that `%include` and `incbin` name.

Only the folders that are searched can be read, so that a stranger's program cannot bring any other
file into its own data or into an error message.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from diybench.compiler.assembler.problems import LineError
from diybench.compiler.diagnostics import FileError
from diybench.compiler.source import Source, read_file


class Includes:
    """Looks beside the file being assembled, then as NASM does: the working folder, and each -I."""

    def __init__(self, main: Source, include_folders: Sequence[str]) -> None:
        self.sources = {main.name: main}
        self._folders = [os.path.dirname(main.name), "", *include_folders]
        self._paths: dict[bytes, str] = {}

    @property
    def is_used(self) -> bool:
        return bool(self._paths)

    def source(self, written: bytes) -> Source:
        path = self._path(written)
        if path not in self.sources:
            with _reading(path):
                self.sources[path] = Source.read(path)
        return self.sources[path]

    def data(self, written: bytes) -> bytes:
        path = self._path(written)
        with _reading(path):
            return read_file(path)

    def _path(self, written: bytes) -> str:
        if written not in self._paths:
            self._paths[written] = self._find(written.decode(errors="replace").replace("\0", "?"))
        return self._paths[written]

    def _find(self, name: str) -> str:
        folders = self._folders
        paths = [os.path.join(folder, name) for folder in folders]
        allowed = [path for path in paths if any(_is_inside(path, folder) for folder in folders)]
        for path in allowed:
            if os.path.isfile(path):
                return path
        if allowed == paths:
            why = "there is no such file beside this one, in the working folder or in an -I folder"
        else:
            why = "it is outside this file's folder, the working folder and the -I folders"
        raise LineError(f"cannot include `{name}`: {why}", help="name its folder with `-I FOLDER`")


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        name = os.path.basename(path)
        raise LineError(f"cannot include `{name}`: {error.diagnostics[0].message}") from None


def _is_inside(path: str, folder: str) -> bool:
    try:
        real_path, real_folder = map(os.path.normcase, map(os.path.realpath, (path, folder)))
    except OSError:  # The working folder has been deleted.
        return False
    return real_path.startswith(os.path.join(real_folder, ""))
