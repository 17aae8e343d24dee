"""The shadow of one process, and the checks on its loads, stores and stack pointer."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from diybench.emulator.binding import RegisterBatch, register_reader
from diybench.emulator.machine import Machine
from diybench.emulator.memory import STACK
from diybench.emulator.registers import GENERAL, register_id
from diybench.emulator.sanitizer.float_stack import FloatStack
from diybench.emulator.sanitizer.origins import Origins
from diybench.emulator.sanitizer.program import Program
from diybench.emulator.sanitizer.shadow import (
    CHUNK_SHIFT,
    CHUNK_SIZE,
    EVERY_LANE,
    FORBIDDEN,
    GUARDED,
    LANE_BYTES,
    MARKS,
    WIDEST,
    ShadowMemory,
    origin_of,
    shadow_of,
    unset_bits,
)
from diybench.emulator.sanitizer.violations import BrokenRule, ForbiddenAccess, UnsetUse

REGISTER_NAMES = (*GENERAL, *(f"xmm{number}" for number in range(8)))
EAX, ECX, EDX, EBX, ESP, EBP, ESI, EDI = range(8)
UNICORN_REGISTERS = list(map(register_id, REGISTER_NAMES))
CALLEE_SAVED = (EBX, ESI, EDI)
ADDRESS_MASK = 0xFFFFFFFF
POPPED = -1
"""In place of a reader: the value came from `pop`, which may only be discarding an argument."""

_STACK_START = STACK.start
_OFFSET_MASK = CHUNK_SIZE - 1
_LAST_WHOLE = (CHUNK_SIZE - WIDEST) * LANE_BYTES
"""An access at a later offset in a chunk may reach into the next."""
_ANY_FORBIDDEN = FORBIDDEN * EVERY_LANE[WIDEST]
_REMEMBERED_STORES = 32
_from_bytes = int.from_bytes


@dataclass(slots=True)
class Assignment:
    """The latest write of a callee-saved register. Calls are named by their serial numbers."""

    address: int
    writer: int
    reader: int | None = None


@dataclass(slots=True)
class Call:
    """An entry of the shadow call stack, with what its caller had as it made the call."""

    address: int
    return_address: int
    callee: int
    slot: int
    """Where the return address is."""
    caller: int
    preserved: bytes
    """The values of ebx, esi, edi and ebp."""
    assignments: list[Assignment]
    readers: tuple[int | None, ...]
    x87_depth: int
    took_return_address: bool = False
    saved_ebp: bool = False
    called_over_at: int | None = None
    """A call that it made with esp above its own frame, so that the callee's frame fell on it."""
    on_return: Callable[[], None] | None = None


