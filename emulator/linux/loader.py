"""Puts an image into a new machine, with the stack that Linux gives a program as it starts."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from diybench.emulator.linux.constants import GROUP_ID, USER_ID
from diybench.emulator.machine import Machine
from diybench.emulator.memory import EXECUTE, READ, STACK, WRITE, Memory, page_ceiling
from diybench.emulator.outcome import LoadError
from diybench.runtime.elf import format as elf_format
from diybench.runtime.image import PAGE_SIZE, STACK_SIZE, Image

ARGUMENT_SPACE = STACK_SIZE // 4
CLOCK_TICKS = 100
"""The unit of `times`, in parts of a second."""

_AT_NULL, _AT_PHDR, _AT_PHENT, _AT_PHNUM, _AT_PAGESZ, _AT_ENTRY = 0, 3, 4, 5, 6, 9
_AT_UID, _AT_EUID, _AT_GID, _AT_EGID, _AT_CLKTCK, _AT_RANDOM = 11, 12, 13, 14, 17, 25
_NOT_RANDOM = bytes(range(1, 17))


def load(machine: Machine, argv: Sequence[bytes], environment: Sequence[bytes]) -> None:
    """Raises OutOfMemory if the program is larger than the memory limit."""
    image, memory = machine.image, machine.memory
    if initial_break(image) > STACK.start:
        raise LoadError(f"the program reaches past {STACK.start:#x}, where the stack lies")
    if sum(map(stack_space, (*argv, *environment))) > ARGUMENT_SPACE:
        raise LoadError("the arguments and the environment take more than a quarter of the stack")
    _map_segments(memory, image)
    memory.map(STACK.start, STACK_SIZE, READ | WRITE)
    machine.esp = _build_stack(memory, image, argv, environment)
    machine.eip = image.entry


def stack_space(argument: bytes) -> int:
    """The text, the zero that ends it, and a pointer to it."""
    return len(argument) + 1 + 4


def initial_break(image: Image) -> int:
    return page_ceiling(max(segment.end for segment in image.segments))


def _map_segments(memory: Memory, image: Image) -> None:
    for segment in image.segments:
        access = READ | WRITE * segment.writable | EXECUTE * segment.executable
        if segment.size:
            # A page that two segments share must serve both.
            shared = memory.flags_at(segment.address) & (WRITE | EXECUTE)
            memory.map(segment.address, segment.size, access)
            if shared:
                memory.protect(segment.address, 1, access | shared)
    for address, data in image.page_padding.items():
        memory.poke(address, data)
    for segment in image.segments:
        memory.poke(segment.address, segment.data)


def _build_stack(
    memory: Memory, image: Image, argv: Sequence[bytes], environment: Sequence[bytes]
) -> int:
    """From the top: the strings, the auxiliary vector, envp, argv and argc."""
    strings = b"".join(text + b"\0" for text in (*argv, *environment)) + bytes(8)
    position = STACK.stop - len(strings)
    random = position - len(_NOT_RANDOM)
    memory.write(random, _NOT_RANDOM + strings)

    words = [len(argv)]
    for group in (argv, environment):
        for text in group:
            words.append(position)
            position += len(text) + 1
        words.append(0)
    words += _program_headers(image)
    words += (_AT_PAGESZ, PAGE_SIZE, _AT_CLKTCK, CLOCK_TICKS, _AT_ENTRY, image.entry)
    words += (_AT_UID, USER_ID, _AT_EUID, USER_ID, _AT_GID, GROUP_ID, _AT_EGID, GROUP_ID)
    words += (_AT_RANDOM, random, _AT_NULL, 0)
    esp = (random - 4 * len(words)) & -16
    memory.pack(f"<{len(words)}I", esp, *words)
    return esp


def _program_headers(image: Image) -> tuple[int, ...]:
    """A C library finds its thread-local data through these, when they were loaded."""
    first = image.segments[0]
    if not first.data.startswith(elf_format.MAGIC) or len(first.data) < 52:
        return ()
    offset, size, count = struct.unpack_from("<I10xHH", first.data, 28)
    return (_AT_PHDR, (first.address + offset) & 0xFFFFFFFF, _AT_PHENT, size, _AT_PHNUM, count)
