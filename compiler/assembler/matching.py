"""Chooses the form of an instruction that its operands fit, as NASM would, or says why not."""

import functools
from typing import NamedTuple

from diybench.compiler.assembler.code import fits_signed_byte
from diybench.compiler.assembler.expressions import Value
from diybench.compiler.assembler.instruction_set import Form, forms
from diybench.compiler.assembler.operands import SIZES, Operand
from diybench.compiler.assembler.problems import LineError
from diybench.compiler.assembler.registers import REGISTERS
from diybench.runtime.integers import signed

_SIZE_NAMES = {bits: name for name, bits in SIZES.items()}
_REGISTER_NAMES = {"seg": "a segment register", "st": "an x87 register", "x": "an SSE register"}


class Shape(NamedTuple):
    """As much of an operand as the choice depends on."""

    kind: str
    """A register's name, `m` or `i`."""
    bits: int = 0
    short_forms: tuple[str, ...] = ()
    """Of `1`, `s16` and `s32`, those that can hold this immediate."""


def immediate_shape(operand: Operand, value: Value) -> Shape:
    if value.terms or "strict" in operand.qualifiers:
        return Shape("i", operand.bits)
    short_forms = ["1"] if value.number == 1 and not operand.bits else []
    short_forms += [f"s{bits}" for bits in (16, 32) if fits_signed_byte(signed(value.number, bits))]
    return Shape("i", operand.bits, tuple(short_forms))


@functools.lru_cache(maxsize=8192)
def choose_form(mnemonic: str, shapes: tuple[Shape, ...]) -> tuple[str, ...]:
    """For each operand, the word of the table that it matches."""
    candidates = [form for form in forms(mnemonic) if len(form.operands) == len(shapes)]
    matches = [match for form in candidates for match in _matches(form, shapes)]
    if not matches:
        raise _mismatch(mnemonic, shapes) if candidates else _wrong_count(mnemonic, len(shapes))
    if Shape("m") not in shapes:
        return matches[0]
    memory = shapes.index(Shape("m"))
    if len({match[memory] for match in matches}) == 1:
        return matches[0]
    # An immediate that can be as wide as the memory gives its size: `mov [edi], byte 0`.
    if any(form.operands[-1] == ("i32",) for form in candidates) and len(shapes) == 2:
        for match in matches:
            if match[memory] == f"m{shapes[-1].bits}":
                return match
    sizes = sorted({int(match[memory][1:]) for match in matches})
    help = f"write {_listed([f'`{_SIZE_NAMES[bits]}`' for bits in sizes], 'or')} before the `[`"
    raise LineError("the size of the memory operand is not specified", help=help)


def _matches(form: Form, shapes: tuple[Shape, ...]) -> list[tuple[str, ...]]:
    matches: list[tuple[str, ...]] = [()]
    for choices, shape in zip(form.operands, shapes, strict=True):
        matches = [(*match, word) for match in matches for word in choices if _fits(shape, word)]
    return matches


def _fits(shape: Shape, word: str) -> bool:
    if shape.kind == "m":
        return word[0] == "m" and (not shape.bits or word[1:] in ("", str(shape.bits)))
    if shape.kind != "i":
        return word in (shape.kind, REGISTERS[shape.kind])
    if word in ("s16", "s32"):
        return shape.bits == 8 or (word in shape.short_forms and shape.bits in (0, int(word[1:])))
    if word[0] == "i":
        return shape.bits in (0, int(word[1:]))
    return word in shape.short_forms


def _wrong_count(mnemonic: str, given: int) -> LineError:
    counts = [str(count) for count in sorted({len(form.operands) for form in forms(mnemonic)})]
    noun = "operand" if counts == ["1"] else "operands"
    return LineError(f"`{mnemonic}` takes {_listed(counts, 'or')} {noun}, not {given}")


def _mismatch(mnemonic: str, shapes: tuple[Shape, ...]) -> LineError:
    if [shape.kind for shape in shapes] == ["m", "m"]:
        return LineError(
            f"`{mnemonic}` cannot take two memory operands", help="load one into a register first"
        )
    return LineError(f"`{mnemonic}` cannot take {_listed(list(map(_described, shapes)), 'and')}")


def _described(shape: Shape) -> str:
    size = f"{_SIZE_NAMES[shape.bits]} " if shape.bits else ""
    if shape.kind in ("m", "i"):
        return f"{size}memory" if shape.kind == "m" else f"an immediate {size}".rstrip()
    kind = REGISTERS[shape.kind]
    return _REGISTER_NAMES.get(kind) or f"the {kind[1:]}-bit register {shape.kind}"


def _listed(words: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, (", ".join(words[:-1]), words[-1])))
