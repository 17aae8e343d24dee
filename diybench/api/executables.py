"""An image as the executable that `build` writes, with all that a debugger needs."""

from __future__ import annotations

import os

from diybench.runtime.image import Image


def executable_of(image: Image) -> bytes:
    """The names of its sources are taken to be relative to the working folder."""
    from diybench.emulator.call_frames import call_frames
    from diybench.runtime.elf.writer import write_elf

    return write_elf(image, call_frames(image), os.getcwd())
