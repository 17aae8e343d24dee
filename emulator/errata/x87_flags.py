"""Keeps the exception flags of the x87's status word true.

Unicorn computes with SoftFloat, which records every exception, but never copies the record to the
status word. No register gives it either, so it is read from a saved processor context.
"""

from __future__ import annotations

import functools

from unicorn import Uc
from unicorn import unicorn_const as uc_const
from unicorn import x86_const as x86

from diybench.emulator.binding import context_bytes
from diybench.emulator.errata.extended import Raised
from diybench.emulator.machine import Machine

EXCEPTIONS = 0x3F
_RECORDED = EXCEPTIONS & ~Raised.DENORMAL.value
"""SoftFloat has these at the same places as the status word."""
_UNTRUSTED = Raised.ZERO_DIVIDE.value
"""Unicorn sets it in the status word for 0/0 and for infinity/0 too."""
_SUMMARY = 0x8080


def publish(machine: Machine) -> Raised:
    """Bring the status word up to date, and give its exceptions that are not masked."""
    context = machine.uc.context_save()
    recorded = context_bytes(context)[_record_offset()] & _RECORDED
    status = machine.register(x86.UC_X86_REG_FPSW) & ~(_UNTRUSTED | _SUMMARY) | recorded
    unmasked = status & ~machine.register(x86.UC_X86_REG_FPCW) & EXCEPTIONS
    machine.uc.reg_write(x86.UC_X86_REG_FPSW, status | (_SUMMARY if unmasked else 0))
    return Raised(unmasked)


def record(machine: Machine, status: int, *, keeping: bool = False) -> None:
    """Give SoftFloat's record the exceptions of this status word."""
    context = machine.uc.context_save()
    state, offset = context_bytes(context), _record_offset()
    state[offset] = status & _RECORDED | (state[offset] if keeping else 0)
    machine.uc.context_restore(context)


@functools.cache
def _record_offset() -> int:
    """It depends on how Unicorn was built. Rounding 2.0 and 2.5 leaves no other difference."""
    uc = Uc(uc_const.UC_ARCH_X86, uc_const.UC_MODE_32)
    uc.ctl_set_tcg_buffer_size(1 << 20)
    uc.mem_map(0, 4096)
    uc.mem_write(0, frndint := b"\xd9\xfc")
    uc.reg_write(x86.UC_X86_REG_FPCW, 0x37F)
    states = []
    for value in (0x8000 << 48, 0xA000 << 48):
        uc.reg_write(x86.UC_X86_REG_FP0, (value, 0x4000))
        uc.emu_start(0, len(frndint))
        states.append(bytes(uc.context_save()))
    changes = [exact ^ inexact for exact, inexact in zip(*states, strict=True)]
    return changes.index(Raised.PRECISION)
