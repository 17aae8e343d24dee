"""The registers in gdb's order, their bytes, and the XML that describes them to a debugger."""

from __future__ import annotations

import struct
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

from unicorn import UcError
from unicorn import x86_const as x86

from diybench.emulator.errata import x87_flags
from diybench.emulator.errata.x87 import X87
from diybench.emulator.machine import INITIAL_FLAGS, USER_FLAGS, Machine


class Register(NamedTuple):
    name: str
    size: int
    type: str
    feature: str
    unicorn: int | None
    """None for one that only reads as 0."""


def _registers(names: str, type: str, size: int = 4, feature: str = "core") -> list[Register]:
    renamed = {"fctrl": "fpcw", "fstat": "fpsw", "ftag": "fptag"}
    constants = {name: f"UC_X86_REG_{renamed.get(name, name).upper()}" for name in names.split()}
    return [
        Register(name, size, type, feature, getattr(x86, constant, None))
        for name, constant in constants.items()
    ]


REGISTERS = (
    *_registers("eax ecx edx ebx", "int32"),
    *_registers("esp ebp", "data_ptr"),
    *_registers("esi edi", "int32"),
    *_registers("eip", "code_ptr"),
    *_registers("eflags", "i386_eflags"),
    *_registers("cs ss ds es fs gs", "int32"),
    *_registers("st0 st1 st2 st3 st4 st5 st6 st7", "i387_ext", 10),
    *_registers("fctrl fstat ftag fiseg fioff foseg fooff fop", "int"),
    *_registers("xmm0 xmm1 xmm2 xmm3 xmm4 xmm5 xmm6 xmm7", "vec128", 16, "sse"),
    *_registers("mxcsr", "int", 4, "sse"),
    *_registers("orig_eax", "int", 4, "linux"),
)

_FLAGS = {"CF": 0, "PF": 2, "AF": 4, "ZF": 6, "SF": 7, "TF": 8, "IF": 9, "DF": 10, "OF": 11}
_VECTORS = {
    "v4_float": ("ieee_single", 4),
    "v2_double": ("ieee_double", 2),
    "v16_int8": ("int8", 16),
    "v4_int32": ("int32", 4),
    "v2_int64": ("int64", 2),
}
_TYPES = {
    "core": '<flags id="i386_eflags" size="4">'
    + "".join(f'<field name="{name}" start="{bit}" end="{bit}"/>' for name, bit in _FLAGS.items())
    + "</flags>",
    "sse": "".join(
        f'<vector id="{name}" type="{element}" count="{count}"/>'
        for name, (element, count) in _VECTORS.items()
    )
    + '<union id="vec128">'
    + "".join(f'<field name="{name}" type="{name}"/>' for name in _VECTORS)
    + '<field name="uint128" type="uint128"/></union>',
}


def target_description() -> bytes:
    parts = ["<target><architecture>i386</architecture><osabi>GNU/Linux</osabi>"]
    for feature, registers in groupby(REGISTERS, lambda register: register.feature):
        parts += [f'<feature name="org.gnu.gdb.i386.{feature}">', _TYPES.get(feature, "")]
        for name, size, type, *_ in registers:
            group = ' group="float"' if name.startswith("f") and type == "int" else ""
            parts.append(f'<reg name="{name}" bitsize="{8 * size}" type="{type}"{group}/>')
        parts.append("</feature>")
    return "".join(['<?xml version="1.0"?>', *parts, "</target>"]).encode()


def read_register(machine: Machine, register: Register) -> bytes:
    if register.name == "fstat":
        x87_flags.publish(machine)
    if register.type == "i387_ext":
        return struct.pack("<QH", *machine.uc.reg_read(_stack_register(machine, register)))
    value = machine.register(register.unicorn) if register.unicorn else 0
    return value.to_bytes(register.size, "little")


def write_register(machine: Machine, register: Register, data: bytes) -> None:
    if len(data) != register.size:
        raise ValueError(f"{register.name} has {register.size} bytes")
    if data == read_register(machine, register) or register.name in ("cs", "ss"):
        return
    value = int.from_bytes(data, "little")
    if register.type == "i387_ext":
        machine.uc.reg_write(_stack_register(machine, register), struct.unpack("<QH", data))
    elif register.name == "eflags":
        machine.uc.reg_write(register.unicorn, value & USER_FLAGS | INITIAL_FLAGS)
    elif register.unicorn:
        with suppress(UcError):  # A selector that does not exist.
            machine.uc.reg_write(register.unicorn, value)
    if register.name == "fstat":
        x87_flags.record(machine, value)


def forget_fault(machine: Machine) -> None:
    """To the processor, a second fault with no handler in between would be a double fault."""
    values = {register: read_register(machine, register) for register in REGISTERS}
    machine.reset_registers()
    # The status word says where st0 is, so it comes first.
    for register in sorted(values, key=lambda register: register.name != "fstat"):
        write_register(machine, register, values[register])


def _stack_register(machine: Machine, register: Register) -> int:
    return int(x86.UC_X86_REG_FP0) + X87(machine).physical(int(register.name[-1]))
