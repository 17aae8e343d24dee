"""What a signal does to a process: ends it, stops it, or enters a handler through Linux's frame."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from unicorn import UcError
from unicorn import x86_const as x86

from diybench.emulator.faults import diagnose
from diybench.emulator.linux.constants import (
    SIG_DFL,
    SIG_IGN,
    STOP_SIGNALS,
    STOPPED,
    Signal,
    signal_name,
    signed,
)
from diybench.emulator.linux.lifecycle import kill
from diybench.emulator.linux.process import Process
from diybench.emulator.machine import INITIAL_FLAGS, Machine, Trap
from diybench.emulator.memory import EXECUTE, STACK, BadAddress, OutOfMemory
from diybench.emulator.outcome import Cause
from diybench.runtime.image import PAGE_SIZE


def _registers(names: str) -> list[int]:
    return [getattr(x86, f"UC_X86_REG_{name}") for name in names.split()]


# The frame is a return address, the signal, and a struct sigcontext: these registers in this
# order, with INVALID for the fields that are not registers.
_CONTEXT = _registers("""
    GS FS ES DS EDI ESI EBP ESP EBX EDX ECX EAX INVALID INVALID EIP CS EFLAGS ESP SS
    INVALID INVALID CR2
""")
_RESTORED = _registers("GS FS EDI ESI EBP ESP EBX EDX ECX EAX EIP")
_CONTEXT_LAYOUT = f"<{len(_CONTEXT)}I"
_USER_FLAGS = 0xCD5

# The floating-point state follows it.
_FLOAT_CONTROLS = _registers("FPCW FPSW FPTAG MXCSR")
_X87 = range(x86.UC_X86_REG_FP0, x86.UC_X86_REG_FP0 + 8)
_SSE = range(x86.UC_X86_REG_XMM0, x86.UC_X86_REG_XMM0 + 8)
_FLOAT_LAYOUT = "<4H" + "QH" * 8 + "16s" * 8

_TRAMPOLINE = STACK.start - 256 * PAGE_SIZE
_TRAMPOLINE_CODE = bytes.fromhex("58 b877000000 cd80")  # pop eax; mov eax, 119; int 0x80

_NO_ROOM = Cause("fault", "a signal handler's frame does not fit the stack", "", Signal.SIGSEGV)


def deliver(process: Process, signal: int) -> None:
    if process.ignores(signal):
        return
    if signal in process.handlers:
        _enter_handler(process, signal, _NO_ROOM)
    elif signal in STOP_SIGNALS:
        process.set_stopped(True, signal << 8 | STOPPED)
    else:
        cause = Cause("signal", f"killed by {signal_name(signal)}", "", signal)
        kill(process, cause)


def deliver_fault(process: Process, trap: Trap) -> None:
    """A fault can be handled, but not ignored."""
    cause = diagnose(process.machine, trap)
    if process.handlers.get(cause.signal, SIG_DFL) in (SIG_DFL, SIG_IGN):
        kill(process, cause)
    else:
        _enter_handler(process, cause.signal, cause)


def _enter_handler(process: Process, signal: int, otherwise: Cause) -> None:
    machine, memory = process.machine, process.memory
    handler = process.handlers.pop(signal)
    context = [register and machine.register(register) for register in _CONTEXT]
    frame = struct.pack("<2I", _TRAMPOLINE, signal) + struct.pack(_CONTEXT_LAYOUT, *context)
    frame += _save_floats(machine)
    esp = ((machine.esp - len(frame)) & -16) - 4
    try:
        memory.write(esp, frame)
        if not memory.flags_at(_TRAMPOLINE) & EXECUTE:
            memory.map(_TRAMPOLINE, PAGE_SIZE, EXECUTE)
            memory.poke(_TRAMPOLINE, _TRAMPOLINE_CODE)
    except (BadAddress, OutOfMemory):
        kill(process, otherwise)
        return
    if observer := process.kernel.observer:
        observer.signalled(machine, signal, handler, esp)
    machine.reset_registers()
    _restore(machine, context)
    machine.esp, machine.eip = esp, handler
    machine.uc.reg_write(x86.UC_X86_REG_EAX, signal)


def leave_handler(process: Process) -> int:
    """Restore what the frame holds, with any changes that the handler made, and give its eax."""
    machine = process.machine
    try:
        context = machine.memory.unpack(_CONTEXT_LAYOUT, machine.esp)
        _restore_floats(machine, machine.esp + struct.calcsize(_CONTEXT_LAYOUT))
    except BadAddress:
        process.signal(Signal.SIGSEGV)
        return 0
    _restore(machine, context)
    flags = context[_CONTEXT.index(x86.UC_X86_REG_EFLAGS)]
    machine.uc.reg_write(x86.UC_X86_REG_EFLAGS, flags & _USER_FLAGS | INITIAL_FLAGS)
    return signed(machine.register(x86.UC_X86_REG_EAX))


def _restore(machine: Machine, context: Sequence[int]) -> None:
    for register in _RESTORED:
        value = context[_CONTEXT.index(register)]
        try:
            machine.uc.reg_write(register, value)
        except UcError:  # A selector that the guest has forged.
            machine.uc.reg_write(register, 0)


def _save_floats(machine: Machine) -> bytes:
    read = machine.uc.reg_read
    return struct.pack(
        _FLOAT_LAYOUT,
        *(read(register) & 0xFFFF for register in _FLOAT_CONTROLS),
        *(part for register in _X87 for part in read(register)),
        *(read(register).to_bytes(16, "little") for register in _SSE),
    )


def _restore_floats(machine: Machine, address: int) -> None:
    values = iter(machine.memory.unpack(_FLOAT_LAYOUT, address))
    write = machine.uc.reg_write
    for register in _FLOAT_CONTROLS:
        write(register, next(values))
    for register in _X87:
        write(register, (next(values), next(values)))
    for register in _SSE:
        write(register, int.from_bytes(next(values), "little"))
