"""The call frame information of an image's executable, worked out from its machine code."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from diybench.emulator.disassembly import MAX_INSTRUCTION_SIZE, Instruction, decode, decode_all
from diybench.emulator.frames import Layout, addresses_of_varying_depth, popped_by, trace_layouts
from diybench.runtime.elf.call_frames import FrameRow, FrameRule
from diybench.runtime.image import Image, Symbol

_OUTERMOST = FrameRule("esp", 4, has_caller=False)


def call_frames(image: Image) -> Iterator[list[FrameRow]]:
    """The rows of each function."""
    for symbol in image.symbols:
        if symbol.is_function and image.symbol_at(symbol.address) is symbol:
            yield list(rows_of(image, symbol))


def rows_of(image: Image, function: Symbol) -> Iterator[FrameRow]:
    in_sequence = decode_all(image.read(function.address, function.size), function.address)

    def instruction_at(address: int) -> Instruction | None:
        """A jump may lead past data, or into the middle of an instruction."""
        known = in_sequence.get(address)
        return known or decode(image.read(address, MAX_INSTRUCTION_SIZE), address)

    extent = range(function.address, function.address + function.size)
    if image.is_outermost(function):
        yield FrameRow(extent.start, extent.stop, _OUTERMOST)
        return
    layouts = trace_layouts(extent, instruction_at, functools.partial(popped_by, image))
    varying = addresses_of_varying_depth(layouts, instruction_at)
    for address, layout in sorted(layouts.items()):
        if address in varying:
            layout = layout._replace(esp=None)
        if (rule := _rule(layout)) and (instruction := instruction_at(address)):
            yield FrameRow(address, instruction.end, rule)


@functools.lru_cache(maxsize=1024)
def _rule(layout: Layout) -> FrameRule | None:
    """A frame pointer is preferred: it stays right where a loop leaves things on the stack."""
    depths = (*layout.saved, ("ebp", layout.saved_ebp))
    saved = tuple((name, depth + 4) for name, depth in depths if depth is not None and depth > 0)
    for base, depth in (("ebp", layout.ebp), ("esp", layout.esp)):
        if depth is not None and depth >= -4:
            return FrameRule(base, depth + 4, saved)
    return None
