"""One i386 processor with its memory, running a program in ring 3 as Linux would leave it.

Each process has a machine of its own. `run` goes on until the guest traps, its budget of
instructions is spent, or it is paused or interrupted. System calls are served without leaving it.
"""

from __future__ import annotations

import struct
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from unicorn import Uc, UcError
from unicorn import unicorn_const as uc_const
from unicorn import x86_const as x86

from diybench.emulator.binding import CallRegisters, ExitChecks, add_fast_code_hook, close_engine
from diybench.emulator.memory import EXECUTE, READ, Memory
from diybench.emulator.outcome import Cause
from diybench.emulator.paging import attach_memory
from diybench.emulator.quota import Quota
from diybench.runtime.image import PAGE_SIZE, USER_END, Image

KERNEL_SPACE = range(0xF0000000, 1 << 32)
OBSERVER_SPACE = range(USER_END, KERNEL_SPACE.start)

DIVIDE_ERROR, DEBUG, BREAKPOINT, INVALID_OPCODE, PROTECTION, PAGE_FAULT = 0, 1, 3, 6, 13, 14
X87_ERROR, SYSTEM_CALL = 16, 0x80
HELD = -1
"""Not a vector of the processor: a debugger has stopped it."""
USER_CODE, USER_DATA = 0x23, 0x2B
THREAD_DESCRIPTORS = range(12, 15)
INITIAL_FLAGS, USER_FLAGS = 0x202, 0xCD5

# A supervisor page holds the descriptor table, then the frame that `iret` pops to enter ring 3.
_SUPERVISOR_PAGE = 0xFD000000
_DESCRIPTORS = 16
_KERNEL_DATA = 0x18
_SEGMENTS = {
    _KERNEL_DATA: 0x00CF93000000FFFF,
    USER_CODE: 0x00CFFB000000FFFF,
    USER_DATA: 0x00CFF3000000FFFF,
}
_IRET_FRAME = _SUPERVISOR_PAGE + 8 * _DESCRIPTORS
_IRET = _IRET_FRAME + 20

# The next page is mapped only while we run its code ourselves.
_STUB_PAGE = _SUPERVISOR_PAGE + PAGE_SIZE
_STUBS = bytes.fromhex("cd80 41 ebfd")  # int 0x80; meter: inc ecx; jmp meter
_METER = _STUB_PAGE + 2

_TRANSLATION_CACHE_SIZE = 64 << 20

# Unicorn leaves these to hooks, and would run them in ring 3 as if they did nothing.
_UNCHECKED_INSTRUCTIONS = {
    x86.UC_X86_INS_IN: PROTECTION,
    x86.UC_X86_INS_OUT: PROTECTION,
    x86.UC_X86_INS_SYSCALL: INVALID_OPCODE,
    x86.UC_X86_INS_SYSENTER: INVALID_OPCODE,
}


class Trap(NamedTuple):
    vector: int
    eip: int
    address: int
    """For a page fault, the address that was refused."""
    cause: Cause | None = None
    """The explanation, if the hook that raised the trap has one."""


