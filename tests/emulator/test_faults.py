"""A fault gives the real kernel's signal, and says what went wrong and where."""

from io import BytesIO

import pytest

from diybench.emulator.launch import Launch
from diybench.emulator.machine import KERNEL_SPACE
from diybench.emulator.profiling import count
from support.emulation import run
from support.guest import image_of, save_executable
from support.tools import run_native

SIGILL, SIGTRAP, SIGFPE, SIGSEGV = 4, 5, 8, 11

PROGRAM = """\
global _start
section .rodata
constant: dd 1
section .data
align 16
variable: dd 0, 0, 0, 0, 0, 0, 0, 0
section .text
_start: mov eax, 4
  mov ebx, 1
  mov ecx, constant
  mov edx, 1
  int 0x80
  call _culprit
  mov eax, 1
  int 0x80
_culprit:
{}
  ret
"""
FIRST_LINE = PROGRAM.splitlines().index("{}") + 1

# The last instruction of each is the one that faults.
FAULTS = [
    ("xor eax, eax; mov eax, [eax+8]", SIGSEGV, "null pointer: read from address 0x8"),
    ("xor eax, eax; inc ecx; add [eax], ecx", SIGSEGV, "null pointer: write to address 0x0"),
    ("xor eax, eax; cmp dword [eax], 1", SIGSEGV, "null pointer: read from"),
    ("xor eax, eax; fld qword [eax]", SIGSEGV, "null pointer: read from"),
    ("xor eax, eax; fldz; fstp qword [eax]", SIGSEGV, "null pointer: write to"),
    ("xor eax, eax; push dword [eax]", SIGSEGV, "null pointer: read from"),
    ("xor eax, eax; movsd [eax], xmm0", SIGSEGV, "null pointer: write to"),
    ("mov esi, variable; xor edi, edi; movsb", SIGSEGV, "null pointer: write to"),
    ("mov edi, variable; xor esi, esi; movsb", SIGSEGV, "null pointer: read from"),
    ("mov eax, [0x12345678]", SIGSEGV, "read from invalid address 0x12345678"),
    ("mov edi, variable; mov ecx, -1; rep stosb", SIGSEGV, "write to invalid address"),
    ("mov byte [constant], 2", SIGSEGV, "write to read-only memory at"),
    ("mov byte [_start], 2", SIGSEGV, "write to the program's code at"),
    ("sub esp, 0x10000000; push eax", SIGSEGV, "stack overflow"),
    ("xor ecx, ecx; cdq; idiv ecx", SIGFPE, "division by zero"),
    ("mov eax, variable; div dword [eax+4]", SIGFPE, "division by zero"),
    ("push 0; xor ecx, ecx; div byte [esp+4*ecx]", SIGFPE, "division by zero"),
    ("mov eax, 0x80000000; cdq; mov ecx, -1; idiv ecx", SIGFPE, "division overflow"),
    ("mov edx, 9; mov ecx, 2; div ecx", SIGFPE, "division overflow"),
    ("inc eax; ud2", SIGILL, "illegal instruction"),
    ("inc eax; db 0xff, 0xff", SIGILL, "illegal instruction"),
    ("inc eax; hlt", SIGSEGV, "privileged instruction"),
    ("inc eax; cli", SIGSEGV, "privileged instruction"),
    ("inc eax; db 0xe4, 0x80", SIGSEGV, "privileged instruction"),  # in al, 0x80
    ("inc eax; db 0x0f, 0x20, 0xd8", SIGSEGV, "privileged instruction"),  # mov eax, cr3
    ("inc eax; int 0x21", SIGSEGV, "interrupt 0x21 is not allowed"),
    ("inc eax; int3", SIGTRAP, "breakpoint"),
    ("mov eax, 0x18; db 0x8e, 0xd8", SIGSEGV, "invalid segment selector"),  # mov ds, eax
    ("mov eax, variable; movaps xmm0, [eax+4]", SIGSEGV, "misaligned operand"),
    ("inc eax; xorpd xmm0, [variable+8]", SIGSEGV, "misaligned operand"),
]


def build(code):
    return image_of(PROGRAM.format(code.replace("; ", "\n")))


def check_against_kernel(image, signal, folder):
    native = run_native(save_executable(image, folder / "program"), cwd=folder)
    assert (native.returncode, native.stdout) == (128 + signal, b"\1")


