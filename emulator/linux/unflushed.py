"""Finds the output that a program left in the buffers of our libc, and so lost, when it ended."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from diybench.emulator.machine import Machine
from diybench.emulator.memory import BadAddress
from diybench.emulator.outcome import Outcome

_LIST_HEAD = "libc.streams"
_FIELDS = "<2xH8xiII4xI"
"""A FILE's mark, descriptor, link, write pointer and buffer: see runtime/libc/stream.inc."""
_IS_STREAM = 0xFBAD
_MOST_STREAMS = 1024
_SHOWN_CHARACTERS = 60


def describe_lost_output(machine: Machine, outcome: Outcome | None) -> Iterator[str]:
    for descriptor, text in _unflushed(machine):
        name = {1: "stdout", 2: "stderr"}.get(descriptor, f"the file on descriptor {descriptor}")
        size = "1 byte" if len(text) == 1 else f"{len(text)} bytes"
        # The end shows how far the program got.
        decoded = text.decode(errors="replace")
        shown = "..." * (len(decoded) > _SHOWN_CHARACTERS) + repr(decoded[-_SHOWN_CHARACTERS:])
        if outcome and outcome.stop:
            reason = "was stopped with it still in libc's buffer. To see it, call fflush earlier"
        else:
            reason = (
                "left by a system call, which does not flush libc's buffer. "
                "Return from main, call exit, or call fflush first"
            )
        yield f"output to {name} was lost, as on Linux ({size}: {shown}): the program {reason}"


def _unflushed(machine: Machine) -> Iterator[tuple[int, bytes]]:
    mark_bytes = _IS_STREAM.to_bytes(2, "little")
    if not any(mark_bytes in segment.data for segment in machine.image.segments):
        return  # It cannot make a stream, so its symbols need not be worked out.
    head = next((symbol for symbol in machine.image.symbols if symbol.name == _LIST_HEAD), None)
    if head is None:
        return
    memory = machine.memory
    with suppress(BadAddress):  # A wild program may have overwritten any of this.
        (stream,) = memory.unpack("<I", head.address)
        for _ in range(_MOST_STREAMS):
            mark, descriptor, stream, end, start = memory.unpack(_FIELDS, stream)
            if mark != _IS_STREAM:
                return
            if end > start:
                yield descriptor, memory.read(start, end - start)
            if not stream:
                return