class Machine:
    def __init__(self, image: Image, pid: int, quota: Quota) -> None:
        self.image = image
        self.pid = pid
        self.services: dict[int, Callable[[], None]] = {}
        """The interrupts, by vector, with which an instrumented copy of the code calls us."""
        self.leave_copy: Callable[[], None] = lambda: None
        """Moves from such a copy to the same place in the program, so that it can be examined."""
        self.is_held_at: Callable[[int], bool] = lambda address: False
        """Whether a debugger is about to stop it before this instruction."""
        self.trap: Trap | None = None
        self.running = False

        # The corrections in errata/ keep their state here.
        self.errata: dict[int, list[str]] = {}
        """Their names, by the address of the instruction."""
        self.watches: list[Callable[[Machine], None]] = []
        self.exact_functions = 0
        self.warnings: dict[str, str] = {}
        """At most one on each subject."""

        self.uc = Uc(uc_const.UC_ARCH_X86, uc_const.UC_MODE_32)
        self._exit_checks = ExitChecks(self.uc)
        self._wants_exit_checks = self._has_exit_checks = self._has_run = False
        self.uc.ctl_set_tcg_buffer_size(_TRANSLATION_CACHE_SIZE)
        # Otherwise each run looks up an end address, and faults if that is not mapped.
        self.uc.ctl_exits_enabled(True)
        self.memory = Memory(self.uc, quota)
        self.call_registers = CallRegisters(self.uc)
        self._release_lock = threading.Lock()
        self._serve: Callable[[], None] = self.pause
        self._pausing = self._counting = self._metering = self._meter_runs = self._closed = False
        self.is_overrunning = False
        """A hook has ended the run, but Unicorn goes on to the end of the block, to no effect."""
        self._saved: Any = None
        """The registers as they should be when the run in progress returns."""

        self.uc.hook_add(uc_const.UC_HOOK_INTR, self._on_interrupt)
        for instruction, vector in _UNCHECKED_INSTRUCTIONS.items():
            self.uc.hook_add(uc_const.UC_HOOK_INSN, self._refuse, vector, aux1=instruction)
        self._enter_user_mode()
        self._initial_state = self.uc.context_save()

    def register(self, register: int) -> int:
        value: int = self.uc.reg_read(register)
        return value

    @property
    def eip(self) -> int:
        return self.register(x86.UC_X86_REG_EIP)

    @eip.setter
    def eip(self, address: int) -> None:
        self.uc.reg_write(x86.UC_X86_REG_EIP, address)

    @property
    def esp(self) -> int:
        return self.register(x86.UC_X86_REG_ESP)

    @esp.setter
    def esp(self, address: int) -> None:
        self.uc.reg_write(x86.UC_X86_REG_ESP, address)

    def add_hook(
        self, kind: int, callback: Callable[..., object], begin: int = 1, end: int = 0
    ) -> int:
        """A hook that can stop the guest at once, for which all the code runs at half speed."""
        self._wants_exit_checks = self._exit_checks.set(True)
        hook: int = self.uc.hook_add(kind, callback, None, begin, end)
        return hook

    def hook_instructions(self, callback: Callable[[Uc, int, int, object], None]) -> int:
        """Call back before each of the program's instructions, and none of our own."""
        return self.add_hook(uc_const.UC_HOOK_CODE, callback, 0, USER_END - 1)

    def follow_instructions(self, callback: Callable[[int, int], None]) -> Callable[[], None]:
        """A faster `hook_instructions`, given the address and size. Returns what removes it."""
        self._wants_exit_checks = self._exit_checks.set(True)
        return add_fast_code_hook(self.uc, callback, USER_END)

    def remove_code_hook(self, hook: int, address: int) -> None:
        """While the guest runs. Code that was translated with the hook would go on calling it."""
        self.uc.hook_del(hook)
        self.uc.ctl_remove_cache(address, address + 1)

    def start_watch(self, add_hooks: Callable[[Machine], None]) -> None:
        """Add hooks, once, to code that may have run already. A forked child gets them too."""
        if add_hooks not in self.watches:
            self.watches.append(add_hooks)
            add_hooks(self)
            self.forget_translations()

    def forget_translations(self) -> None:
        """Code has only the hooks that it was translated with."""
        for pages, access in self.memory.regions():
            if access & EXECUTE:
                self.uc.ctl_remove_cache(pages.start, pages.stop)

    def set_data_segment(self, index: int, base: int) -> None:
        descriptor = _SEGMENTS[USER_DATA] | (base & 0xFFFFFF) << 16 | base >> 24 << 56
        struct.pack_into("<Q", self._system_pages, 8 * index, descriptor)

    def copy_from(self, other: Machine) -> None:
        self.memory.copy_from(other.memory)
        self._system_pages[:] = other._system_pages[:]
        self._restore(other.uc.context_save())

    def reset_registers(self) -> None:
        """Also makes the processor forget a trap, after which another would be a double fault."""
        self.uc.context_restore(self._initial_state)

    def run(self, serve: Callable[[], None], budget: int = 0, *, exact: bool = False) -> int:
        """Run at most `budget` instructions, or any number if it is 0, and say how many ran.

        `serve` is called for each system call. Without `exact`, a run that ends early counts as 0.
        """
        has_checks = self._exit_checks.set(self._wants_exit_checks or bool(budget))
        if self._has_run and (self._counting, self._has_exit_checks) != (bool(budget), has_checks):
            self.uc.ctl_flush_tb()  # Both are compiled into the translations.
        self._counting, self._has_exit_checks, self._has_run = bool(budget), has_checks, True
        self._serve, self._metering = serve, exact
        self._pausing, self.trap, self.running = False, None, True
        try:
            self.uc.emu_start(self.eip, 0, count=budget)
        except UcError as error:
            if error.errno != uc_const.UC_ERR_INSN_INVALID:
                raise
            self._note_trap(INVALID_OPCODE)
        finally:
            self.running, self._serve = False, self.pause
            unspent = self._read_meter() if self._meter_runs else 0
            if self._saved:
                self._restore(self._saved)
                self._saved = None
            if self.is_overrunning:
                self.is_overrunning = False
                self.memory.tables.flush()
            if self._closed:
                self._release()
        return 0 if self._pausing and not exact else budget - unspent

    def pause(self) -> None:
        """Make `run` return once the system call in progress has been served."""
        self._pausing = True

    def interrupt(self) -> None:
        """Stop from any thread. This may be in mid-instruction, so the machine cannot go on."""
        with self._release_lock:
            if not self._closed:
                self.uc.emu_stop()

    def let_tlb_grow(self) -> None:
        """Call now and then, from any thread."""
        with self._release_lock:
            if not self._closed:
                self.memory.tables.flush_at_next_miss()

    def raise_trap(self, vector: int, cause: Cause | None = None) -> None:
        """From a hook: end the run as if the current instruction had faulted."""
        self._note_trap(vector, cause)
        self._end_run()
        self.uc.emu_stop()

    def jump(self, address: int) -> None:
        """From a hook: go on at another address, without running the current instruction."""
        self.eip = address
        if not self._has_exit_checks:
            self._wants_exit_checks = True  # They make the next jump cheap.
            self._end_run()  # At the next fetch, so that this instruction's other hooks still run.

    def close(self) -> None:
        """Free the engine and the memory: at once, or when the run in progress returns."""
        self._closed = self._pausing = True
        if not self.running:
            self._release()

    def _restore(self, context: Any) -> None:
        """In a context that a hook saved, the flags are in a form that a new run would lose."""
        self.uc.context_restore(context)
        self.uc.reg_write(x86.UC_X86_REG_EFLAGS, self.register(x86.UC_X86_REG_EFLAGS))

    def _end_run(self) -> None:
        """Unicorn may finish the block first, so keep the registers, and take the memory away."""
        if not self.is_overrunning:
            self.is_overrunning, self._saved = True, self._saved or self.uc.context_save()
            self.memory.tables.withdraw()

    def _release(self) -> None:
        with self._release_lock:
            close_engine(self.uc)
            self.memory.close()
            self._system_pages.close()
            del self.uc, self.call_registers, self._exit_checks

    def _enter_user_mode(self) -> None:
        uc, tables = self.uc, self.memory.tables
        pages = self._system_pages = attach_memory(uc, _SUPERVISOR_PAGE, 2 * PAGE_SIZE)
        for selector, descriptor in _SEGMENTS.items():
            struct.pack_into("<Q", pages, selector & -8, descriptor)
        frame = (_STUB_PAGE, USER_CODE, INITIAL_FLAGS, 0, USER_DATA)
        struct.pack_into("<5Ic", pages, _IRET_FRAME - _SUPERVISOR_PAGE, *frame, b"\xcf")
        pages[PAGE_SIZE : PAGE_SIZE + len(_STUBS)] = _STUBS
        tables.allow(_SUPERVISOR_PAGE, _STUB_PAGE, READ | EXECUTE, user=False)

        uc.reg_write(x86.UC_X86_REG_GDTR, (0, _SUPERVISOR_PAGE, 8 * _DESCRIPTORS - 1, 0))
        uc.reg_write(x86.UC_X86_REG_SS, _KERNEL_DATA)
        self.esp = _IRET_FRAME
        self._show_stubs(True)
        uc.emu_start(_IRET, 0)
        self._show_stubs(False)

        uc.reg_write(x86.UC_X86_REG_DS, USER_DATA)
        uc.reg_write(x86.UC_X86_REG_ES, USER_DATA)
        uc.reg_write(x86.UC_X86_REG_FPCW, 0x37F)
        uc.reg_write(x86.UC_X86_REG_FPTAG, 0xFFFF)
        uc.reg_write(x86.UC_X86_REG_MXCSR, 0x1F80)

    def _show_stubs(self, visible: bool) -> None:
        self.memory.tables.allow(_STUB_PAGE, _STUB_PAGE + PAGE_SIZE, EXECUTE if visible else 0)
        self.memory.tables.flush()

    def _on_interrupt(self, uc: Uc, vector: int, _: object) -> None:
        if self.trap or self.is_overrunning:
            uc.emu_stop()
            return
        if vector == SYSTEM_CALL:
            self._serve()
        elif vector in self.services:
            self.services[vector]()
        else:
            self._note_trap(vector)
            self._pausing = True
        if self._pausing:
            if self._metering:
                self._start_meter()
            else:
                uc.emu_stop()

    def _note_trap(self, vector: int, cause: Cause | None = None) -> None:
        if not (self.trap or self.is_overrunning):
            self.trap = Trap(vector, self.eip, self.register(x86.UC_X86_REG_CR2), cause)

    def _refuse(self, *arguments: Any) -> int:
        self.raise_trap(arguments[-1])
        return 0

    def _start_meter(self) -> None:
        """Unicorn does not say how much of a budget is left, so spend it in a loop that counts."""
        self._saved, self._meter_runs = self.uc.context_save(), True
        self._show_stubs(True)
        self.uc.reg_write(x86.UC_X86_REG_EFLAGS, INITIAL_FLAGS)
        self.uc.reg_write(x86.UC_X86_REG_ECX, 0)
        self.eip = _METER

    def _read_meter(self) -> int:
        unspent = 2 * self.register(x86.UC_X86_REG_ECX) - (self.eip != _METER)
        self._meter_runs = False
        self._show_stubs(False)
        return unspent
