"""The symbols that ld defines for a program which uses them, and the sections that they bound."""

from __future__ import annotations

import re

ARRAYS = (".preinit_array", ".init_array", ".fini_array")

ABSOLUTE = {"_GLOBAL_OFFSET_TABLE_": 0, "__dso_handle": 0}
BOUNDARIES = {
    "__executable_start": "start",
    **dict.fromkeys(("etext", "_etext", "__etext"), "text end"),
    **dict.fromkeys(("edata", "_edata", "__bss_start"), "data end"),
    **dict.fromkeys(("end", "_end"), "end"),
}


def is_linker_symbol(name: str) -> bool:
    return name in ABSOLUTE or name in BOUNDARIES or bounded_section(name) in ARRAYS


def bounded_section(name: str) -> str | None:
    """The section whose start or end the symbol is, as `__init_array_end` and `__start_x` are."""
    if not name.startswith("__"):
        return None
    if array := re.fullmatch(r"__(\w+_array)_(?:start|end)", name):
        return f".{array[1]}"
    named = re.fullmatch(r"__(?:start|stop)_(\w+)", name)
    return named[1] if named else None


def is_section_start(name: str) -> bool:
    return name.startswith("__start_") or name.endswith("_array_start")
