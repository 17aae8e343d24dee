"""Bounds the work that one file can cause. It is charged in advance, so a refusal comes early."""

from __future__ import annotations

import re

from diybench.compiler.assembler.problems import (
    MAX_EXPANDED_CHARACTERS,
    MAX_EXPANDED_LINES,
    MAX_ITEMS,
    MAX_NESTING,
    LimitError,
)

_FURTHER_OPERAND = re.compile(r",(?![ \t]*-?[0-9]\w*[ \t]*(?:[,;\n]|\Z))")
"""A plain number is not counted: it costs little, and a table may have millions."""


class Budget:
    def __init__(self) -> None:
        self._items = MAX_ITEMS
        self._lines = MAX_EXPANDED_LINES
        self._characters = MAX_EXPANDED_CHARACTERS

    def spend_on_text(self, text: str, times: int = 1) -> None:
        """On any text that will be assembled, the file's own included."""
        self._items -= times * (text.count("\n") + len(_FURTHER_OPERAND.findall(text)))
        if self._items < 0:
            message = f"the file has more than the limit of {MAX_ITEMS:,} lines and operands"
            raise LimitError(message, help="split it, or make repeated data with `times`")

    def spend_on_expansion(self, text: str, times: int = 1) -> None:
        """On text that a macro, a %rep block or an included file adds."""
        self._lines -= times * text.count("\n")
        self.spend_characters(times * len(text))
        self.spend_on_text(text, times)

    def spend_characters(self, count: int) -> None:
        self._characters -= count
        if self._lines < 0 or self._characters < 0:
            limit = f"{MAX_EXPANDED_LINES} lines or {MAX_EXPANDED_CHARACTERS >> 20} MB"
            raise LimitError(f"macros expand to more than the limit of {limit}")


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise LimitError(f"macros and included files nest deeper than the limit of {MAX_NESTING}")
