"""Reads `ar` archives: the System V and BSD forms, and thin ones.

The index is ignored, since it may be missing or stale. Each member's symbols are read instead,
and the rest of it only if it is linked.
"""

from __future__ import annotations

import functools
import os
import struct
from collections.abc import Iterator

from diybench.compiler.assembler.objectfile import Archive, ArchiveMember
from diybench.compiler.diagnostics import Diagnostic, FileError
from diybench.compiler.linker.inputs.elf_object import exported_names, read_object
from diybench.compiler.linker.inputs.formats import ARCHIVE_MAGICS, reject_other_systems
from diybench.compiler.source import read_file
from diybench.runtime.elf import format as elf_format

_HEADER = struct.Struct("16s32x10s2s")  # name, size, end mark
_END_MARK = b"`\n"
_LONG_NAMES = b"//"
_INDEXES = (b"/", b"/SYM64/", b"__.SYMDEF", b"__.SYMDEF SORTED")
_BSD_NAME = b"#1/"


def read_archive(name: str, data: bytes, warnings: list[Diagnostic]) -> Archive:
    members = []
    for member, contents in _Reader(name).members(data):
        full_name = f"{name}({member})"
        reject_other_systems(full_name, contents)
        if contents.startswith(elf_format.MAGIC):
            load = functools.partial(read_object, full_name, contents, os.path.dirname(name))
            members.append(
                ArchiveMember(exported_names(full_name, contents), functools.cache(load))
            )
        else:
            message = f"the member `{member}` is not an object file, and is left out"
            warnings.append(Diagnostic("warning", message, name))
    return Archive(name, members)


class _Reader:
    def __init__(self, name: str) -> None:
        self._name = name

    def members(self, data: bytes) -> Iterator[tuple[str, bytes]]:
        is_thin = data.startswith(ARCHIVE_MAGICS[1])
        offset, long_names = len(ARCHIVE_MAGICS[0]), b""
        while offset < len(data):
            header = self._bytes_at(data, offset, _HEADER.size)
            name, size_text, end_mark = _HEADER.unpack(header)
            if end_mark != _END_MARK:
                raise self._damaged("a member's header cannot be read")
            name, size = name.rstrip(), self._number(size_text)
            if is_thin and name not in (_LONG_NAMES, *_INDEXES):
                size = 0
            contents = self._bytes_at(data, offset + _HEADER.size, size)
            offset += _HEADER.size + size + size % 2
            if name.startswith(_BSD_NAME):
                length = self._number(name.removeprefix(_BSD_NAME))
                name, contents = contents[:length].rstrip(b"\0"), contents[length:]
            if name == _LONG_NAMES:
                long_names = contents
            elif name not in _INDEXES:
                if name.startswith(b"/"):
                    start = self._number(name[1:].rstrip(b"/"))
                    name = long_names[start : start + 1024].partition(b"\n")[0]
                text = name.partition(b"\0")[0].removesuffix(b"/").decode(errors="replace")
                if is_thin:
                    contents = read_file(os.path.join(os.path.dirname(self._name), text))
                yield text, contents

    def _bytes_at(self, data: bytes, offset: int, size: int) -> bytes:
        if offset + size > len(data):
            raise self._damaged("it ends inside a member")
        return data[offset : offset + size]

    def _number(self, field: bytes) -> int:
        if not field.strip().isdigit():
            raise self._damaged("a member's header cannot be read")
        return int(field)

    def _damaged(self, reason: str) -> FileError:
        return FileError.about(self._name, f"the archive is damaged: {reason}", "build it again")
