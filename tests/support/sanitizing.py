"""Builds short assembly programs for the sanitizer's tests. A `;` in their text ends a line."""

import re

from support.emulation import run
from support.guest import image_of

_PROGRAM = """\
global {entry}
{externs}
section .text
{entry}:
push ebp
mov ebp, esp
{code}
done: xor eax, eax
leave
ret
{functions}
section .data
word_: dd 7
real: dq 1.5
text: db "abc", 0
section .bss
last: resd 2
"""
_LIBRARY = "printi printd println prints readd strlen malloc calloc realloc free putchar printf"


def assembly(code, functions="", entry="_entry"):
    used = [name for name in _LIBRARY.split() if re.search(rf"call {name}\b", code + functions)]
    externs = f"extern {', '.join(used)}" if used else ""
    text = _PROGRAM.format(entry=entry, externs=externs, code=code, functions=functions)
    return text.replace("; ", "\n").replace(": ", ":\n")


def sanitize(code, functions="", entry="_entry", **settings):
    """The stop, or None, of an entry function with a frame that runs `code` and falls to `done`."""
    image = image_of(assembly(code, functions, entry))
    outcome = run(image, sanitize=True, **settings).outcome
    assert outcome.status == (123 if outcome.stop else 0), outcome
    return outcome.stop, image


def source_of(stop, image):
    """The innermost line of the program's own."""
    places = (frame.location for run in stop.backtrace for frame in run.frames)
    return image.source_line(next(place for place in places if place.file == "file1.asm"))
