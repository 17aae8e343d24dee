"""Runs what the back end makes of an IR module on the real kernel, by way of nasm and ld.

The module's `main()` is called as hostile code would, and its `observe(i32)` is as hostile a
callee: between them they check all that cdecl promises, and overwrite all that it does not.
"""

import struct
import tempfile
from pathlib import Path
from typing import NamedTuple

from diybench.compiler.i386 import generate
from support import ir_interpreter
from support.tools import ROOT, ld, nasm, run_native

SIGFPE, SIGSEGV = 136, 139
BROKEN_CONVENTION = 99
TIMEOUT = 20

_DRIVER = f"""
extern main
global _start, observe
_start: push 0x0f7f                     ; x87 truncates, as after the runtime's start-up.
        fldcw [esp]
        mov ebx, 0x11111111
        mov esi, 0x22222222
        mov edi, 0x33333333
        mov ebp, esp
        movd xmm7, ebx
        call main
        cmp ebp, esp
        jne .broken
        push eax
        movd eax, xmm7
        sub eax, ebx
        sub ebx, 0x11111111
        sub esi, 0x22222222
        sub edi, 0x33333333
        or ebx, eax
        or ebx, esi
        or ebx, edi
        fnstsw ax
        and eax, 0x3840                 ; The top of the x87 stack, and its fault flag.
        or ebx, eax
        jnz .broken
        call observe
        xor ebx, ebx
        jmp .exit
.broken: mov ebx, {BROKEN_CONVENTION}
.exit:  mov eax, 1
        int 0x80
observe: mov eax, 4
        mov ebx, 1
        lea ecx, [esp+4]
        mov edx, 4
        int 0x80
        mov dword [esp+4], 0xbad
        mov esi, 0xbad
        mov edi, 0xbad
{"".join(f"        movd xmm{number}, esi{chr(10)}" for number in range(7))}
        ret
"""

_objects = {}


class Run(NamedTuple):
    status: int
    observed: list
    """What was passed to `observe`, and then what `main` returned, if it did."""


def _assembled(text, folder):
    """Each text goes through nasm once, and must not draw a warning."""
    source, output = folder / "unit.asm", folder / "unit.o"
    if text not in _objects:
        source.write_text(text, encoding="utf-8")
        _objects[text] = nasm(source, output, "-Werror").read_bytes()
    return _objects[text]


def run(module, level, objects=()):
    """`objects` are further files to link with."""
    helpers = (ROOT / "runtime" / "shared" / "int64.asm").read_text()
    with tempfile.TemporaryDirectory() as name:
        folder, paths = Path(name), list(objects)
        for number, text in enumerate([generate(module, level), _DRIVER, helpers]):
            paths.append(folder / f"{number}.o")
            paths[-1].write_bytes(_assembled(text, folder))
        done = run_native(ld(paths, folder / "program"), timeout=TIMEOUT)
    return Run(done.returncode, [value for (value,) in struct.iter_unpack("<i", done.stdout)])


def interpreted(module):
    """What `run` must give, according to the IR interpreter."""
    return as_run(ir_interpreter.run(module))


def as_run(result):
    if result.fault:
        return Run({"SIGFPE": SIGFPE, "SIGSEGV": SIGSEGV}[result.fault], result.observed)
    return Run(0, [*result.observed, result.value])
