"""The options of every command that assembles and links."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypedDict

from diybench.compiler.cache import Cache
from diybench.compiler.diagnostics import Diagnostic
from diybench.compiler.source import StrPath
from diybench.runtime.library import LIBRARIES

Paths = StrPath | Iterable[StrPath] | None


class Precompiled(NamedTuple):
    """What the C compiler made of a file."""

    name: str
    text: str
    elf: bytes | None
    """None if the compiler reported errors."""
    diagnostics: tuple[Diagnostic, ...]


class LinkKeywords(TypedDict, total=False):
    """The public API's form of LinkOptions."""

    library: str | None
    runtime: Paths
    include_folders: Paths
    defines: str | Iterable[str] | Mapping[str, object]
    cc: str | None


class LinkOptions(NamedTuple):
    library: str | None = None
    """The built-in library. By default the entry point and the imports choose it."""
    runtime: tuple[str, ...] = ()
    """The user's own library: files, and folders of them."""
    include_folders: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    """Each is NAME or NAME=VALUE."""
    cc: str | None = None
    """The command that compiles C and GNU syntax. By default it is ziglang's."""
    precompiled: tuple[Precompiled, ...] = ()
    """Filled by `linker.prepare`, so that other processes need not compile the files again."""
    cache: Cache | None = None
    """Where to keep whole builds, and assembled members of the built-in libraries."""

    @classmethod
    def of(
        cls,
        *,
        library: str | None = None,
        runtime: Paths = None,
        include_folders: Paths = None,
        defines: str | Iterable[str] | Mapping[str, object] = (),
        cc: str | None = None,
    ) -> LinkOptions:
        """From the API's keyword arguments, where one value may stand for a list of one."""
        if library is not None and library not in LIBRARIES:
            raise ValueError(f"the library is one of {', '.join(LIBRARIES)}, not {library!r}")
        if isinstance(defines, Mapping):
            defines = [f"{name}={value}" for name, value in defines.items()]
        return cls(
            library, as_strings(runtime), as_strings(include_folders), as_strings(defines), cc
        )


DEFAULT_LINK_OPTIONS = LinkOptions()


def as_strings(values: Paths) -> tuple[str, ...]:
    if isinstance(values, str | os.PathLike):
        return (os.fspath(values),)
    return tuple(os.fspath(value) for value in values or ())
