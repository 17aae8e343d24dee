"""Follows our malloc and its family: red zones after blocks, and a quarantine for freed ones.

All that the allocator gets from the system is forbidden, save the blocks that are in use. So its
layout does not matter here. Arguments are changed as a call begins, and put back as it returns.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from diybench.emulator.sanitizer.origins import Origin
from diybench.emulator.sanitizer.shadow import FORBIDDEN, origin_of, unset
from diybench.emulator.sanitizer.state import EAX, UNICORN_REGISTERS, State, in_bytes
from diybench.emulator.sanitizer.violations import BrokenRule, Remark, UnsetUse

_RED_ZONE = 32
_QUARANTINE_BYTES = 8 << 20
_LARGEST = 1 << 31


class Block(NamedTuple):
    address: int
    size: int
    allocated_at: int
    freed_at: int | None = None

    def distance(self, address: int) -> int:
        return max(self.address - address, address - (self.address + self.size - 1), 0)

    def history(self) -> tuple[Remark, ...]:
        allocated = Remark("the block was allocated here", self.allocated_at)
        if self.freed_at is None:
            return (allocated,)
        return Remark("the block was freed here", self.freed_at), allocated


def forbid(state: State, address: int, size: int) -> None:
    state.memory.fill(address, size, FORBIDDEN | unset(state.origins[Origin("outside", 0)]))


class Heap:
    def __init__(self, state: State, parent: Heap | None) -> None:
        self._state = state
        self._blocks: dict[int, Block] = parent._blocks.copy() if parent else {}
        """In the order of their allocation."""
        self._quarantine: deque[Block] = parent._quarantine.copy() if parent else deque()
        self._quarantined: int = parent._quarantined if parent else 0

    def nearest(self, address: int) -> Block | None:
        newest_first = reversed(self._blocks.values())
        return min(newest_first, key=lambda block: block.distance(address), default=None)

    def enter(self, routine: str) -> None:
        """The routine's first instruction is about to run."""
        state = self._state
        if not state.calls or state.calls[-1].on_return:
            return
        start, count = state.esp + 4, 1 if routine in ("malloc", "free") else 2
        if shadow := state.load(start, 4 * count):
            raise UnsetUse(origin_of(shadow), "is an argument")
        given = state.machine.memory.unpack(f"<{count}I", start)
        arguments, finish = self._plan(routine, *given)
        state.machine.memory.pack(f"<{count}I", start, *arguments)

        def on_return() -> None:
            state.machine.memory.pack(f"<{count}I", start, *given)
            state.registers[EAX] = 0
            finish(state.value(UNICORN_REGISTERS[EAX]))

        state.calls[-1].on_return = on_return

    def _plan(
        self, routine: str, first: int, second: int = 0
    ) -> tuple[tuple[int, ...], Callable[[int], None]]:
        """The arguments that the allocator gets, and what to do with its result."""
        match routine:
            case "malloc":
                return (_padded(first),), partial(self._allocated, first, False)
            case "calloc":
                size = first * second
                arguments = (1, _padded(size)) if size < _LARGEST else (first, second)
                return arguments, partial(self._allocated, size, True)
            case "realloc" if first:
                block = self._block_in_use(first, routine)
                return (first, second and _padded(second)), partial(self._moved, block, second)
            case "realloc" | "memalign":
                return (first, _padded(second)), partial(self._allocated, second, False)
        released = first and self._put_in_quarantine(self._block_in_use(first, routine))
        return (released,), lambda _: None

    def _allocated(self, size: int, is_zeroed: bool, address: int) -> None:
        if address:
            state = self._state
            site = state.user_address()
            self._blocks.pop(address, None)
            self._blocks[address] = Block(address, size, site)
            lane = 0 if is_zeroed else unset(state.origins[Origin("heap", site)])
            state.memory.fill(address, size, lane)

    def _moved(self, old: Block, size: int, address: int) -> None:
        if address or not size:
            kept = self._state.memory.read(old.address, min(old.size, size))
            self._freed(old)
            self._allocated(size, False, address)
            self._state.memory.write(address, kept)

    def _freed(self, block: Block) -> None:
        self._blocks[block.address] = block._replace(freed_at=self._state.user_address())
        forbid(self._state, block.address, block.size)

    def _put_in_quarantine(self, block: Block) -> int:
        """Put off the reuse of a block. Gives the address to free in its place, or 0."""
        self._freed(block)
        queue = self._quarantine
        is_full = self._quarantined + block.size + _RED_ZONE > _QUARANTINE_BYTES
        if is_full and (not queue or queue[0].size < block.size):
            return block.address
        queue.append(block)
        self._quarantined += block.size + _RED_ZONE
        if not is_full:
            return 0
        oldest = queue.popleft()
        self._quarantined -= oldest.size + _RED_ZONE
        return oldest.address

    def _block_in_use(self, address: int, routine: str) -> Block:
        block = self._blocks.get(address)
        if block and not block.freed_at:
            return block
        if block:
            message = f"{routine} of a block that was already freed"
            raise BrokenRule("invalid-free", message, "", block.history())
        message = f"{routine} of {address:#x}, which malloc did not return"
        block = self.nearest(address)
        if block and not block.distance(address):
            advice = f"it points {in_bytes(address - block.address)} into a block"
            raise BrokenRule("invalid-free", message, advice, block.history())
        raise BrokenRule("invalid-free", message)


def _padded(size: int) -> int:
    return size + _RED_ZONE if size < _LARGEST else size
