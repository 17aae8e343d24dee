"""The library that a program is linked with: the user's own files, if any, and then ours.

A user's file is linked whole, as from an archive, and hides the public names of our file of the
same name. Ours is assembled a member at a time. Either is assembled once in a process.
"""

from __future__ import annotations

import functools
import os

from diybench.compiler.assembler import assemble
from diybench.compiler.assembler.objectfile import ObjectFile
from diybench.compiler.diagnostics import FileError
from diybench.compiler.linker.options import LinkOptions
from diybench.compiler.source import Source, read_file
from diybench.runtime.library import Member, is_private, members


class Library:
    def __init__(self, options: LinkOptions | str | None) -> None:
        if not isinstance(options, LinkOptions):
            options = LinkOptions.of(runtime=options)
        paths = [path for runtime in options.runtime for path in _assembly_files(runtime)]
        self._replaced = {os.path.basename(path).lower() for path in paths}
        self._users: dict[str, ObjectFile] = {}
        for path in paths:
            file = _assemble_file(path, read_file(path))
            for definition in file.definitions:
                if definition.binding != "local":
                    self._users.setdefault(definition.name, file)

    def provider(self, symbol: str) -> ObjectFile | None:
        """What to link in for `symbol`: the same object each time."""
        if symbol in self._users:
            return self._users[symbol]
        return _assemble_member(members()[symbol]) if self._is_ours(symbol) else None

    def public_symbols(self) -> list[str]:
        ours = (symbol for symbol in members() if self._is_ours(symbol))
        return [symbol for symbol in (*self._users, *ours) if not is_private(symbol)]

    def replaced_file(self, symbol: str) -> str | None:
        """The file that would have had `symbol`, had the user not replaced it."""
        member = members().get(symbol)
        return member.file.base_name if member and not self._is_ours(symbol) else None

    def _is_ours(self, symbol: str) -> bool:
        member = members().get(symbol)
        if member is None:
            return False
        return is_private(symbol) or member.file.base_name not in self._replaced


def _assembly_files(runtime: str) -> list[str]:
    help = "name the folder that holds your linux.asm, lib.asm, dbl.asm or sys.asm"
    if not os.path.isdir(runtime):
        if runtime.lower().endswith((".a", ".o")):
            raise FileError.about(runtime, "a library is linked from its assembly text", help)
        return [runtime]
    try:
        names = sorted(os.listdir(runtime))
    except OSError as error:
        raise FileError.about(runtime, f"cannot read the folder: {error.strerror}") from None
    # macOS leaves a binary ._lib.asm beside lib.asm in archives and on foreign disks.
    names = [name for name in names if name.lower().endswith(".asm") and name[0] != "."]
    if not names:
        message = "this folder has no .asm files to use as the runtime library"
        raise FileError.about(runtime, message, help)
    return [os.path.join(runtime, name) for name in names]


@functools.lru_cache(maxsize=32)
def _assemble_file(path: str, data: bytes) -> ObjectFile:
    return assemble(Source.decode(path, data), [])


@functools.cache
def _assemble_member(member: Member) -> ObjectFile:
    name = member.file.name
    assembled = assemble(Source(name, member.assembly()), [], implicit_externs=True)
    return assembled._replace(sources={name: member.file.text})
