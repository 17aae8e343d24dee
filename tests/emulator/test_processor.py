"""The corrections in emulator/errata/, against the real processor on seeded operands."""

import random
import struct
from io import BytesIO
from typing import NamedTuple

import pytest

from diybench.emulator.errata import x87_functions
from diybench.emulator.launch import Launch
from diybench.emulator.profiling import count
from support.emulation import run
from support.guest import image_of, save_executable
from support.tools import run_native

SIGFPE, SIGSEGV = 128 + 8, 128 + 11
ONE = 1 << 63
BIAS = 16383

# Each row is a control word and two operands. It gives the status word, eflags and the stack.
TABLE_PROGRAM = """\
global _start
section .data
rows: db {rows}
rows_end:
section .bss
results: resb {size}
section .text
_start: mov esi, rows
        mov edi, results
.next:  fninit
        fldcw [esi]
        fld1
        fld tword [esi+12]
        fld tword [esi+2]
        push 0xad7                      ; All the arithmetic flags are set.
        popfd
        {instruction}
        pushfd
        pop dword [edi+2]
        fnstsw [edi]
        fstp tword [edi+6]
        fstp tword [edi+16]
        add esi, 22
        add edi, 34
        cmp esi, rows_end
        jb .next
        mov eax, 4
        mov ebx, 1
        mov ecx, results
        mov edx, {size}
        int 0x80
        mov eax, 1
        xor ebx, ebx
        int 0x80
"""


class Row(NamedTuple):
    status: int
    eflags: int
    st0: int
    st1: int
    stored: bytes


def extended(significand, exponent, negative=False):
    return struct.pack("<QH", significand, negative << 15 | exponent + BIAS)


SPECIAL = [
    extended(significand, exponent, negative)
    for significand, exponent in [
        (0, -BIAS),
        (ONE, 0),
        (ONE, 3),
        (3 << 62, -1),
        (ONE, BIAS + 1),  # Infinity
        (3 << 62, BIAS + 1),  # NaN
        (ONE + 1, 70),
        (ONE + 5, 16000),
        (ONE + 5, -16000),
    ]
    for negative in (False, True)
]


def operand_rows(seed, exponents):
    source = random.Random(seed)

    def number():
        significand = ONE | source.getrandbits(63) & -(1 << source.choice([0, 11, 58]))
        return extended(significand, source.randint(*exponents), source.random() < 0.3)

    pairs = [(x, y) for x in SPECIAL for y in SPECIAL] + [(number(), number()) for _ in range(150)]
    return [struct.pack("<H", 0x37F | source.randrange(4) << 10) + x + y for x, y in pairs]


def both_ways(instruction, rows, tmp_path):
    """Each row with what the emulator made of it, and what the processor did."""
    text = ",".join(map(str, b"".join(rows)))
    image = image_of(TABLE_PROGRAM.format(rows=text, size=34 * len(rows), instruction=instruction))
    native = run_native(save_executable(image, tmp_path / "program")).stdout

    def parsed(output):
        for status, eflags, *stack, stored in struct.iter_unpack("<HI10s10s8s", output):
            yield Row(status, eflags, *(int.from_bytes(bits, "little") for bits in stack), stored)

    return zip(rows, parsed(run(image).stdout), parsed(native), strict=True)


def units_apart(first, second):
    def rank(bits):
        size = (bits >> 64 & 0x7FFF) * ONE + bits % ONE
        return -size - 100 if bits >> 79 else size

    return abs(rank(first) - rank(second))


TOP, EXCEPTIONS, C0, C1, C2, C3 = 0x3800, 0x3D, 0x100, 0x200, 0x400, 0x4000
PRECISION, UNDERFLOW = 0x20, 0x10

EXACT = [
    *("fadd st1", "fsub st1", "fmul st1", "fdiv st1", "fsqrt", "frndint", "fscale", "fxtract"),
    "fldpi\nfldl2e",
    "fldlg2\nfldln2",
    "fldl2t",
    *("fcomi st1", "fcomip st1", "fucomi st1", "fucomip st1"),
    *(f"fistp {size} [edi+26]" for size in ("word", "dword", "qword")),
    *(f"fisttp {size} [edi+26]" for size in ("word", "dword", "qword")),
    *("fstp dword [edi+26]", "fstp qword [edi+26]"),
]


