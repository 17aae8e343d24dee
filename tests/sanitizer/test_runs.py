"""The sanitizer as part of a run: its report, its budget, other processes and signals."""

import random
import subprocess
import sys

import pytest

from diybench.emulator.launch import Limits
from support.cli import diybench
from support.emulation import run
from support.guest import image_of, save_executable
from support.sanitizing import assembly, sanitize, source_of
from support.tools import ROOT

RANDOM_PROGRAMS = 60
UNSET_BRANCH = "cmp dword [ebp-4], 0; jz done"
SPIN = "mov ecx, 500; spin: loop spin"
FORK = "mov eax, 2; int 0x80; test eax, eax; jz child"
WAIT = "mov eax, 7; mov ebx, -1; xor ecx, ecx; xor edx, edx; int 0x80"
HANDLE = "mov eax, 48; mov ebx, 10; mov ecx, handler; int 0x80"
RAISE = "mov eax, 20; int 0x80; mov ebx, eax; mov ecx, 10; mov eax, 37; int 0x80"


def test_the_command_shows_the_use_and_the_origin(tmp_path):
    text = assembly("sub esp, 4; push dword [ebp-4]; call printi")
    (tmp_path / "p.asm").write_text(text)
    done = diybench("run", "--sanitize", "p.asm", cwd=tmp_path)
    line = text.splitlines().index("call printi") + 1
    headings = [row for row in done.stderr.splitlines() if row.startswith("p.asm")]
    assert (done.status, done.stdout) == (123, b"")
    assert headings == [
        f"p.asm:{line}: sanitizer: a value that was never set reaches the library routine printi "
        "[unset-value]",
        f"p.asm:{line - 1}: note: the value was read from memory here",
        f"p.asm:{line - 2}: note: entry reserved that stack space here",
    ]
    assert diybench("run", "p.asm", cwd=tmp_path)[:2] == (0, b"0")


def test_the_backtrace_survives_a_smashed_stack():
    functions = "f: call g; ret; g: mov edi, esp; mov ecx, 4; xor eax, eax; rep stosd; ret"
    image = image_of(assembly("call f", functions))
    assert run(image, sanitize=True).functions == ["g", "f", "entry", "_start"]


def test_a_fault_stays_a_fault():
    outcome = run(image_of(assembly("mov eax, [0]")), sanitize=True).outcome
    assert (outcome.status, outcome.stop.kind, outcome.stop.finding) == (139, "fault", None)


@pytest.mark.parametrize(("budget", "status"), [(400, 0), (600, 123)])
def test_the_checks_end_with_the_budget(budget, status):
    image = image_of(assembly(f"sub esp, 4; {SPIN}; push text; call prints; {UNSET_BRANCH}"))
    done = run(image, sanitize=True, sanitize_budget=budget)
    warning = f"the sanitizer checked only the first {budget} instructions"
    assert (done.outcome.status, done.stdout) == (status, b"abc")
    assert done.outcome.warnings == (() if status else (warning,))


def test_an_endless_loop_still_meets_the_time_limit_after_the_budget():
    image = image_of(assembly("spin: jmp spin"))
    limits = Limits(timeout=1)
    outcome = run(image, sanitize=True, sanitize_budget=2000, limits=limits).outcome
    assert outcome.stop.kind == "timeout" and "first 2,000" in outcome.warnings[0]


@pytest.mark.parametrize(("offset", "status"), [(0, 0), (1, 123)])
def test_a_word_may_be_stored_in_the_last_byte_of_the_data(offset, status):
    text = f"global _entry\n_entry: mov [res+{offset}], ecx\nxor eax, eax\nret\n"
    image = image_of(f"{text}section .bss\nres: resb 1\n")
    assert run(image, sanitize=True).outcome.status == status


def test_time_slices_that_end_anywhere_lose_no_step():
    loop = "mov esi, 9000; again: push esi; fld1; call f; fstp st0; pop esi; dec esi; jnz again"
    code = f"sub esp, 4; {loop}; {UNSET_BRANCH}"
    stop, image = sanitize(code, "f: ret", limits=Limits(instructions=10**6))
    assert source_of(stop, image) == "jz done"


def test_a_child_inherits_what_is_unset():
    stop, _ = sanitize(f"sub esp, 4; {FORK}; {WAIT}; jmp done; child: {UNSET_BRANCH}")
    assert "decides a branch in process" in stop.message


@pytest.mark.parametrize(("call", "is_found"), [(2, True), (190, False)])
def test_a_child_sets_its_parents_memory_only_after_vfork(call, is_found):
    child = "child: mov dword [ebp-4], 1; mov eax, 1; xor ebx, ebx; int 0x80"
    fork = FORK.replace("eax, 2", f"eax, {call}")
    stop, _ = sanitize(f"sub esp, 4; {fork}; {WAIT}; {UNSET_BRANCH}", child)
    assert bool(stop) == is_found


def test_a_handler_has_registers_of_its_own():
    code = f"sub esp, 4; {HANDLE}; mov edx, [esp]; fld1; {RAISE}; fstp st0; dec edx; jz done"
    stop, image = sanitize(code, "handler: xor edx, edx; times 8 fldz; fninit; ret")
    assert source_of(stop, image) == "jz done"


def test_a_handler_is_checked():
    stop, image = sanitize(f"{HANDLE}; {RAISE}", "handler: push eax; ret")
    assert stop.message.startswith("handler returns with esp 4 bytes too low")
    assert source_of(stop, image) == "ret"


def test_an_executable_of_ours_keeps_the_heap_checks(tmp_path):
    image = image_of(assembly("push 3; call malloc; mov [eax], eax", entry="main"))
    done = diybench("run", "--sanitize", str(save_executable(image, tmp_path / "program")))
    assert done.status == 123 and "just past the end of a block of 3 bytes" in done.stderr


def test_random_bytes_end_as_in_a_plain_run_or_with_a_finding():
    source, settings = random.Random(1), {"limits": Limits(instructions=200), "repeatable": True}
    pointers = "; ".join(f"lea {name}, [esp+8]" for name in ("eax", "ebx", "edx", "esi", "edi"))
    statuses = set()
    for _ in range(RANDOM_PROGRAMS):
        code = ", ".join(map(str, source.randbytes(24)))
        image = image_of(assembly(f"sub esp, 64; {pointers}; db {code}"))
        outcome = run(image, sanitize=True, **settings).outcome
        assert outcome.status == 123 or outcome == run(image, **settings).outcome, code
        statuses.add(outcome.status)
    assert {123, 139} <= statuses


def test_a_plain_run_does_not_import_the_sanitizer():
    script = "import diybench, sys; diybench.run('examples/hello.diy'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert "diybench.emulator.machine" in done.stdout and "sanitizer" not in done.stdout
