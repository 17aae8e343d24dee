"""Explains a processor trap: the signal that Linux would send, and what the author did wrong."""

from __future__ import annotations

import re

from diybench.emulator import machine as cpu
from diybench.emulator.disassembly import Instruction
from diybench.emulator.inspection import Inspector
from diybench.emulator.launch import format_size
from diybench.emulator.linux.constants import Signal
from diybench.emulator.machine import Machine, Trap
from diybench.emulator.memory import EXECUTE, READ, STACK, WRITE
from diybench.emulator.outcome import Cause

_NEAR = 0x10000
"""An access this close to address 0, or to the stack pointer, is taken to be based on it."""

_ONLY_READS = re.compile(
    r"cmp(?!xchg)|test|bt$|i?div|i?mul|jmp|ldmxcsr|(rep\w* )?cmps|f(?!n?st|ist|bstp|[nx]?save)"
)
_TEXT = re.compile(rb"[ -~\n]{3,4}")
_LOADS_SEGMENT = re.compile(r"(mov|pop) [c-gs]s\b|ljmp|lcall|retf|iret|l[d-gs]s ")


def diagnose(machine: Machine, trap: Trap) -> Cause:
    cause = _explain(machine, trap)
    if _is_running_data(machine, trap.eip):
        advice = (
            "the processor is running data, or has run past the end of the code: look for code "
            "that follows `section .data` with no `section .text` before it, or a missing `ret`"
        )
        return cause._replace(help=advice)
    return cause


def _is_running_data(machine: Machine, eip: int) -> bool:
    """Two zero bytes read as `add [eax], al`, which nobody writes."""
    if machine.memory.extent(eip, 2, EXECUTE) < 2:
        return False
    segment = machine.image.segment_at(eip)
    return bool(segment and segment.writable) or machine.memory.peek(eip, 2) == bytes(2)


def _explain(machine: Machine, trap: Trap) -> Cause:
    inspector = Inspector(machine)
    instruction = inspector.instruction(trap.eip)
    is_int = instruction is not None and instruction.mnemonic == "int"
    match trap.vector:
        case cpu.BREAKPOINT | cpu.DEBUG if trap.vector != cpu.DEBUG or not inspector.overshoot():
            return Cause("fault", "breakpoint, with no debugger to take it", "", Signal.SIGTRAP)
        # Unicorn takes `int 6` for the exception of that number, and stays before it.
        case vector if inspector.overshoot() or (vector == 6 and is_int):
            return _segfault(f"interrupt {vector:#x} is not allowed", "Linux is called by int 0x80")
        case cpu.PAGE_FAULT if instruction:
            return _bad_access(inspector, instruction, trap.address)
        case cpu.PAGE_FAULT:
            return _bad_jump(machine, trap.eip)
        case cpu.DIVIDE_ERROR if instruction:
            return _divide_error(inspector, instruction)
        case cpu.INVALID_OPCODE:
            return _illegal(instruction)
        case cpu.PROTECTION if instruction:
            return _protection_fault(instruction)
    return _segfault(f"processor exception {trap.vector}")


def _segfault(message: str, advice: str = "") -> Cause:
    return Cause("fault", message, advice, Signal.SIGSEGV)


def _bad_access(inspector: Inspector, instruction: Instruction, address: int) -> Cause:
    machine = inspector.machine
    flags = machine.memory.flags_at(address)
    if _is_stack_overflow(machine, address):
        return _segfault(
            "stack overflow",
            f"the stack holds {format_size(len(STACK))}: look for a recursion that never ends, "
            "or an allocation that is too large for it",
        )
    if flags & EXECUTE and not flags & WRITE:
        advice = "a pointer is wrong, or in assembly a variable lacks its `section .data`"
        return _segfault(f"write to the program's code at {_describe(machine, address)}", advice)
    if flags & READ and not flags & WRITE:
        advice = "a constant cannot be changed: copy it first, or in assembly put it in `.data`"
        return _segfault(f"write to read-only memory at {_describe(machine, address)}", advice)
    action = "write to" if _writes(inspector, instruction, address) else "read from"
    if flags:
        return _segfault(f"{action} protected memory at {address:#x}")
    if address < _NEAR:
        advice = "the pointer was never set, or an integer was used as a pointer"
        return _segfault(f"null pointer: {action} address {address:#x}", advice)
    advice = "an index may be out of range, or a pointer was never set"
    if text := _as_text(address):
        advice = f"the address spells {text}: a string's characters were used as its address"
    return _segfault(f"{action} invalid address {address:#x}", advice)


def _as_text(address: int) -> str:
    """The three or four characters that an address holds, in quotes, if it looks like text."""
    data = address.to_bytes(4, "little").removesuffix(b"\0")
    if not _TEXT.fullmatch(data) or len(re.findall(rb"[A-Za-z0-9 ]", data)) < len(data) - 1:
        return ""
    return '"' + data.decode().replace("\n", "\\n") + '"'


