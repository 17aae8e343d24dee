"""Reads an instruction's operands, and works out the parts of a memory address as NASM does."""

import functools
from typing import NamedTuple

from diybench.compiler.assembler.code import fits_signed_byte
from diybench.compiler.assembler.expressions import Expression, Value, parse_expression
from diybench.compiler.assembler.problems import LineError
from diybench.compiler.assembler.registers import REGISTERS, SEGMENT_PREFIXES
from diybench.runtime.integers import signed

SIZES = {"byte": 8, "word": 16, "dword": 32, "qword": 64, "tword": 80, "oword": 128}
_QUALIFIERS = {*SIZES, "strict", "short", "near", "far", "to"}
_ADDRESS_QUALIFIERS = {"byte", "dword", "nosplit", "rel", "abs"}


class Operand(NamedTuple):
    """A register, or else an expression: an immediate, or with `in_brackets` an address."""

    register: str
    expression: Expression | None
    bits: int
    """The size that was written in front; 0 if none was."""
    qualifiers: tuple[str, ...]
    in_brackets: bool = False
    segment: str = ""
    address_qualifiers: tuple[str, ...] = ()

    @property
    def has_names(self) -> bool:
        return bool(self.expression and self.expression.names)


class Address(NamedTuple):
    """The base or the index is empty if it is absent."""

    base: str
    index_register: str
    scale: int
    displacement: Value
    displacement_size: int


@functools.lru_cache(maxsize=4096)
def parse_operand(tokens: tuple[str, ...]) -> Operand:
    qualifiers, tokens = _leading(tokens, _QUALIFIERS)
    if tuple(map(str.lower, tokens[-2:])) == ("wrt", "..plt"):  # A static program calls directly.
        tokens = tokens[:-2]
    if tuple(map(str.lower, tokens[:2])) == ("st", "("):
        raise LineError("`st(1)` is MASM's syntax, not NASM's", tokens[0], "write `st1`")
    if "far" in qualifiers:
        raise LineError("far jumps and calls are not supported", "far")
    if not tokens:
        raise LineError("an operand is missing")
    if tokens[0].lower() in ("ptr", "offset") and tokens[1:] and tokens[1] not in "+-*/":
        help = "write `dword [name]` for what is in memory, and `name` for its address"
        raise LineError(f"`{tokens[0]}` is MASM's syntax, not NASM's", tokens[0], help)
    bits = next((SIZES[word] for word in reversed(qualifiers) if word in SIZES), 0)
    if len(tokens) == 1 and tokens[0].lower() in REGISTERS:
        return Operand(tokens[0].lower(), None, bits, qualifiers)
    if "[" not in tokens:
        return Operand("", parse_expression(tokens), bits, qualifiers)
    segment, tokens = _segment(tokens)
    inner_qualifiers, tokens = _leading(_inside_brackets(tokens), _ADDRESS_QUALIFIERS)
    if not segment:
        segment, tokens = _segment(tokens)
    return Operand("", parse_expression(tokens), bits, qualifiers, True, segment, inner_qualifiers)


def _leading(tokens: tuple[str, ...], words: set[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    count = 0
    while count < len(tokens) and tokens[count].lower() in words:
        count += 1
    return tuple(map(str.lower, tokens[:count])), tokens[count:]


def _segment(tokens: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    if tokens[1:2] == (":",) and tokens[0].lower() in SEGMENT_PREFIXES:
        return tokens[0].lower(), tokens[2:]
    return "", tokens


def _inside_brackets(tokens: tuple[str, ...]) -> tuple[str, ...]:
    """`table[ebx]` means `[table+ebx]`."""
    start = tokens.index("[")
    if "]" not in tokens[start:]:
        raise LineError("this `[` is never closed", "[")
    if extra := tokens[tokens.index("]", start) + 1 :]:
        raise LineError(f"expected a comma after `]`, found `{extra[0]}`", extra[0])
    inside = tokens[start + 1 : -1]
    if start:
        parse_expression(tokens[:start])  # It must make sense alone: `-[ebx]` does not.
    return (*tokens[:start], "+", *inside) if start else inside


def address_of(operand: Operand, value: Value) -> Address:
    scales = {term.name: scale for term, scale in value.terms if term.kind == "register"}
    others = tuple([(term, scale) for term, scale in value.terms if term.kind != "register"])
    base, index, scale = _base_and_index(scales, "nosplit" not in operand.address_qualifiers)
    number = signed(value.number, 32)
    if not base or "dword" in operand.address_qualifiers:
        size = 4
    elif "byte" in operand.address_qualifiers:
        size = 1
    elif others or not fits_signed_byte(number):
        size = 4
    else:
        size = 1 if number or base == "ebp" else 0
    return Address(base, index, scale, Value(value.number, others), size)


def _base_and_index(scales: dict[str, int], may_split: bool) -> tuple[str, str, int]:
    for name in scales:
        if REGISTERS[name] != "r32":
            raise LineError(f"`{name}` cannot be in an address: only 32-bit registers can", name)
    if len(scales) > 2:
        raise LineError("an address can have at most two registers")
    if not scales:
        return "", "", 0
    # The base is the first register that is not scaled; but esp can be nothing else.
    names = sorted(scales, key=lambda name: (scales[name] != 1, name != "esp"))
    first, index, scale = names[0], names[-1], scales[names[-1]]
    if len(names) == 2:
        if scales[first] != 1:
            raise LineError("only one register in an address can be scaled or subtracted")
        base = first
    elif scale == 1:
        return first, "", 0
    elif scale in (3, 5, 9) or (scale == 2 and may_split):
        base, scale = first, scale - 1
    else:
        base = ""
    if scale < 0:
        raise LineError("a register cannot be subtracted in an address", index)
    if scale not in (1, 2, 4, 8):
        raise LineError(f"a register can be scaled by 1, 2, 4 or 8, not by {scale}", index)
    if index == "esp":
        raise LineError("`esp` cannot be scaled", "esp")
    return base, index, scale
