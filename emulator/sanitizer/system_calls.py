"""Checks what a system call is given, and notes what it does to memory."""

from __future__ import annotations

from contextlib import suppress

from diybench.emulator.linux.constants import PATH_MAX
from diybench.emulator.linux.table import Call, call_numbered
from diybench.emulator.memory import READ, STACK, BadAddress, page_ceiling
from diybench.emulator.sanitizer.mappings import Mappings
from diybench.emulator.sanitizer.operands import operand
from diybench.emulator.sanitizer.shadow import FORBIDDEN, lanes
from diybench.emulator.sanitizer.state import ADDRESS_MASK, EAX, State, in_bytes
from diybench.emulator.sanitizer.violations import ForbiddenAccess

_ARGUMENT_REGISTERS = ("ebx", "ecx", "edx", "esi", "edi", "ebp")
_ALWAYS_USED = {
    "open": 2,
    "openat": 3,
    "fcntl": 2,
    "fcntl64": 2,
    "ioctl": 2,
    "clone": 2,
    "mremap": 4,
}
"""Of the calls whose later arguments are optional, how many are not."""
_LAST_ERROR = -4095
_MAX_VECTORS = 1024


class SystemCalls:
    def __init__(self, state: State, mappings: Mappings) -> None:
        self._state, self._mappings = state, mappings
        self.current: Call | None = None
        self._arguments: tuple[int, ...] = ()

    def called(self, number: int, arguments: tuple[int, ...]) -> None:
        state, call = self._state, call_numbered(number)
        self.current, self._arguments = call, arguments
        state.require_set(state.registers[EAX], "is the number of a system call")
        if call.support != "implemented":
            return
        used = _ARGUMENT_REGISTERS[: _ALWAYS_USED.get(call.name, len(arguments))]
        for register in used:
            if shadow := operand(register).read(state):
                use = f"reaches the system call {call.name}, in {register}"
                if call.name.startswith("exit"):
                    shadow, use = shadow & lanes(1), "becomes the exit status"
                state.require_set(shadow, use)
        with suppress(BadAddress):  # The call itself fails, with EFAULT.
            for address, size in self._buffers(call, arguments):
                self._check_buffer(call, address, size)

    def returned(self, result: int) -> None:
        call, self.current = self.current, None
        self._state.registers[EAX] = 0
        if call is None or _LAST_ERROR <= result < 0:
            return
        address, arguments = result & ADDRESS_MASK, self._arguments
        match call.name:
            case "brk":
                self._mappings.break_moved(arguments[0], address)
            case "mmap":
                self._mappings.mapped(address, page_ceiling(self._state.word_at(arguments[0] + 4)))
            case "mmap2":
                self._mappings.mapped(address, page_ceiling(arguments[1]))
            case "mremap" if not self._state.program.is_unchecked(self._state.pc):
                self._mappings.mapped(address, page_ceiling(arguments[2]))
            case "munmap":
                self._mappings.unmapped(arguments[0], page_ceiling(arguments[1]))

    def kernel_writes(self, address: int, size: int) -> None:
        call = self.current
        if call and ("out_buffer" in call.arguments or call.name == "readv"):
            self._state.may_write(address, size)
        self._state.memory.fill(address, size, 0)

    def _buffers(self, call: Call, arguments: tuple[int, ...]) -> list[tuple[int, int]]:
        """The address and size of all that the call reads, but for structures, which have gaps."""
        memory = self._state.machine.memory
        if call.name == "writev":
            vectors = range(arguments[1], arguments[1] + 8 * min(arguments[2], _MAX_VECTORS), 8)
            return [memory.unpack("<2I", vector) for vector in vectors]
        buffers = []
        for index, kind in enumerate(call.arguments):
            address = arguments[index]
            if kind == "in_buffer":
                buffers.append((address, arguments[index + 1]))
            elif kind == "path":
                buffers.append((address, len(memory.read_string(address, PATH_MAX)) + 1))
        return buffers

    def _check_buffer(self, call: Call, address: int, size: int) -> None:
        state = self._state
        size = state.machine.memory.extent(address, size, READ)
        if size and STACK.start <= address < state.esp:
            state.load(address, 1)
        if (first := state.memory.find_unset(address, size)) is None:
            return
        if state.memory.find_mark(FORBIDDEN, first, 1):
            raise ForbiddenAccess(f"read of {in_bytes(size)} by the system call {call.name}", first)
        use = f"reaches the system call {call.name}, at offset {first - address} of its data"
        state.require_set(state.load(first, 1), use)
