"""Cuts a file into lines, and finds the directives and the blocks among them."""

from collections.abc import Iterator
from typing import NamedTuple

from diybench.compiler.assembler.positions import INLINED
from diybench.compiler.assembler.problems import LineError, Origin
from diybench.compiler.source import Source

BLOCK_ENDS = {"macro": "endmacro", "imacro": "endmacro", "rep": "endrep"}


class BodyLine(NamedTuple):
    text: str
    origin: Origin


def lines_of(source: Source) -> Iterator[BodyLine]:
    """The lines that are not blank. A backslash at the end of one joins the next to it."""
    held: list[str] = []
    for number, line in enumerate([*source.text.removesuffix("\x1a").split("\n"), ""], 1):
        if line.endswith("\\"):
            held.append(line[:-1])
            continue
        if held:
            line, number, held = "".join([*held, line]), number - len(held), []
        text = line.strip()
        if text and (text[0] != ";" or text.startswith(INLINED)):
            yield BodyLine(text, Origin(source, number))


def split_directive(text: str) -> tuple[str, str]:
    end = 1
    while text[end : end + 1].isalnum():
        end += 1
    name = text[1:end].lower()
    return "endmacro" if name == "endm" else name, text[end:]


def take_block(opening: str, lines: Iterator[BodyLine]) -> list[BodyLine]:
    """Take the lines up to the matching %endmacro or %endrep."""
    closing, depth = BLOCK_ENDS[opening], 1
    body: list[BodyLine] = []
    for line in lines:
        if line.text[0] == "%":
            name = split_directive(line.text)[0]
            depth += (BLOCK_ENDS.get(name) == closing) - (name == closing)
            if depth == 0:
                return body
        body.append(line)
    raise LineError(f"this %{opening} has no %{closing}")
