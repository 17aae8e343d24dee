"""Jumps and calls to a label. Their size depends on the layout, so they are encoded here."""

from typing import NamedTuple

from diybench.compiler.assembler.code import Code, Fixup, fits_signed_byte
from diybench.compiler.assembler.expressions import Expression, Value
from diybench.compiler.assembler.instruction_set import CONDITIONS
from diybench.compiler.assembler.operands import Operand
from diybench.compiler.assembler.problems import LineError
from diybench.runtime.integers import signed

OPCODES = {
    "jmp": (b"\xeb", b"\xe9"),
    "call": (b"", b"\xe8"),
    "loopne": (b"\xe0", b""),
    "loopnz": (b"\xe0", b""),
    "loope": (b"\xe1", b""),
    "loopz": (b"\xe1", b""),
    "loop": (b"\xe2", b""),
    "jecxz": (b"\xe3", b""),
    "jcxz": (b"\x67\xe3", b""),
} | {
    f"j{name}": (bytes([0x70 + code]), bytes([0x0F, 0x80 + code]))
    for name, code in CONDITIONS.items()
}
"""Of the short form, with a distance of one byte, and of the near form, with four."""


class Branch(NamedTuple):
    """An opcode is empty if that form does not exist, or the line asks for the other."""

    short_opcode: bytes
    near_opcode: bytes
    target: Expression

    @property
    def short_size(self) -> int:
        return len(self.short_opcode) + 1

    @property
    def near_size(self) -> int:
        return len(self.near_opcode) + 4


def parse_branch(prefixes: bytes, mnemonic: str, operands: tuple[Operand, ...]) -> Branch:
    if len(operands) != 1 or operands[0].expression is None or operands[0].in_brackets:
        raise LineError(f"`{mnemonic}` takes one operand, the label to go to")
    operand = operands[0]
    short, near = OPCODES[mnemonic]
    if "short" in operand.qualifiers or operand.bits == 8:
        near = b""
    elif operand.bits or "near" in operand.qualifiers or "strict" in operand.qualifiers:
        short = b""
    if not (short or near) or operand.bits not in (0, 8, 32):
        raise LineError(f"`{mnemonic}` has no `{' '.join(operand.qualifiers)}` form")
    assert operand.expression
    return Branch(short and prefixes + short, near and prefixes + near, operand.expression)


def reaches(target: Value, start: Value, size: int) -> bool:
    """Whether a short branch of `size` bytes at `start` can go to `target`."""
    return target.terms == start.terms and fits_signed_byte(target.number - start.number - size)


def encode_branch(branch: Branch, target: Value, start: Value, size: int) -> Code:
    distance = target.number - start.number - size
    base = target.base()
    if branch.short_opcode and size == branch.short_size:
        if target.terms != start.terms:
            raise LineError("a short jump must stay within its section and file")
        if not fits_signed_byte(distance):
            raise LineError(f"a short jump reaches from -128 to 127 bytes, and this is {distance}")
        return Code(branch.short_opcode + distance.to_bytes(1, "little", signed=True))
    if target.terms == start.terms:
        return Code(branch.near_opcode + signed(distance, 32).to_bytes(4, "little", signed=True))
    fixup = Fixup(len(branch.near_opcode), base, target.number - 4, relative=True)
    return Code(branch.near_opcode + bytes(4), (fixup,))