class State:
    def __init__(self, machine: Machine, program: Program, origins: Origins) -> None:
        self.machine, self.program, self.origins = machine, program, origins
        self.value = register_reader(machine.uc)
        preserved = {UNICORN_REGISTERS[number]: 4 for number in (*CALLEE_SAVED, EBP)}
        self.read_preserved = RegisterBatch(machine.uc, preserved).read

        self.pc = 0
        self.esp = machine.esp
        """Followed here, since asking Unicorn is slow."""
        self.afterwards: Callable[[], None] | None = None
        """To be called once the current instruction has run."""
        self.operand_address = 0
        """Of the latest memory operand that was read."""

        self.registers = [0] * len(REGISTER_NAMES)
        self.flags = 0
        """One lane, with a bit for each flag that is unset."""
        self.x87 = FloatStack()
        self.memory = ShadowMemory()

        self.calls: list[Call] = []
        self.last_return: Call | None = None
        self.return_to_library: tuple[int, ...] = ()
        """The latest `ret` from the program into the library, and the call that it ended."""
        self.serial = self.call_count = 0
        self.assignments = [Assignment(0, -1) for _ in CALLEE_SAVED]
        self.overwritten_by: dict[int, int] = {}
        """The instruction that last stored over each guarded word."""
        self._stored_below: deque[range] = deque(maxlen=_REMEMBERED_STORES)

    def inherit(self, parent: State) -> None:
        self.restore_registers(parent.registers, parent.flags, parent.x87)
        self.memory = parent.memory.duplicate()
        self.calls = [copy.copy(call) for call in parent.calls]
        self.serial, self.call_count = parent.serial, parent.call_count
        self.assignments = parent.assignments.copy()
        self.overwritten_by = parent.overwritten_by.copy()

    def restore_registers(self, registers: list[int], flags: int, x87: FloatStack) -> None:
        self.registers, self.flags, self.x87 = registers.copy(), flags, x87.duplicate()

    def word_at(self, address: int) -> int:
        """The value in real memory, or 0 where the instruction is going to fault."""
        memory = self.machine.memory
        readable = memory.flags_at(address) and memory.flags_at(address + 3)
        return _from_bytes(memory.peek(address, 4), "little") if readable else 0

    def user_address(self) -> int:
        """The current instruction; or in a library routine, the program's call of it."""
        if not self.program.is_library(self.pc):
            return self.pc
        sites = (call.address for call in reversed(self.calls))
        return next((site for site in sites if not self.program.is_library(site)), self.pc)

    def require_set(self, shadow: int, use: str) -> None:
        if shadow and not self.program.is_unchecked(self.pc):
            raise UnsetUse(origin_of(shadow), use)

    def load(self, address: int, size: int) -> int:
        if _STACK_START <= address < self.esp:
            self._read_below_stack(address)
        offset = (address & _OFFSET_MASK) * LANE_BYTES
        if offset <= _LAST_WHOLE:
            chunk = self.memory[address >> CHUNK_SHIFT]
            shadow = _from_bytes(chunk[offset : offset + size * LANE_BYTES], "little")
        else:
            shadow = _from_bytes(self.memory.read(address, size), "little")
        return shadow and self._loaded(address, size, shadow)

    def store(self, address: int, size: int, shadow: int) -> None:
        if _STACK_START <= address < self.esp:
            self._stored_below.append(range(address, address + size))
        offset, length = (address & _OFFSET_MASK) * LANE_BYTES, size * LANE_BYTES
        if offset <= _LAST_WHOLE:
            chunk = self.memory[address >> CHUNK_SHIFT]
            old = _from_bytes(chunk[offset : offset + length], "little")
            if not old & MARKS:
                if old != shadow:
                    chunk[offset : offset + length] = shadow.to_bytes(length, "little")
                return
        if self.may_write(address, size):
            self.memory.write(address, shadow.to_bytes(length, "little"))

    def may_write(self, address: int, size: int) -> bool:
        """False where a store to forbidden bytes is excused. They then stay forbidden."""
        if (forbidden := self.memory.find_mark(FORBIDDEN, address, size)) is not None:
            if self.program.is_unchecked(self.pc):
                return False
            if address < forbidden and self._is_in_padded_word(address, size):
                self.memory.fill(address, forbidden - address, 0)
                return False
            raise ForbiddenAccess(f"write of {in_bytes(size)}", forbidden)
        position, end = address, address + size
        while guarded := self.memory.find_mark(GUARDED, position, end - position):
            self.overwritten_by[guarded & -4] = self.user_address()
            position = (guarded & -4) + 4
        return True

    def push(self, shadow: int, size: int = 4) -> None:
        address = self.esp = self.esp - size & ADDRESS_MASK
        if self.calls and address >= self.calls[-1].slot - 4:
            self.overwritten_by[address] = self.pc
        offset, length = (address & _OFFSET_MASK) * LANE_BYTES, size * LANE_BYTES
        data = shadow.to_bytes(length, "little")
        if offset <= _LAST_WHOLE and address >= _STACK_START:
            self.memory[address >> CHUNK_SHIFT][offset : offset + length] = data
        else:
            self.memory.write(address, data)

    def pop(self, size: int = 4) -> int:
        shadow = self.load(self.esp, size)
        self.esp += size
        return shadow

    def move_stack(self, esp: int) -> None:
        """Stack space is unset when it is reserved, unless it was filled just before."""
        if _STACK_START <= esp < self.esp:
            filled = self._take_stored_below() if self._stored_below else ()
            self.memory.fill(esp, self.esp - esp, self.origins.stack_lane(self.pc))
            for address, shadows in filled:
                self.memory.write(address, shadows)
        self.esp = esp

    def follow_stack(self) -> None:
        self.move_stack(self.machine.esp)

    def _is_in_padded_word(self, address: int, size: int) -> bool:
        """ld pads the data to a whole word, and templates store a word in a last `resb 1`."""
        return address % 4 + size <= 4 and self.program.image.segment_at(address) is not None

    def _take_stored_below(self) -> list[tuple[int, bytes]]:
        parts, self._stored_below = self._stored_below, deque(maxlen=_REMEMBERED_STORES)
        return [(part.start, self.memory.read(part.start, len(part))) for part in parts]

    def _read_below_stack(self, address: int) -> None:
        if not self.program.is_unchecked(self.pc):
            raise BrokenRule(
                "below-stack",
                f"read from {in_bytes(self.esp - address)} below esp",
                "the next push, call or signal overwrites that memory: the frame may be too "
                "small, too much was popped, or a pointer to a local outlived its function",
            )

    def _loaded(self, address: int, size: int, shadow: int) -> int:
        if shadow & MARKS:
            if self.calls and address == self.calls[-1].slot:
                self.calls[-1].took_return_address = True
            if shadow & _ANY_FORBIDDEN:
                if self.program.is_unchecked(self.pc):
                    return 0
                # Code may load a word to use its first byte. The bytes beyond count as unset.
                if shadow & FORBIDDEN:
                    raise ForbiddenAccess(f"read of {in_bytes(size)}", address)
            if not (shadow := shadow & ~MARKS):
                return 0
        origin = origin_of(shadow)
        loaded = self.origins.after_load(origin, self.user_address())
        return shadow if loaded == origin else shadow_of(unset_bits(shadow), loaded)


Step = Callable[[State], None]
"""Does to the shadows what one instruction is about to do to the values."""


def in_bytes(count: int) -> str:
    return "1 byte" if count == 1 else f"{count:,} bytes"
