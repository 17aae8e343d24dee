"""Encodes an instruction with Keystone. Importing this module loads its library.

Keystone misreads some numbers and knows nothing of relocations. So it is given a marker of the
right size for each immediate and displacement, and the markers are then found in its bytes.
"""

from __future__ import annotations

import keystone

from diybench.compiler.assembler.encoders import table_encoder
from diybench.compiler.assembler.encoders.template import OPERAND_SIZE_PREFIX, Slot, Template
from diybench.compiler.assembler.problems import LineError
from diybench.compiler.assembler.registers import REGISTERS, SEGMENT_PREFIXES

# Its syntax is left alone: setting it makes every number hexadecimal.
_ENGINE = keystone.Ks(keystone.KS_ARCH_X86, keystone.KS_MODE_32)

_DISPLACEMENT_MARKER = b"\x11\x12\x13\x14"
_IMMEDIATE_MARKER = b"\x21\x22\x23\x24"
_POINTERS = {"m8": "byte", "m16": "word", "m32": "dword", "m64": "qword"}
_POINTERS |= {"m80": "xword", "m128": "xmmword"}
_RENAMED = {"pushad": "pushal", "popad": "popal", "fcomip": "fcompi", "fucomip": "fucompi"}
_SIXTEEN_BIT = {f"{stem}w": f"{stem}d" for stem in ("pusha", "popa", "pushf", "popf")}
_SIXTEEN_BIT |= {"retw": "ret"}
_X87_ARITHMETIC = {"fadd", "fsub", "fsubr", "fmul", "fdiv", "fdivr"}


def encode(mnemonic: str, slots: tuple[Slot, ...]) -> Template:
    if mnemonic == "endbr32" or (mnemonic == "nop" and slots):
        return table_encoder.encode(mnemonic, slots)  # Keystone lacks or miscodes these.
    data = bytearray(_machine_code(mnemonic, slots))
    offsets: list[int] = []
    end = len(data)
    for slot in reversed(slots):  # Numbers come last, so no opcode is taken for a marker.
        if slot.size and (end := data.rfind(_marker(slot), 0, max(end, 0))) > 0:
            data[end : end + slot.size] = bytes(slot.size)
            offsets.insert(0, end)
    if end <= 0:
        raise LineError("this form of the instruction is not supported")
    return Template(bytes(data), tuple(offsets))


def _marker(slot: Slot) -> bytes:
    return (_DISPLACEMENT_MARKER if slot.is_memory else _IMMEDIATE_MARKER)[: slot.size]


def _text(slot: Slot) -> str:
    number = hex(int.from_bytes(_marker(slot), "little")) if slot.size else ""
    if not slot.is_memory:
        return number or slot.word
    index = slot.index_register and f"{slot.index_register}*{slot.scale}"
    pointer = f"{_POINTERS[slot.word]} ptr " if slot.word in _POINTERS else ""
    return f"{pointer}[{'+'.join(filter(None, (slot.base, index, number)))}]"


def _machine_code(mnemonic: str, slots: tuple[Slot, ...]) -> bytes:
    """Respells the instruction so that Keystone gives NASM's bytes. Empty if it refuses."""
    if mnemonic in _SIXTEEN_BIT:
        return OPERAND_SIZE_PREFIX + _machine_code(_SIXTEEN_BIT[mnemonic], slots)
    operands = [_text(slot) for slot in slots]
    classes = [REGISTERS.get(slot.word) for slot in slots]
    if set(classes) == {"st"}:
        operands = _x87_registers(mnemonic, operands)
    elif mnemonic in _X87_ARITHMETIC and not slots:
        mnemonic += "p"
    elif mnemonic.startswith("fcmov"):
        operands = ["st(0)", "st(1)"]
    elif mnemonic in ("ffree", "fld", "fst", "fstp") and not slots:
        operands = ["st(1)"]
    elif mnemonic == "movsd" and not slots:
        operands = ["dword ptr es:[edi]", "dword ptr [esi]"]
    elif mnemonic == "imul" and len(slots) == 2 and not (classes[1] or slots[1].is_memory):
        operands = [operands[0], *operands]
    elif mnemonic == "xchg" and all(classes):
        operands = operands[::-1]
    code = _assemble(f"{_RENAMED.get(mnemonic, mnemonic)} {', '.join(operands)}")
    if mnemonic == "push" and slots[0].word in ("s16", "i16"):  # Keystone cannot be told the size.
        return OPERAND_SIZE_PREFIX + code[:3]
    if classes[:1] != ["r16"] and any(operand in SEGMENT_PREFIXES for operand in operands):
        return code.removeprefix(OPERAND_SIZE_PREFIX)  # It would change nothing.
    return code


def _x87_registers(mnemonic: str, names: list[str]) -> list[str]:
    """NASM lets st0 be written or left out. Keystone wants it only where it tells forms apart."""
    if mnemonic.startswith("fcmov"):
        names = ["st0", names[-1]]
    elif mnemonic not in _X87_ARITHMETIC:
        names = [max(names)]
    return [f"st({name[2]})" for name in names]


def _assemble(text: str) -> bytes:
    try:
        code: bytes | None = _ENGINE.asm(text, as_bytes=True)[0]
    except keystone.KsError:
        return b""
    return code or b""