@pytest.mark.parametrize("instruction", EXACT)
def test_results_and_flags_are_the_processors(instruction, tmp_path):
    for row, ours, real in both_ways(instruction, operand_rows(1, (-3, 40)), tmp_path):
        kept = TOP | EXCEPTIONS
        assert ours._replace(status=ours.status & kept) == real._replace(
            status=real.status & kept
        ), row.hex()


@pytest.mark.parametrize("instruction", ["fprem", "fprem1"])
def test_remainders_are_exact(instruction, tmp_path):
    # How far one partial step goes depends on the processor.
    until_complete = f".again: {instruction}\nfnstsw ax\ntest ah, 4\njnz .again"
    for row, ours, real in both_ways(until_complete, operand_rows(2, (-40, 70)), tmp_path):
        is_nan = real.st0 >> 64 & 0x7FFF == 0x7FFF
        kept = TOP | EXCEPTIONS | (0 if is_nan else C0 | C1 | C3)
        assert (ours.st0, ours.status & kept) == (real.st0, real.status & kept), row.hex()


@pytest.mark.parametrize(
    ("instruction", "exponents"),
    [
        *((name, (-6, 20)) for name in ("fsin", "fcos", "fsincos", "fptan", "fpatan", "fyl2x")),
        ("f2xm1", (-20, -1)),
        ("fyl2xp1", (-20, -3)),
    ],
)
def test_functions_are_within_a_unit_of_the_64th_bit(instruction, exponents, tmp_path):
    rows = operand_rows(3, exponents)
    if exponents[1] < 0:  # The manual defines these two for small operands only.
        rows = [row for row in rows if int.from_bytes(row[10:12], "little") % 0x8000 < BIAS - 1]
    for row, ours, real in both_ways(instruction, rows, tmp_path):
        assert units_apart(ours.st0, real.st0) <= 1, row.hex()
        assert units_apart(ours.st1, real.st1) <= 1, row.hex()
        kept = (TOP | C2 | EXCEPTIONS) & ~(PRECISION | UNDERFLOW)
        assert ours.status & kept == real.status & kept, row.hex()


def program(code):
    lines = code.replace(";", "\n")
    return image_of(
        "global _start\nsection .data\nn: dd 7\nhalf: dq 2.5\ncontrol: dw 0\nsaved: times 32 dd 0\n"
        f"section .text\n_start: xor ebx, ebx\n{lines}\nmov eax, 1\nint 0x80\n"
    )


def unmasking(word):
    return f"mov word [control], {word}; fldcw [control]"


HOT_COMPARISON = (
    "mov ecx, 3000; again: mov eax, 1; cmp eax, 2; fld1; fldz; fcomip st1; fstp st0;"
    "je never; jge fine; never: inc ebx; fine: loop again"
)
FLAGS_AS_STATUS = "fnstsw [n]; mov ebx, [n]; and ebx, 0xfd"
FORK = "mov eax, 2; int 0x80; test eax, eax; jz child; mov ebx, eax; mov eax, 7; mov ecx, n"
FORK += "; xor edx, edx; int 0x80; mov ebx, [n]; and ebx, 127; mov eax, 1; int 0x80; child:"

