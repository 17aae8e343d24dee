"""The libraries that a program is linked with: the user's own files, if any, and a built-in one.

A user's file is linked only if it is needed, as a member of an archive is. One that is named like a
file of the diy library hides that file's public names. Ours are assembled a member at a time.
"""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from diybench.compiler.assembler import assemble
from diybench.compiler.assembler.objectfile import (
    ArchiveMember,
    Definition,
    ObjectFile,
    Relocation,
    Section,
)
from diybench.compiler.cache import Cache, Table
from diybench.compiler.diagnostics import BuildError, Diagnostic, FileError
from diybench.compiler.linker.inputs import LinkInput, is_link_input, load_data
from diybench.compiler.linker.options import LinkOptions
from diybench.compiler.source import Source, read_file
from diybench.runtime.image import LineEntry, Location
from diybench.runtime.library import Member, find_member, is_private, public_members

_FILE_KINDS = "assembly, .c, .o or .a"
# What a folder of code holds beside it. No linker could use these, so they get no warning.
_COMPANION_SUFFIXES = (".h", ".inc", ".mac", ".md", ".txt")
_COMPANION_NAMES = ("makefile", "gnumakefile", "readme", "license")

_MEMBER_RECORDS = (ObjectFile, Section, Relocation, Definition, LineEntry, Location)
_MEMBERS = Table("library", slots=4096, max_entry_bytes=16 << 10, records=_MEMBER_RECORDS)


class _Definer(NamedTuple):
    position: int
    """Among all the user's files and archive members."""
    load: Callable[[], ObjectFile]


class UserLibrary:
    """The archives on the command line, and then the files of `--runtime`."""

    def __init__(self, files: Sequence[LinkInput], runtime_names: Iterable[str] = ()) -> None:
        self.base_names = {os.path.basename(name).lower() for name in runtime_names}
        self.definers: dict[str, list[_Definer]] = {}
        self._positions: dict[int, int] = {}
        members = (member for file in files for member in _members_of(file))
        for position, member in enumerate(members, 1):
            for name in member.exports:
                self.definers.setdefault(name, []).append(_Definer(position, member.load))

    def provider(self, symbol: str, wanted_by: ObjectFile | None = None) -> ObjectFile | None:
        """The first file that defines it. For an object's needs, ld searches on from that one."""
        definers = self.definers.get(symbol)
        if not definers:
            return None
        start = self._positions.get(id(wanted_by), 0) if wanted_by and wanted_by.is_elf else 0
        definer = next((later for later in definers if later.position > start), definers[0])
        file = definer.load()
        self._positions[id(file)] = definer.position
        return file


def _members_of(file: LinkInput) -> Sequence[ArchiveMember]:
    if isinstance(file, ObjectFile):
        return [ArchiveMember(file.exports, lambda: file)]
    return file.members


class Library(NamedTuple):
    built_in: str
    user: UserLibrary
    may_borrow: bool
    cache: Cache | None = None

    def provider(self, symbol: str, wanted_by: ObjectFile | None = None) -> ObjectFile | None:
        """What to link in for `symbol`: the same object each time."""
        if file := self.user.provider(symbol, wanted_by):
            return file
        member = None if self.replaced_file(symbol) else find_member(symbol, self.built_in)
        if member is None and self.may_borrow and wanted_by and wanted_by.is_elf:
            member = find_member(symbol, "libc")  # C code calls it unasked, as for `memcpy`.
        return member and _member_object(member, self.cache)

    def public_symbols(self) -> list[str]:
        ours = (name for name in public_members(self.built_in) if not self.replaced_file(name))
        return [name for name in (*self.user.definers, *ours) if not is_private(name)]

    def replaced_file(self, symbol: str) -> str | None:
        """The file that would have had `symbol`, had the user not replaced it."""
        if self.built_in != "diy" or not self.user.base_names:
            return None
        member = public_members("diy").get(symbol)
        name = member.file.base_name if member else None
        return name if name in self.user.base_names else None


