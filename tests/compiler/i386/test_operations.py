"""Each operation, on boundary values and in each form of operand, against the IR interpreter."""

import itertools
import math
import random
import struct

import pytest

from diybench.compiler.ir import Const, Op, Type
from diybench.compiler.ir.program import COMPARISONS, DIVISIONS
from support import ir_text, native_ir
from support.ir_interpreter import compute

I32, I64, F32, F64 = Type
_SMALL = [0, 1, -1, 2, 3, 5, 8, 9, 31, 32, 127, 128, -128, 255, 0xFFFF, 2**31 - 1, -(2**31)]
_REALS = [0.0, -0.0, 1.0, -2.5, 0.1, 2.0**31, -(2.0**31), 2.0**63, 1e-40, math.inf, math.nan]
_VALUES = {
    I32: _SMALL,
    I64: [*_SMALL[:4], 2**31, 2**32 - 1, 2**32, -(2**32), 2**53 + 2**29 + 1, 2**63 - 1, -(2**63)],
    F32: _REALS,
    F64: [*_REALS, 5e-324, 2.0**31 - 0.5, 1e300],
}
_ARITHMETIC = [Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.EQ, Op.NE, Op.LT, Op.LE, Op.GT, Op.GE]
_INTEGER = [*_ARITHMETIC, Op.REM, Op.UDIV, Op.UREM, Op.AND, Op.OR, Op.XOR]
_INTEGER += [Op.ULT, Op.ULE, Op.UGT, Op.UGE]
_BINARY = {
    I32: [*_INTEGER, Op.SHL, Op.SHR, Op.SAR, Op.MULHI, Op.UMULHI],
    I64: _INTEGER,
    F32: _ARITHMETIC,
    F64: _ARITHMETIC,
}
_UNARY = [
    *((Op.NEG, type, type) for type in Type),
    *itertools.product([Op.ITOF, Op.UTOF], [F32, F64], [I32, I64]),
    *itertools.product([Op.FTOI], [I32, I64], [F32, F64]),
    *itertools.product([Op.SEXT, Op.ZEXT], [I64], [I32]),
    (Op.TRUNC, I32, I64),
    (Op.FCONV, F32, F64),
    (Op.FCONV, F64, F32),
]
_FORMS = ("constant", "register", "memory")


def _literal(type, value):
    return f"{type.value}:{Const(type, value).value!r}"


class Program:
    """Collects cases in one `main`, and what each must give."""

    def __init__(self):
        self.data, self.code, self.expected = ["data .bss $out = { zero 8 }"], [], []

    def operand(self, type, value, form):
        name = f"v{len(self.code)}"
        if form == "constant":
            return _literal(type, value)
        if form == "register":
            self.code.append(f"%{name} = {type.value} copy {_literal(type, value)}")
        else:
            self.data.append(f"data .data ${name} = {{ {_literal(type, value)} }}")
            self.code.append(f"%{name} = {type.value} load ${name}")
        return f"%{name}"

    def case(self, op, result, type, values, forms, branch=False):
        values = [Const(type, value).value for value in values]
        operands = [self.operand(type, *pair) for pair in zip(values, forms, strict=True)]
        name = f"r{len(self.code)}"
        self.code.append(f"%{name} = {result.value} {op.value} {', '.join(operands)}")
        value = compute(op, result, type, values)
        if branch:
            self.code += [f"branch %{name}, @{name}.yes, @{name}.no", f"@{name}.yes"]
            self.code += ["call $observe(1)", f"jump @{name}.no", f"@{name}.no", "call $observe(0)"]
            self.expected += [1, 0] if value else [0]
        elif value != value:
            self.code += [f"%{name}.nan = i32 ne %{name}, %{name}", f"call $observe(%{name}.nan)"]
            self.expected.append(1)
        else:
            self.code.append(f"store $out, %{name}")
            for at in range(0, result.size, 4):
                self.code += [f"%{name}.{at} = i32 load $out+{at}", f"call $observe(%{name}.{at})"]
                self.expected += struct.unpack_from("<i", Const(result, value).encode(), at)

    def check(self, level):
        # Loads become operands only within one line.
        start = ["export function i32 $main() {", "@entry  # line 1"]
        module = ir_text.parse("\n".join([*self.data, *start, *self.code, "return 0"]))
        assert native_ir.run(module, level) == (0, [*self.expected, 0])


def _faults(op, type, left, right):
    lowest = -(2 ** (8 * type.size - 1))
    overflows = op in (Op.DIV, Op.REM) and (left, right) == (lowest, -1)
    return op in DIVISIONS and not type.is_float and (right == 0 or overflows)


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("type", Type)
def test_binary_operations(type, level):
    rng, program = random.Random(level), Program()
    for op, forms in itertools.product(_BINARY[type], itertools.product(_FORMS, repeat=2)):
        first, second = rng.sample(_VALUES[type], 2)
        for values in (first, second), (second, first), (first, first):
            if not _faults(op, type, *values):
                compares = op in COMPARISONS
                branch = compares and rng.random() < 0.6
                program.case(op, I32 if compares else type, type, values, forms, branch)
    program.check(level)


@pytest.mark.parametrize("level", [0, 2])
def test_negation_and_conversions(level):
    program, forms = Program(), itertools.cycle(_FORMS)
    for op, result, type in _UNARY:
        for value in _VALUES[type]:
            program.case(op, result, type, [value], [next(forms)])
    program.check(level)


def test_multiplication_by_each_small_constant():
    program = Program()
    for factor in range(-9, 42):
        program.case(Op.MUL, I32, I32, [123456789, factor], ["register", "constant"])
    program.check(2)


def test_a_64_bit_integer_is_rounded_once_on_its_way_to_single_precision():
    program = Program()
    for bits, nudge, op in itertools.product(range(52, 64), (-1, 0, 1), (Op.ITOF, Op.UTOF)):
        halfway = 2**bits + 2 ** (bits - 24)
        for value in halfway + nudge, -halfway - nudge:
            program.case(op, F32, I64, [value], ["register"])
    program.check(2)


def test_64_bit_division_of_numbers_of_every_length():
    rng, program = random.Random(0), Program()
    for op in sorted(DIVISIONS, key=str) * 100:
        divisor = rng.getrandbits(rng.randint(1, 64)) or 1
        # Next to a multiple of the divisor, an estimate of the quotient is most often off.
        dividend = divisor * rng.randint(0, 2**64 // divisor) + rng.choice([-1, 0, 1, divisor // 2])
        values = [value * rng.choice([1, 1, -1]) for value in (dividend, divisor)]
        program.case(op, I64, I64, values, ["constant", "constant"])
    program.check(0)


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize(
    "division",
    [
        "i32 div 1, 0",
        "i32 urem 1, 0",
        "i32 rem -2147483648, -1",
        "i64 udiv i64:1, i64:0",
        "i64 rem i64:1, i64:0",
        "i64 div i64:-9223372036854775808, i64:-1",
    ],
)
def test_a_division_faults_even_if_its_result_is_unused(division, level):
    text = f"export function i32 $main() {{\n@entry\ncall $observe(7)\n%q = {division}\nreturn 0"
    assert native_ir.run(ir_text.parse(text), level) == (native_ir.SIGFPE, [7])
