"""Shows a program the x87's exception flags, and makes one that is not masked a SIGFPE.

As on a real processor, the signal comes at the next x87 instruction that waits. Only a program
that unmasks an exception pays for looking.
"""

from __future__ import annotations

import re
from contextlib import suppress

from unicorn import x86_const as x86

from diybench.emulator.errata import x87_flags
from diybench.emulator.errata.extended import Raised
from diybench.emulator.errata.sites import Site, addresses_matching
from diybench.emulator.errata.x87_flags import EXCEPTIONS
from diybench.emulator.linux.constants import Signal
from diybench.emulator.machine import X87_ERROR, Machine
from diybench.emulator.memory import BadAddress
from diybench.emulator.outcome import Cause

_TRUSTED_AFTER, _STATUS_TRUSTED_AFTER = 256, 2000
_FWAIT, _FXSAVE_GROUP = 0x9B, 0x0F
_NAMES = {
    Raised.INVALID: "invalid operation",
    Raised.ZERO_DIVIDE: "division by zero",
    Raised.OVERFLOW: "overflow",
    Raised.UNDERFLOW: "underflow",
    Raised.DENORMAL: "denormal operand",
    Raised.PRECISION: "inexact result",
}


def read_status(site: Site) -> None:
    machine = site.machine
    status = machine.register(x86.UC_X86_REG_FPSW)
    x87_flags.publish(machine)
    if _is_on_memory(site.code, 0xDD, 6):  # fnsave then clears everything.
        x87_flags.record(machine, 0)
    elif machine.register(x86.UC_X86_REG_FPSW) == status:
        site.trust_after(_STATUS_TRUSTED_AFTER)
    else:
        site.needless_visits = 0


def write_status(site: Site) -> None:
    machine, code = site.machine, site.code
    if code[0] == 0xDB:  # fnclex or fninit
        x87_flags.record(machine, 0)
        return
    with suppress(BadAddress):
        layout = "<HH" if code[0] == _FXSAVE_GROUP else "<H2xH"
        control, status = machine.memory.unpack(layout, site.operand_address())
        x87_flags.record(machine, status)
        if ~control & EXCEPTIONS:
            _start_watching(site)


def load_control_word(site: Site) -> None:
    machine = site.machine
    with suppress(BadAddress):
        (control,) = machine.memory.unpack("<H", site.operand_address())
        if control & EXCEPTIONS == EXCEPTIONS or _watch_for_exceptions in machine.watches:
            site.trust_after(_TRUSTED_AFTER)
        elif _start_watching(site):
            # The rest of this block was translated without the hooks.
            machine.uc.reg_write(x86.UC_X86_REG_FPCW, control)
            site.skip()


def _start_watching(site: Site) -> bool:
    """From a copy of the code, only go back to the program, where this site is met again."""
    if site.address != site.original:
        site.machine.leave_copy()
        site.machine.jump(site.machine.eip)
        return False
    site.machine.start_watch(_watch_for_exceptions)
    return True


def _watch_for_exceptions(machine: Machine) -> None:
    for address in addresses_matching(machine, re.compile(rb"[\x9b\xd8-\xdf]")):
        Site(machine, address, address, _check_pending)


def _check_pending(site: Site) -> None:
    machine = site.machine
    if (unmasked := x87_flags.publish(machine)) and _waits(site.code):
        name = next(name for flag, name in _NAMES.items() if flag & unmasked)
        control = machine.register(x86.UC_X86_REG_FPCW)
        advice = (
            f"an earlier x87 instruction raised it, and the control word {control:#06x} does not "
            f"mask it: keep the low six bits set, as in {control | 0x37F:#06x}"
        )
        cause = Cause("fault", f"floating-point exception: {name}", advice, Signal.SIGFPE)
        machine.raise_trap(X87_ERROR, cause)


def _waits(code: bytes) -> bool:
    """All do but fnclex, fninit, fnstsw, fnstcw, fnstenv and fnsave."""
    if code[0] == _FWAIT:
        return True
    stores_state = any(_is_on_memory(code, opcode, 6, 7) for opcode in (0xD9, 0xDD))
    return not stores_state and code not in (b"\xdb\xe2", b"\xdb\xe3", b"\xdf\xe0")


def _is_on_memory(code: bytes, opcode: int, *operations: int) -> bool:
    return code[0] == opcode and code[1] < 0xC0 and code[1] >> 3 & 7 in operations
