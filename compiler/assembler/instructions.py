"""Encodes one instruction: picks its form, gets a template for it, and puts in its numbers."""

from typing import NamedTuple

from diybench.compiler.assembler.code import Code, CodeBuilder
from diybench.compiler.assembler.encoders import template_of
from diybench.compiler.assembler.encoders.template import Slot
from diybench.compiler.assembler.expressions import Lookup, Value, evaluate
from diybench.compiler.assembler.instruction_set import ALIASES, WAITING
from diybench.compiler.assembler.matching import Shape, choose_form, immediate_shape
from diybench.compiler.assembler.operands import Operand, address_of
from diybench.compiler.assembler.registers import REGISTERS, SEGMENT_PREFIXES
from diybench.runtime.integers import signed

_WAIT = b"\x9b"
_TAKE_TO = {"fadd", "fsub", "fsubr", "fmul", "fdiv", "fdivr"}
"""`fadd to st1` is `fadd st1, st0`."""


class Instruction(NamedTuple):
    prefixes: bytes
    mnemonic: str
    operands: tuple[Operand, ...]


def encode(instruction: Instruction, lookup: Lookup) -> Code:
    prefixes, mnemonic, operands = instruction
    values = [operand.expression and evaluate(operand.expression, lookup) for operand in operands]
    words = choose_form(mnemonic, tuple(map(_shape, operands, values)))
    builder = CodeBuilder(_WAIT + prefixes if mnemonic in WAITING else prefixes)
    slots: list[Slot] = []
    numbers: list[tuple[Value, int]] = []
    for operand, value, word in zip(operands, values, words, strict=True):
        if value is None:
            slots.append(_register(operand, builder))
            continue
        if operand.in_brackets:
            slot, value = _memory(operand, value, word, builder)
        else:
            slot, value = _immediate(value, word, builder)
        slots.append(slot)
        if slot.size:
            numbers.append((value, slot.size))
    if mnemonic in _TAKE_TO and words == ("st",) and "to" in operands[0].qualifiers:
        slots.append(Slot("st0"))
    template, start = template_of(ALIASES.get(mnemonic, mnemonic), tuple(slots)), len(builder.data)
    builder.data += template.data
    for offset, (value, size) in zip(template.offsets, numbers, strict=True):
        builder.put(start + offset, value, size)
    return builder.code()


def _shape(operand: Operand, value: Value | None) -> Shape:
    if value is None:
        return Shape(operand.register)
    return Shape("m", operand.bits) if operand.in_brackets else immediate_shape(operand, value)


def _register(operand: Operand, builder: CodeBuilder) -> Slot:
    if operand.bits and REGISTERS[operand.register] != f"r{operand.bits}":
        builder.warning = (
            f"the size in front of `{operand.register}` is not its own, and is ignored"
        )
    return Slot(operand.register)


def _memory(operand: Operand, value: Value, word: str, builder: CodeBuilder) -> tuple[Slot, Value]:
    if operand.segment:
        builder.data.append(SEGMENT_PREFIXES[operand.segment])
    base, index, scale, displacement, size = address_of(operand, value)
    if size == 1:
        displacement = _sign_extended(displacement, 32, builder)
    return Slot(word, size, base, index, scale), displacement


def _immediate(value: Value, word: str, builder: CodeBuilder) -> tuple[Slot, Value]:
    if word == "1":
        return Slot(word), value
    bits = int(word[1:])
    if word[0] == "s":
        return Slot(word, 1), _sign_extended(value, bits, builder)
    return Slot(word, bits // 8), value


def _sign_extended(value: Value, bits: int, builder: CodeBuilder) -> Value:
    """The byte that the processor will extend to `bits`."""
    byte = signed(value.number, 8)
    if value.number not in (byte, byte + (1 << bits)):
        builder.warning = f"{value.number} does not fit in a signed byte, and becomes {byte}"
    return Value(byte, value.terms)
