"""Two ways to run an image: in our emulator, and on Unicorn with none of our set-up."""

from __future__ import annotations

import io
import struct
from collections.abc import Callable
from typing import BinaryIO

from unicorn import UC_ARCH_X86, UC_HOOK_INTR, UC_MODE_32, Uc
from unicorn.x86_const import UC_X86_REG_ESP

from diybench.compiler.assembler import assemble
from diybench.compiler.linker import link
from diybench.compiler.source import Source
from diybench.emulator import execute
from diybench.emulator.launch import Launch
from diybench.emulator.memory import STACK, page_ceiling, page_floor
from diybench.runtime.image import PAGE_SIZE, Image


def image_of(text: str) -> Image:
    return link([assemble(Source("benchmark.asm", text), [])])


def emulate(image: Image, output: BinaryIO | None = None) -> None:
    output = output or io.BytesIO()
    outcome = execute(image, Launch((b"benchmark",), io.BytesIO(), output, output))
    if outcome.status:
        raise RuntimeError(f"the benchmark failed: {outcome}")


def run_plainly(image: Image, on_interrupt: Callable[..., object], argument: bytes = b"") -> None:
    """Until the hook stops it."""
    uc = Uc(UC_ARCH_X86, UC_MODE_32)
    for segment in image.segments:
        start = page_floor(segment.address)
        uc.mem_map(start, page_ceiling(segment.end) - start)
        uc.mem_write(segment.address, segment.data)
    uc.mem_map(STACK.start, len(STACK))
    top = STACK.stop - PAGE_SIZE
    uc.mem_write(top, struct.pack("<5I", 2, top + 20, top + 20, 0, 0) + argument)
    uc.reg_write(UC_X86_REG_ESP, top)
    uc.hook_add(UC_HOOK_INTR, on_interrupt)
    uc.emu_start(image.entry, 0)
