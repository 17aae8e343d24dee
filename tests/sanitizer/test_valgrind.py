"""Where Valgrind's memcheck checks the same thing, it blames the same instruction, or none."""

import re
import subprocess

import pytest

from support.emulation import run
from support.guest import image_of, save_executable
from support.sanitizing import assembly
from support.tools import require

# The kind of finding, memcheck's words for it, and code to follow `sub esp, 8`.
UNSET = "unset-value"
CASES = [
    (UNSET, "Conditional jump", "mov word [esp], 1; cmp dword [esp], 1; jl done; mov [last], eax"),
    (UNSET, "Conditional jump", "fld qword [esp]; fld1; fcomip st1; ja done; mov [last], eax"),
    (UNSET, "Use of uninitialised", "pop eax; and eax, 3; mov al, [text+eax]; mov [last], al"),
    (UNSET, "Syscall param write", "mov eax, 4; mov ebx, 1; mov ecx, esp; mov edx, 1; int 0x80"),
    ("below-stack", "Invalid read", "mov eax, [esp-16]; mov [last], eax"),
    (None, "", "mov byte [esp], 1; pop eax; shl eax, 24; cmp eax, 0; jz done; pop dword [last]"),
]  # fmt: skip


@pytest.mark.parametrize(("kind", "words", "code"), CASES)
def test_memcheck_agrees(kind, words, code, tmp_path):
    image = image_of(assembly(f"sub esp, 8; {code}"))
    command = [require("valgrind"), "-q", save_executable(image, tmp_path / "program")]
    report = subprocess.run(command, capture_output=True, text=True, errors="replace").stderr
    first = re.search(r"== (\w.*)\n==\d+== +at (0x\w+)", report)
    stop = run(image, sanitize=True).outcome.stop
    if kind is None:
        assert (first, stop) == (None, None)
    else:
        assert first[1].startswith(words) and stop.finding.kind == kind
        # Memcheck places a system call at the instruction after it.
        assert int(first[2], 16) == stop.address + (2 if "Syscall" in words else 0)