PROGRAMS = {
    "flags that are live in a hot loop": (HOT_COMPARISON, 0),
    "a corrected instruction before a store": (
        "fld1; fldpi; fprem; inc dword [n]; fld1; fprem; inc dword [n]; mov ebx, [n]",
        9,
    ),
    "an unmasked division": (f"{unmasking(0x37B)}; fld1; fldz; fdivp; fwait", SIGFPE),
    "an exception that nothing waits for": (f"{unmasking(0x37B)}; fld1; fldz; fdivp", 0),
    "0/0 is no division by zero": (f"{unmasking(0x37B)}; fldz; fldz; fdivp; fwait", 0),
    "an inexact store": (f"{unmasking(0xC00)}; fld qword [half]; fistp dword [n]; fld1", SIGFPE),
    "an exact store": (f"{unmasking(0xC00)}; fld1; fistp dword [n]; fld1", 0),
    "a pushed control word": ("push 0xc00; fldcw [esp]; fld qword [half]; frndint; fld1", SIGFPE),
    "a flag from before": (f"fld qword [half]; frndint; {unmasking(0x35F)}; fld1", SIGFPE),
    "a flag that was cleared": (f"fld qword [half]; frndint; fnclex; {unmasking(0x35F)}; fld1", 0),
    "a handled exception": (f"{unmasking(0x37E)}; fld1; fchs; fsqrt; fnclex; fwait", 0),
    "code that ran before": (
        f"call root; {unmasking(0x37E)}; call root; jmp over;"
        "root: fld1; fchs; fsqrt; fstp st0; fnclex; ret; over:",
        SIGFPE,
    ),
    "an exception in a child": (f"{unmasking(0x37B)}; {FORK} fld1; fldz; fdivp; fwait", 8),
    "flags across a fork": (
        "mov eax, 2; stc; int 0x80; setc dl; test eax, eax; jz child; mov ebx, eax; mov eax, 7;"
        "mov ecx, n; xor edx, edx; int 0x80; mov dl, [n+1]; child: movzx ebx, dl",
        1,
    ),
    "saved flags": (
        f"fld qword [half]; frndint; fnsave [saved]; frstor [saved]; {FLAGS_AS_STATUS}",
        0x20,
    ),
    "fnsave clears flags": (f"fld qword [half]; frndint; fnsave [saved]; {FLAGS_AS_STATUS}", 0),
    "a load through null ds": ("mov ds, bx; mov eax, [n]", SIGSEGV),
    "a store through null es": ("push ebx; pop es; mov edi, n; stosb", SIGSEGV),
    "a null ds that is not used": ("mov ds, bx; push 5; mov ebx, [esp]; lea eax, [ebx]", 5),
    "a ds that is put back": ("mov eax, ds; mov ds, bx; mov ds, ax; mov ebx, [n]", 7),
    "fs starts null": ("mov eax, [fs:n]", SIGSEGV),
    "gs once it is set": ("mov eax, ds; mov gs, ax; mov ebx, [gs:n]", 7),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_ends_as_on_the_kernel(name, tmp_path):
    code, status = PROGRAMS[name]
    image = program(code)
    outcome = run(image).outcome
    assert outcome.status == status
    assert count(image, Launch((b"program",), BytesIO(), BytesIO(), BytesIO())).outcome == outcome
    assert run_native(save_executable(image, tmp_path / "program")).returncode == status


@pytest.mark.parametrize("vector", [*range(21), 0x21, 0x7F, 0x81, 0xFF])
def test_an_interrupt_gives_the_kernels_signal(vector, tmp_path):
    image = program(f"db 0xcd, {vector}")
    outcome = run(image).outcome
    assert outcome.stop.instruction.startswith("int")
    assert outcome.status == run_native(save_executable(image, tmp_path / "program")).returncode


@pytest.mark.parametrize(
    "code",
    [
        "fld1; fldpi; fprem; fsin; fstp st0",
        f"{unmasking(0x37B)}; fld1; fldz; fdivp; nop",
        "mov ds, bx; nop; nop",
    ],
)
def test_a_corrected_instruction_is_counted_once(code):
    launch = Launch((b"program",), BytesIO(), BytesIO(), BytesIO())
    assert count(program(code), launch).instructions == code.count(";") + 4


def test_a_program_with_too_many_functions_is_told_that_they_lose_digits(monkeypatch):
    monkeypatch.setattr(x87_functions, "_MAX_TRANSCENDENTALS", 10)
    warnings = [
        run(program(f"mov ecx, {times}; fld1; again: fsin; loop again")).outcome.warnings
        for times in (10, 11)
    ]
    assert not warnings[0] and "last digit may differ" in warnings[1][0]