@pytest.mark.parametrize(("code", "signal", "message"), FAULTS)
def test_a_fault_is_explained_and_placed(code, signal, message, tmp_path):
    image = build(code)
    done = run(image)
    stop = done.outcome.stop
    assert (done.outcome.status, stop.kind, done.stdout) == (128 + signal, "fault", b"\1")
    assert stop.message.startswith(message)
    assert stop.backtrace[0].frames[0].location.line == FIRST_LINE + code.count(";")
    assert done.functions == ["culprit", "_start"]
    check_against_kernel(image, signal, tmp_path)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("xor eax, eax; call eax", "null pointer: call or jump to address 0"),
        ("mov eax, variable; call eax", "(variable), which is not code"),
        ("push 0; mov eax, esp; call eax", "(the stack), which is not code"),
    ],
)
def test_a_call_of_what_is_not_code_names_the_caller(code, message, tmp_path):
    image = build(code)
    done = run(image)
    assert done.outcome.stop.message.endswith(message)
    assert done.functions[1:] == ["culprit", "_start"]
    check_against_kernel(image, SIGSEGV, tmp_path)


def test_a_return_to_nowhere_blames_the_stack():
    stop = run(build("push 12345")).outcome.stop
    assert stop.message == "jump to 0x3039, which is not code"
    assert "pushes and pops do not match" in stop.help


@pytest.mark.parametrize(
    ("code", "hint"),
    [
        ("mov eax, 'hell'; mov al, [eax]", 'the address spells "hell": a string'),
        ("mov eax, `ok\\n`; mov al, [eax]", 'the address spells "ok\\n"'),
        ("mov dword [esp], 'AAAA'", 'the address spells "AAAA": text overwrote a return address'),
        ("mov eax, 0x12345678; mov al, [eax]", "an index may be out of range"),
        ("call variable", "put `section .text` before it"),
        ("nop; section .data; nop", "follows `section .data` with no `section .text`"),
        ("jmp late; section .data; late: nop; hlt", "the processor is running data"),
    ],
)
def test_a_bad_address_gets_the_hint_that_fits(code, hint):
    assert hint in run(build(code)).outcome.stop.help


@pytest.mark.parametrize("arguments", [(), ("one", "", "three")])
def test_a_return_from_start_is_recognised(arguments):
    stop = run(image_of("global _start\n_start: ret\n"), *arguments).outcome.stop
    assert stop.message.startswith("`ret` from _start") and stop.signal == SIGSEGV


def test_a_return_to_address_1_from_elsewhere_is_not_blamed_on_start():
    stop = run(build("push 0; push 0; push esp; push 1")).outcome.stop
    assert stop.message == "jump to 0x1, which is not code"


def test_the_instruction_is_shown_with_symbols():
    stop = run(build("mov byte [constant], 2")).outcome.stop
    assert stop.instruction == "mov byte ptr [constant], 2"


@pytest.mark.parametrize("address", [0xFD000000, 0xFD001000, 0xFE000000, 0xFF000000, 0xFF800000])
@pytest.mark.parametrize("access", ["mov eax, [eax]", "mov [eax], eax", "jmp eax"])
def test_the_emulators_own_tables_are_out_of_reach(address, access):
    assert address in KERNEL_SPACE
    stop = run(build(f"mov eax, {address}; {access}")).outcome.stop
    assert stop.signal == SIGSEGV and f"{address:#x}" in stop.message


def test_the_stack_holds_8_megabytes():
    assert run(build("mov [esp-0x7ff000], eax")).outcome.stop is None
    assert run(build("mov [esp-0x800000], eax")).outcome.status == 128 + SIGSEGV


def test_aligned_and_unaligned_moves_that_are_allowed_do_not_fault():
    code = "mov eax, variable; movaps xmm0, [eax+16]; movups xmm0, [eax+4]; addsd xmm0, [eax+4]"
    assert run(build(code)).outcome.stop is None


@pytest.mark.parametrize("leaked", [7, 8, 20])
@pytest.mark.parametrize("load", ["fld1", "fld qword [esp]", "fild dword [constant]", "fld st0"])
def test_a_load_onto_a_full_x87_stack_gives_nan(load, leaked, tmp_path):
    leak = f"push 0; push 0; mov ecx, {leaked}; again: fldz; loop again"
    top_byte_as_status = "fstp qword [esp]; movzx ebx, byte [esp+7]; add esp, 8"
    image = build(f"{leak}; {load}; {top_byte_as_status}")
    outcome = run(image).outcome
    assert (outcome.status == 0xFF) == (leaked >= 8)
    line = FIRST_LINE + (5 if leaked == 8 else 3)
    assert [f".asm:{line}," in each for each in outcome.warnings] == [True] * (leaked >= 8)
    assert count(image, Launch((b"program",), BytesIO(), BytesIO(), BytesIO())).outcome == outcome
    native = run_native(save_executable(image, tmp_path / "program"), cwd=tmp_path)
    assert native.returncode == outcome.status
