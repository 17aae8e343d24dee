"""What a signal does to a process: ends it, stops it, or enters a handler through Linux's frame."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from unicorn import UcError
from unicorn import x86_const as x86

from diybench.emulator.errata import x87_flags
from diybench.emulator.faults import diagnose
from diybench.emulator.linux.constants import (
    SA_NODEFER,
    SA_RESETHAND,
    SA_SIGINFO,
    STOP_SIGNALS,
    STOPPED,
    Signal,
    signal_bit,
    signal_name,
)
from diybench.emulator.linux.lifecycle import kill
from diybench.emulator.linux.process import Action, Process
from diybench.emulator.machine import INITIAL_FLAGS, USER_FLAGS, Machine, Trap
from diybench.emulator.memory import EXECUTE, STACK, BadAddress, OutOfMemory
from diybench.emulator.outcome import Cause
from diybench.emulator.registers import register_id
from diybench.runtime.image import PAGE_SIZE
from diybench.runtime.integers import signed


def _registers(names: str) -> list[int]:
    return list(map(register_id, names.split()))


# The frame is a return address, the signal, and a struct sigcontext: these registers in this
# order, with INVALID for the fields that are not registers.
_CONTEXT = _registers("""
    GS FS ES DS EDI ESI EBP ESP EBX EDX ECX EAX INVALID INVALID EIP CS EFLAGS ESP SS
    INVALID INVALID CR2
""")
_RESTORED = _registers("GS FS EDI ESI EBP ESP EBX EDX ECX EAX EIP")
_CONTEXT_LAYOUT = f"<{len(_CONTEXT)}I"

# With SA_SIGINFO, two more arguments, a siginfo_t and the start of a ucontext_t come before it.
_INFO_LAYOUT = "<2I i8xI112x 20x"
_INFO_OFFSET, _UCONTEXT_OFFSET = 16, 144
RT_CONTEXT_OFFSET = 4 + struct.calcsize(_INFO_LAYOUT)
"""From esp, once the handler has returned."""

# The signal mask and the floating-point state follow it.
MASK_SIZE = 8
_FLOAT_CONTROLS = _registers("FPCW FPSW FPTAG MXCSR")
_X87 = range(x86.UC_X86_REG_FP0, x86.UC_X86_REG_FP0 + 8)
_SSE = range(x86.UC_X86_REG_XMM0, x86.UC_X86_REG_XMM0 + 8)
_FLOAT_LAYOUT = "<4H" + "QH" * 8 + "16s" * 8

_TRAMPOLINE = STACK.start - 256 * PAGE_SIZE
_RT_TRAMPOLINE = _TRAMPOLINE + 8
# pop eax; mov eax, 119; int 0x80, and then mov eax, 173; int 0x80
_TRAMPOLINE_CODE = bytes.fromhex("58 b877000000 cd80  b8ad000000 cd80")

_NO_ROOM = Cause("fault", "a signal handler's frame does not fit the stack", "", Signal.SIGSEGV)


def deliver(process: Process, signal: int) -> None:
    if process.ignores(signal):
        return
    if process.catches(signal):
        _enter_handler(process, signal, _NO_ROOM)
    elif signal in STOP_SIGNALS:
        process.set_stopped(True, signal << 8 | STOPPED)
    else:
        cause = Cause("signal", f"killed by {signal_name(signal)}", "", signal)
        kill(process, cause)


def deliver_fault(process: Process, trap: Trap) -> None:
    """A fault can be handled, but not ignored or blocked."""
    cause = trap.cause or diagnose(process.machine, trap)
    if process.blocks(cause.signal) or not process.catches(cause.signal):
        kill(process, cause)
    else:
        _enter_handler(process, cause.signal, cause)


def _enter_handler(process: Process, signal: int, otherwise: Cause) -> None:
    machine, memory = process.machine, process.memory
    action = process.actions[signal]
    context = [register and machine.register(register) for register in _CONTEXT]
    saved = struct.pack(_CONTEXT_LAYOUT + "Q", *context, process.blocked) + _save_floats(machine)
    esp = ((machine.esp - len(saved) - RT_CONTEXT_OFFSET - 4) & -16) - 4
    try:
        memory.write(esp, _arguments(machine, signal, action, esp) + saved)
        if not memory.flags_at(_TRAMPOLINE) & EXECUTE:
            memory.map(_TRAMPOLINE, PAGE_SIZE, EXECUTE)
            memory.poke(_TRAMPOLINE, _TRAMPOLINE_CODE)
    except (BadAddress, OutOfMemory):
        kill(process, otherwise)
        return
    if observer := process.kernel.observer:
        observer.signalled(machine, signal, action.handler, esp)
    machine.reset_registers()
    _restore(machine, context)
    machine.esp, machine.eip = esp, action.handler
    machine.uc.reg_write(x86.UC_X86_REG_EAX, signal)
    process.blocked |= action.mask | (0 if action.flags & SA_NODEFER else signal_bit(signal))
    if action.flags & SA_RESETHAND:
        process.actions[signal] = Action()


def _arguments(machine: Machine, signal: int, action: Action, esp: int) -> bytes:
    """The frame as far as the saved registers. Of siginfo_t, the signal and the address are set."""
    if not action.flags & SA_SIGINFO:
        return struct.pack("<2I", _TRAMPOLINE, signal)
    pointers = ((esp + offset) & 0xFFFFFFFF for offset in (_INFO_OFFSET, _UCONTEXT_OFFSET))
    address = machine.trap.address if machine.trap else 0
    info = struct.pack(_INFO_LAYOUT, *pointers, signal, address)
    return struct.pack("<2I", _RT_TRAMPOLINE, signal) + info


def leave_handler(process: Process, offset: int) -> int:
    """Restore what the frame holds, with any changes that the handler made, and give its eax."""
    machine = process.machine
    start = machine.esp + offset
    try:
        *context, process.blocked = machine.memory.unpack(_CONTEXT_LAYOUT + "Q", start)
        _restore_floats(machine, start + struct.calcsize(_CONTEXT_LAYOUT) + MASK_SIZE)
    except BadAddress:
        process.signal(Signal.SIGSEGV)
        return 0
    _restore(machine, context)
    flags = context[_CONTEXT.index(x86.UC_X86_REG_EFLAGS)]
    machine.uc.reg_write(x86.UC_X86_REG_EFLAGS, flags & USER_FLAGS | INITIAL_FLAGS)
    return signed(machine.register(x86.UC_X86_REG_EAX))


def _restore(machine: Machine, context: Sequence[int]) -> None:
    for register in _RESTORED:
        value = context[_CONTEXT.index(register)]
        try:
            machine.uc.reg_write(register, value)
        except UcError:  # A selector that the guest has forged.
            machine.uc.reg_write(register, 0)


def _save_floats(machine: Machine) -> bytes:
    x87_flags.publish(machine)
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
    x87_flags.record(machine, machine.register(x86.UC_X86_REG_FPSW))
