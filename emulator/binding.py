"""The few places where we reach below Unicorn's Python binding. Its version is pinned for them."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable, Mapping
from itertools import accumulate

import unicorn
from unicorn import UC_HOOK_CODE, Uc
from unicorn import x86_const as x86
from unicorn.unicorn_py3.unicorn import UcContext, uclib

from diybench.emulator.registers import register_id

_CALL_REGISTERS = tuple(map(register_id, ("eax", "ebx", "ecx", "edx", "esi", "edi", "ebp")))
_COUNT = len(_CALL_REGISTERS)
_NUMBERS = (ctypes.c_int32 * _COUNT)(*_CALL_REGISTERS)


class CallRegisters:
    """A system call's registers. Through `reg_read` they would cost more than the call itself."""

    def __init__(self, uc: Uc) -> None:
        self._engine = uc._uch
        self._values = (ctypes.c_uint32 * _COUNT)()
        first = ctypes.addressof(self._values)
        self._places = (ctypes.c_void_p * _COUNT)(*range(first, first + 4 * _COUNT, 4))

    def read(self) -> list[int]:
        """The call's number, then six arguments."""
        uclib.uc_reg_read_batch(self._engine, _NUMBERS, self._places, _COUNT)
        return self._values[:]

    def set_result(self, value: int) -> None:
        self._values[0] = value
        uclib.uc_reg_write(self._engine, x86.UC_X86_REG_EAX, self._values)


class RegisterBatch:
    """Reads the same registers over and over, one after another in so many bytes each."""

    def __init__(self, uc: Uc, sizes: Mapping[int, int]) -> None:
        self._engine, self._count = uc._uch, len(sizes)
        self._numbers = (ctypes.c_int32 * self._count)(*sizes)
        self._values = ctypes.create_string_buffer(sum(sizes.values()))
        *places, _ = accumulate(sizes.values(), initial=ctypes.addressof(self._values))
        self._places = (ctypes.c_void_p * self._count)(*places)

    def read(self) -> bytes:
        uclib.uc_reg_read_batch(self._engine, self._numbers, self._places, self._count)
        return self._values.raw


class ExitChecks:
    """After every load, store and hook, Unicorn calls a function to see whether it should stop.

    Those calls take half the time of ordinary code. Its API cannot turn them off, but its engine
    has a flag for it, `no_exit_request`, just before `init_done`. The offsets were read from the
    64-bit wheels of one version. Anywhere else the checks stay on, which costs only time.
    """

    _VERSION = "2.1.4"
    _OFFSET = 0x7EA if sys.platform == "win32" else 0x7F2

    def __init__(self, uc: Uc) -> None:
        """Unicorn initialises an engine at its first use, which must be yet to come."""
        self._flags = (ctypes.c_uint8 * 2).from_address(uc._uch.value + self._OFFSET)
        is_known = unicorn.__version__ == self._VERSION and sys.maxsize > 1 << 32
        self._was_blank = is_known and self._flags[:] == [0, 0]

    def set(self, wanted: bool) -> bool:
        """For the code that is translated from now on. Says whether it will have the checks."""
        if self._was_blank and self._flags[1] == 1:
            self._flags[0] = not wanted
            return wanted
        return True


def context_bytes(context: UcContext) -> memoryview:
    """A saved processor's bytes, to read and change in place. Keep `context` meanwhile."""
    state = (ctypes.c_uint8 * context.size).from_address(context.context.value)
    return memoryview(state).cast("B")


def register_reader(uc: Uc) -> Callable[[int], int]:
    """As `reg_read` for 32-bit registers, with no conversions and no release of the GIL."""
    read: Callable[..., int] = ctypes.cast(uclib.uc_reg_read, ctypes.PYFUNCTYPE(ctypes.c_int))
    engine, value = uc._uch, ctypes.c_uint32()
    place = ctypes.byref(value)

    def read_register(register: int) -> int:
        read(engine, register, place)
        return value.value

    return read_register


def add_fast_code_hook(
    uc: Uc, callback: Callable[[int, int], None], end: int
) -> Callable[[], None]:
    """Call back with the address and size of each instruction below `end`.

    This skips the binding's two wrappers. Returns a function that removes the hook in mid-run.
    """

    def guarded(_engine: int, address: int, size: int) -> None:
        try:
            callback(address, size)
        except BaseException as error:
            uc._hook_exception = uc._hook_exception or error
            uc.emu_stop()

    def remove() -> None:
        uclib.uc_hook_del(uc._uch, ctypes.c_size_t(hook))  # The callback must outlive this call.
        uc.ctl_flush_tb()

    signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_uint64, ctypes.c_uint32)
    hook = uc._Uc__do_hook_add(UC_HOOK_CODE, signature(guarded), 0, end - 1)
    return remove


def close_engine(uc: Uc) -> None:
    """At once: hooks tie an engine into reference cycles, and a fork bomb outruns the collector."""
    uc._Uc__finalizer()
