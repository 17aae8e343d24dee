"""The built-in libraries, and their members by name, so that a program pays only for what it uses.

Each .asm file in a library's folder is a run of members. One starts at each `global` line, and at
each use of a macro that begins with one. What stands before the first is the file's preamble. A
folder is read and indexed, by one search of its text, when a name is first looked for in it.
"""

import functools
import os
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

FOLDER = os.path.dirname(__file__)

_SHOWN_FOLDER = "<runtime>/"
_INCLUDE = re.compile(r'\n%include "([^"]*)"')
_MEMBER_MACRO = re.compile(r"\n%macro (\w+) [^\n]*\nglobal ([^\n;]*)")


class BuiltInLibrary(NamedTuple):
    name: str
    """Also that of its folder."""
    entries: tuple[str, ...]
    """The names that a program's entry function may have. Its `_start` calls the first."""
    borrowed: tuple[str, ...] = ()
    """Names that it takes from diy."""
    before_start: str | None = None
    """Where a program with a `_start` of its own should begin. It goes on to that `_start`."""


_RTS_FROM_DIY = (
    *("println", "printsp", "printi", "printd", "readb", "readln", "readi", "readd", "atoi"),
    *("atod", "atof", "dtoa", "ftoa", "strlen", "argc", "argv", "envp", "exit", "_exit"),
)
_LIBC_FROM_DIY = (
    *("strlen", "strcpy", "strchr", "read", "write", "open", "creat", "close", "lseek", "ioctl"),
    *("dup", "dup2", "pipe", "access", "unlink", "rename", "mkdir", "rmdir", "chdir", "fsync"),
    *("fork", "execve", "waitpid", "kill", "alarm", "pause", "getpid", "getppid", "getuid"),
    *("time", "gettimeofday", "nanosleep", "munmap", "mprotect"),
)
LIBRARIES = {
    "diy": BuiltInLibrary("diy", ("_entry", "entry", "_main")),
    "rts": BuiltInLibrary("rts", ("_main",), borrowed=_RTS_FROM_DIY),
    "libc": BuiltInLibrary("libc", ("main",), _LIBC_FROM_DIY, before_start="libc.before_start"),
}
FOLDERS = ("shared", "diy", "languages", "rts", "libc")


class LibraryFile(NamedTuple):
    base_name: str
    """That of the .asm file, by which a user's file can replace it."""
    path: str
    """Of the file that `text` is from, below the runtime folder. It differs for a table."""
    text: str
    preamble: str

    @property
    def name(self) -> str:
        """As line tables have it: the same on every machine, and in every release."""
        folder, _, base_name = self.path.partition("/")
        return _SHOWN_FOLDER + (self.path if folder in ("rts", "libc") else base_name)


class Member(NamedTuple):
    """The part of a file from offset `start` to `end`."""

    file: LibraryFile
    start: int
    end: int

    def assembly(self) -> str:
        """Text that assembles on its own, with the line numbers of the whole file."""
        lines_before = self.file.text.count("\n", 0, self.start)
        body = self.file.text[self.start : self.end]
        text = f'{self.file.preamble}%line {lines_before}+1 "{self.file.name}"\n'
        return _INCLUDE.sub(lambda line: "\n" + _read(line[1]), text) + _INCLUDE.sub("", body)


def is_library_file(name: str) -> bool:
    """Whether a file that a line table names is one of ours."""
    return name.startswith(_SHOWN_FOLDER)


def is_private(symbol: str) -> bool:
    """Members reach each other by names with a dot, which no program's function can have."""
    return "." in symbol


def find_member(symbol: str, library: str) -> Member | None:
    """The member that defines a name. Private names are the same for every library."""
    if not is_private(symbol):
        return public_members(library).get(symbol)
    indexes = (folder_index(folder) for folder in dict.fromkeys((library, *FOLDERS)))
    return next((index[symbol] for index in indexes if symbol in index), None)


@functools.cache
def public_members(library: str) -> Mapping[str, Member]:
    """The member that defines each name which the library offers to programs."""
    borrowed = {name: folder_index("diy")[name] for name in LIBRARIES[library].borrowed}
    found = {**folder_index("shared"), **borrowed, **folder_index(library)}
    return {name: member for name, member in found.items() if not is_private(name)}


@functools.cache
def folder_index(folder: str) -> Mapping[str, Member]:
    """The member that defines each name in a folder, the private names too."""
    index: dict[str, Member] = {}
    for base_name in sorted(os.listdir(os.path.join(FOLDER, folder))):
        if base_name.endswith(".asm"):
            index.update(_members_of(folder, base_name))
    return index


@functools.cache
def _read(path: str) -> str:
    with open(os.path.join(FOLDER, path), encoding="utf-8") as file:
        return file.read()


def _members_of(folder: str, base_name: str) -> Iterator[tuple[str, Member]]:
    path = f"{folder}/{base_name}"
    text = _read(path)
    macros = dict(_MEMBER_MACRO.findall(text))
    header = re.compile(rf"\n({'|'.join(['global', *macros])}) ([^\n;]*)")
    macros_end = text.rfind("\n%endmacro") + 1
    # A file may end by including a table, each line of which is a member.
    table = _INCLUDE.search(text, macros_end) if macros else None
    first = header.search(text, macros_end) or table
    preamble = text[: first.start() + 1] if first else text
    parts = {path: macros_end, table[1]: 0} if table else {path: macros_end}
    for part, offset in parts.items():
        file = LibraryFile(base_name, part, _read(part), preamble)
        headers = list(header.finditer(file.text, offset))
        starts = [found.start() + 1 for found in headers] + [len(file.text)]
        for found, start, end in zip(headers, starts, starts[1:], strict=False):
            member = Member(file, start, end)
            keyword, operands = found.groups()
            if keyword in macros:
                operands = macros[keyword].replace("%1", operands.partition(",")[0].strip())
            for operand in operands.split(","):
                yield operand.partition(":")[0].strip(" $"), member
