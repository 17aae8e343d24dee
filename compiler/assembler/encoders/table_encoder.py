"""Encodes an instruction from the opcodes in `instruction_set`, in Python.

An instruction is: prefixes, opcode, ModR/M byte, SIB byte, displacement, immediates. See chapter 2
of volume 2 of the Intel 64 and IA-32 Architectures Software Developer's Manual.
"""

from __future__ import annotations

from diybench.compiler.assembler.encoders.template import OPERAND_SIZE_PREFIX, Slot, Template
from diybench.compiler.assembler.instruction_set import Form, forms
from diybench.compiler.assembler.registers import REGISTER_NUMBERS, REGISTERS

_MOD_OF_DISPLACEMENT = {0: 0b00, 1: 0b01, 4: 0b10}
_MOD_REGISTER = 0b11
_SIB_FOLLOWS = _NO_INDEX = 0b100
_NO_BASE = 0b101


def encode(mnemonic: str, slots: tuple[Slot, ...]) -> Template:
    form = next(form for form in forms(mnemonic) if _fits(form, slots))
    placed = dict(zip(form.places, slots, strict=True))
    if "b" in placed:
        placed["r"] = placed["m"] = placed["b"]
    opcode, _, suffix = form.opcode.partition(",")
    opcode, _, extension = opcode.partition("/")

    data = bytearray(OPERAND_SIZE_PREFIX if form.bits == "16" else b"") + bytes.fromhex(opcode)
    if form.wildcard == "*" and form.bits != "8":
        data[-1] |= 1
    if "o" in placed:
        data[-1] |= REGISTER_NUMBERS[placed["o"].word]
    if "m" in placed:
        reg = int(extension) if extension else REGISTER_NUMBERS[placed["r"].word]
        data += _modrm(reg, placed["m"])
    offsets = []
    for slot in slots:
        if slot.size:
            offsets.append(len(data))
            data += bytes(slot.size)
    return Template(bytes(data) + bytes.fromhex(suffix), tuple(offsets))


def _fits(form: Form, slots: tuple[Slot, ...]) -> bool:
    return len(form.operands) == len(slots) and all(
        (slot.word in choices or REGISTERS.get(slot.word) in choices)
        and not (place == "d" and (slot.base or slot.index_register))
        for slot, choices, place in zip(slots, form.operands, form.places, strict=True)
    )


def _modrm(reg: int, slot: Slot) -> bytes:
    """The ModR/M byte, and the SIB byte if the address needs one."""
    if not slot.is_memory:
        return _packed(_MOD_REGISTER, reg, REGISTER_NUMBERS[slot.word])
    mod = _MOD_OF_DISPLACEMENT[slot.size] if slot.base else 0
    base = REGISTER_NUMBERS[slot.base] if slot.base else _NO_BASE
    if slot.index_register:
        sib = _packed(slot.scale.bit_length() - 1, REGISTER_NUMBERS[slot.index_register], base)
    elif slot.base == "esp":  # Its number in the r/m field is the sign of a SIB byte.
        sib = _packed(0, _NO_INDEX, base)
    else:
        return _packed(mod, reg, base)
    return _packed(mod, reg, _SIB_FOLLOWS) + sib


def _packed(top_two_bits: int, middle_three: int, low_three: int) -> bytes:
    return bytes([top_two_bits << 6 | middle_three << 3 | low_three])
