"""NASM's standard macros. Each has two spellings, as in `__LINE__` and `__?LINE?__`."""

from __future__ import annotations

import time
from collections.abc import Callable

from diybench.compiler.assembler.tokens import quoted
from diybench.runtime.image import Location

Expansion = Callable[[Location], str]
"""Given the line that is being assembled."""

_FIXED = {
    "OUTPUT_FORMAT": "elf32",
    "BITS": "32",
    "PASS": "2",
    "NASM_MAJOR": "2",
    "NASM_MINOR": "16",
    "NASM_SUBMINOR": "1",
    "NASM_PATCHLEVEL": "0",
    "NASM_VERSION_ID": "0x02100100",
    "NASM_VER": '"2.16.01"',
}
_CLOCK_FORMATS = {
    "DATE": '"%Y-%m-%d"',
    "TIME": '"%H:%M:%S"',
    "DATE_NUM": "%Y%m%d",
    "TIME_NUM": "%H%M%S",
}


def spellings(name: str) -> tuple[str, str]:
    return f"__{name}__", f"__?{name}?__"


def _fixed(text: str) -> Expansion:
    return lambda _: text


def _clock(format: str, now: Callable[[], time.struct_time]) -> Expansion:
    return lambda _: time.strftime(format, now())


_EXPANSIONS: dict[str, Expansion] = {
    **{name: _fixed(text) for name, text in _FIXED.items()},
    **{name: _clock(format, time.localtime) for name, format in _CLOCK_FORMATS.items()},
    **{f"UTC_{name}": _clock(format, time.gmtime) for name, format in _CLOCK_FORMATS.items()},
    "POSIX_TIME": lambda _: str(int(time.time())),
    "LINE": lambda location: str(location.line),
    "FILE": lambda location: quoted(location.file.encode(errors="surrogateescape")),
}
CLOCK_MACROS = {
    spelling
    for name in _EXPANSIONS
    if "DATE" in name or "TIME" in name
    for spelling in spellings(name)
}
STANDARD_MACROS = {
    spelling: expansion for name, expansion in _EXPANSIONS.items() for spelling in spellings(name)
}
