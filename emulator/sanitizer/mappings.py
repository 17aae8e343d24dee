"""Which mapped bytes a program may touch: its segments, its break, and what it maps itself.

Memory is mapped in whole pages, so a small overrun of any of these does not fault.
"""

from __future__ import annotations

from diybench.emulator.linux.loader import initial_break
from diybench.emulator.memory import page_ceiling, page_floor
from diybench.emulator.sanitizer.heap import forbid
from diybench.emulator.sanitizer.program import Role
from diybench.emulator.sanitizer.state import State


class Mappings:
    def __init__(self, state: State, parent: Mappings | None) -> None:
        self._state = state
        image = state.program.image
        self._break: int = parent._break if parent else initial_break(image)
        self._knows_break: bool = parent._knows_break if parent else False
        if parent is None:
            segments = sorted((part.address, part.end) for part in image.segments if part.size)
            ends = [0, *(end for _, end in segments)]
            starts = [*(start for start, _ in segments), 1 << 32]
            for end, start in zip(ends, starts, strict=True):
                forbid(state, end, min(page_ceiling(end), start) - end)
                head = max(page_floor(start), end)
                forbid(state, head, start - head)

    def break_moved(self, wanted: int, new: int) -> None:
        state = self._state
        if wanted and not self._knows_break:  # The program takes its heap to begin at `_end`.
            end = max(segment.end for segment in state.program.image.segments)
            state.memory.fill(end, self._break - end, 0)
        self._knows_break = True
        if new > self._break:
            self.mapped(self._break, new - self._break)
        forbid(state, new, page_ceiling(new) - new)
        self._break = new

    def mapped(self, address: int, size: int) -> None:
        """What the system hands out is zeroed, and so is set."""
        if self._in_allocator():
            forbid(self._state, address, size)
        else:
            self._state.memory.fill(address, size, 0)

    def unmapped(self, address: int, size: int) -> None:
        """An access there now faults, unless it can be explained as a use after free."""
        if not self._in_allocator():
            self._state.memory.fill(address, size, 0)

    def _in_allocator(self) -> bool:
        return self._state.program.role(self._state.pc) is Role.ALLOCATOR