def user_library(
    inputs: Sequence[LinkInput], options: LinkOptions, warnings: list[Diagnostic]
) -> UserLibrary:
    archives = [file for file in inputs if not isinstance(file, ObjectFile)]
    runtime = load_runtime(options, warnings)
    return UserLibrary([*archives, *runtime], (file.name for file in runtime))


def load_runtime(options: LinkOptions, warnings: list[Diagnostic]) -> list[LinkInput]:
    files = []
    paths = runtime_files(options, warnings)
    for path in paths:
        try:
            file, its_warnings = _load_file(path, read_file(path), options, os.getcwd())
        except BuildError as error:
            if not _may_be_leftover(path, paths, options):
                raise
            warnings.append(_left_out(path, error))
        else:
            files.append(file)
            warnings += its_warnings
    return files


def _may_be_leftover(path: str, paths: list[str], options: LinkOptions) -> bool:
    """A folder of .asm files may also hold another system's objects, or a C test."""
    if path in options.runtime or path.lower().endswith(".asm"):
        return False
    beside = (other for other in paths if os.path.dirname(other) == os.path.dirname(path))
    return any(other.lower().endswith(".asm") for other in beside)


def _left_out(path: str, error: BuildError) -> Diagnostic:
    cause = next(found for found in error.diagnostics if found.severity == "error")
    name = os.path.basename(path)
    return cause._replace(severity="warning", message=f"{name} is not linked: {cause.message}")


def runtime_files(options: LinkOptions, warnings: list[Diagnostic]) -> list[str]:
    return [
        file
        for path in options.runtime
        for file in (_files_in(path, warnings) if os.path.isdir(path) else [path])
    ]


def _files_in(folder: str, warnings: list[Diagnostic]) -> list[str]:
    try:
        # macOS leaves a binary ._lib.asm beside lib.asm in archives and on foreign disks.
        names = sorted(name for name in os.listdir(folder) if name[0] != ".")
    except OSError as error:
        raise FileError.about(folder, f"cannot read the folder: {error.strerror}") from None
    used = [name for name in names if is_link_input(name)]
    used = [name for name in used if not os.path.isdir(os.path.join(folder, name))]
    if not used:
        message = "this folder has no .asm files, nor .s, .c, .o or .a, to use as a library"
        raise FileError.about(folder, message, "name the folder that holds them itself")
    if unused := [name for name in names if name not in used and not _is_companion(name)]:
        shown = ", ".join(unused[:5]) + (f" and {len(unused) - 5} more" if unused[5:] else "")
        help = f"a library is made of the {_FILE_KINDS} files directly in its folder"
        warnings.append(Diagnostic("warning", f"not linked: {shown}", folder, help=help))
    # Sources come first, since an object or an archive beside them may be out of date.
    used.sort(key=lambda name: name.lower().endswith((".o", ".obj", ".a")))
    return [os.path.join(folder, name) for name in used]


def _is_companion(name: str) -> bool:
    return name.lower().endswith(_COMPANION_SUFFIXES) or name.lower() in _COMPANION_NAMES


@functools.lru_cache(maxsize=128)
def _load_file(
    path: str, data: bytes, options: LinkOptions, _working_folder: str
) -> tuple[LinkInput, list[Diagnostic]]:
    warnings: list[Diagnostic] = []
    file = load_data(path, data, options, warnings)
    # Warnings about a library's code are dropped, but not those about members left out.
    return file, [] if isinstance(file, ObjectFile) else warnings


@functools.cache
def _member_object(member: Member, cache: Cache | None) -> ObjectFile:
    name, text = member.file.name, member.assembly()
    entry = f"{name}:{member.start}"
    assembled: ObjectFile | None = cache.get(_MEMBERS, entry, text) if cache else None
    if assembled is None:
        assembled = assemble(Source(name, text), [], implicit_externs=True)._replace(sources={})
        if cache:
            cache.put(_MEMBERS, entry, text, assembled)
    return assembled._replace(sources={name: member.file.text})