def _bad_jump(machine: Machine, target: int) -> Cause:
    if _returned_from_start(machine, target):
        advice = "end the program with the exit system call: mov eax, 1; mov ebx, 0; int 0x80"
        return _segfault("`ret` from _start, which has no caller to return to", advice)
    if target == 0:
        advice = "a function pointer was never set, or a return address was overwritten"
        return _segfault("null pointer: call or jump to address 0", advice)
    advice = (
        "a return address was overwritten, pushes and pops do not match, or a pointer is wrong; "
        "`diybench trace --last 20` shows the way here"
    )
    if machine.image.segment_at(target):
        advice = (
            "it is in a data section: if it is meant to be code, put `section .text` before it; "
            "if it holds a function's address, call through it with brackets"
        )
    elif text := _as_text(target):
        advice = f"the address spells {text}: text overwrote a return address or a function pointer"
    return _segfault(f"jump to {_describe(machine, target)}, which is not code", advice)


def _returned_from_start(machine: Machine, target: int) -> bool:
    """Such a `ret` pops argc as its address, and leaves esp at argv."""
    argv = machine.esp
    if not 0 < target < _NEAR or argv - 4 not in STACK or argv + 4 * target + 4 > STACK.stop:
        return False
    count, *arguments, end = machine.memory.unpack(f"<{target + 2}I", argv - 4)
    is_argv = end == 0 and all(argv < argument < STACK.stop for argument in arguments)
    # A local's address could pass for an argument, but the strings lie at the very top.
    return count == target and is_argv and _is_followed_by_strings(machine, arguments[0])


def _is_followed_by_strings(machine: Machine, address: int) -> bool:
    """Only the last of the start-up strings has two zeros after it, save for empty arguments."""
    return bytes(4) not in machine.memory.peek(address, STACK.stop - address).rstrip(b"\0")


def _is_stack_overflow(machine: Machine, address: int) -> bool:
    """The access is below the stack, in space that the stack pointer has claimed or is about to."""
    esp = machine.esp
    in_other_memory = esp not in STACK and machine.memory.flags_at(esp) & WRITE
    return not in_other_memory and _NEAR <= esp - _NEAR <= address < STACK.start


def _writes(inspector: Inspector, instruction: Instruction, address: int) -> bool:
    """Unicorn does not pass on the fault's error code, so go by the operands."""
    first, _, second = instruction.operands.partition(", ")
    if instruction.mnemonic.startswith(("push", "call", "enter")):
        return 0 < (inspector.value("esp") - address) % (1 << 32) <= 32
    if "[" not in first or _ONLY_READS.match(instruction.mnemonic):
        return False
    return "[" not in second or not 0 <= address - inspector.value("esi") < 4  # movs has two.


def _describe(machine: Machine, address: int) -> str:
    if symbol := machine.image.symbol_at(address):
        return f"{address:#x} ({machine.image.name_of(symbol)})"
    return f"{address:#x} (the stack)" if address in STACK else f"{address:#x}"


def _divide_error(inspector: Inspector, instruction: Instruction) -> Cause:
    if ":" in instruction.operands:  # Relative to a segment, whose base we do not have.
        return Cause("fault", "division by zero, or overflow", "", Signal.SIGFPE)
    if inspector.value(instruction.operands) == 0:
        return Cause("fault", "division by zero", "", Signal.SIGFPE)
    if instruction.mnemonic == "div":
        advice = "div divides edx:eax, so clear edx first"
    elif (inspector.value("edx"), inspector.value("eax")) == (0xFFFFFFFF, 1 << 31):
        advice = "-2147483648 divided by -1 does not fit in an integer"
    else:
        advice = "idiv divides edx:eax, so extend eax with cdq first"
    return Cause("fault", "division overflow: the quotient is too large", advice, Signal.SIGFPE)


def _illegal(instruction: Instruction | None) -> Cause:
    match instruction.mnemonic if instruction else None:
        case None:
            advice = "execution may have run into data"
        case "ud2":
            advice = ""
        case "syscall" | "sysenter":
            advice = "Linux is called by int 0x80"
        case _:
            advice = "the emulated processor does not have this instruction"
    return Cause("fault", "illegal instruction", advice, Signal.SIGILL)


def _protection_fault(instruction: Instruction) -> Cause:
    mnemonic = instruction.mnemonic
    if "xmmword" in instruction.operands:
        advice = "align the data with `align 16`, or load it with movups or movupd"
        return _segfault(f"misaligned operand: {mnemonic} needs a multiple of 16", advice)
    if _LOADS_SEGMENT.match(f"{mnemonic} {instruction.operands}"):
        return _segfault("invalid segment selector")
    return _segfault("privileged instruction", "only the kernel may execute it")
