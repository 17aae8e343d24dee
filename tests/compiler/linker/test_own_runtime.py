"""--runtime with a library in the style of the course's: its own start-up, macros and habits."""

import pytest

from support.cli import diybench
from support.tools import ld, nasm, run_native

LIBRARY = {
    "linux.asm": """
segment .text
global _start
extern _entry
_start: mov eax, [esp]
        lea ebx, [esp+4]
        push ebx
        push eax
        call _entry
        lea ebx, [eax+40]       ; so that the status shows whose start-up ran
        mov eax, 1
        int 80H
""",
    "lib.asm": """
extern write
segment .bss
digits  resb 12
.end:
segment .text
global _prints:function, _printi:function
_prints mov esi, [esp+4]        ; esi, edi and ebx are not preserved
        mov edi, esi
        xor eax, eax
        or ecx, byte -1
        repne scasb
        dec edi
show:   sub edi, esi
        push edi
        push esi
        push dword 1
        call write
        add esp, byte 12
        ret
_printi mov eax, [esp+4]
        mov edi, digits.end
        mov esi, edi
        mov ebx, 10
.next:  cdq
        idiv ebx
        dec esi
        add dl, '0'
        mov [esi], dl
        test eax, eax
        jnz short .next
        jmp near show
""",
    "dbl.asm": """
[segment .data]
hundred dq 1.000000e+02
[segment .text]
extern _printi
global _printd
_printd fld qword [esp+4]       ; prints hundredths
        fld qword [hundred]
        fmulp st1
        push eax
        fistp dword [esp]
        call _printi
        pop eax
        ret
""",
    "sys.asm": """
%define CALL_write 4
%define CALL_getpid 20
%macro syscall 1
global $%1:function
$%1:    mov eax, CALL_%1
        jmp enter_kernel
%endmacro
segment .text
syscall write
syscall getpid
enter_kernel:
        mov ebx, [esp+4]
        mov ecx, [esp+8]
        mov edx, [esp+12]
        int 0x80
        ret
""",
}

PROGRAM = """
public void prints(string text)
public void printi(integer n)
public void printd(number x)

public integer entry(integer count) {
  integer i
  for i in 1 upto 3 do { printi(i * i + count); prints(" "); }
  printd(2.5)
  entry := 2
};
"""
EXPECTED = 42, b"3 6 11 250"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "library").mkdir()
    for name, text in LIBRARY.items():
        (tmp_path / "library" / name).write_text(text)
    (tmp_path / "program.diy").write_text(PROGRAM)
    return tmp_path


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_program_runs_on_the_users_library(folder, level):
    done = diybench("run", "program.diy", level, "--runtime", "library", "--", "x", cwd=folder)
    assert (done.status, done.stdout) == EXPECTED


def test_real_nasm_and_ld_make_the_same_of_it(folder):
    assert diybench("compile", "program.diy", cwd=folder).status == 0
    objects = [nasm(path, path.with_suffix(".o")) for path in sorted(folder.rglob("*.asm"))]
    done = run_native(ld(objects, folder / "program"), ["x"])
    assert (done.returncode, done.stdout) == EXPECTED
