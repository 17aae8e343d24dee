"""What other courses' compilers emit. The results in cases.json are those of the real tools."""

import json
import shutil
from pathlib import Path

import pytest

import diybench as api
from diybench import LinkError, Source
from support.cli import diybench
from support.objects import require_ziglang, shell, write_files

FOLDER = Path(__file__).with_name("toolchains")
CASES = json.loads((FOLDER / "cases.json").read_text())
NEED_C = {"runtime_folder_with_c", "c_driver", "gas_att"}


@pytest.mark.parametrize("name", CASES)
def test_a_program_gives_the_real_tools_result(name, tmp_path):
    case, folder = CASES[name], shutil.copytree(FOLDER / name, tmp_path / name)
    if name in NEED_C:
        require_ziglang()
    if "prepare" in case:
        shell(case["prepare"], folder)
    done = diybench(*case["args"], stdin=case.get("stdin", "").encode(), cwd=folder)
    assert (done.status, done.text) == (case["status"], case["stdout"])
    assert ("warning" in done.stderr) == (name == "libc_unflushed_at_raw_exit"), done.stderr


def rounding(entry, routine):
    """Returns 7 where the x87 rounds to nearest, and 6 where it truncates."""
    return Source(
        "p.asm",
        f"global {entry}\nextern {routine}\n{entry}: fld qword [v]\npush eax\nfistp dword [esp]\n"
        f"pop eax\nret\nv: dq 6.75\ndd {routine}\nret",
    )


@pytest.mark.parametrize(
    ("entry", "routine", "library", "status"),
    [
        ("_entry", "printi", None, 6),
        ("_main", "_printi", None, 6),
        ("_main", "printi", None, 7),
        ("_main", "_exit", None, 7),
        ("_main", "printi", "diy", 6),
        ("entry", "printi", "rts", 7),
        ("main", "printf", None, 7),
        ("_main", "printf", "libc", 7),
    ],
)
def test_the_entry_and_the_imports_choose_the_library(entry, routine, library, status):
    assert api.run(rounding(entry, routine), library=library).status == status


@pytest.mark.parametrize(
    ("routine", "file"), [("strlen", "lib.asm"), ("printf", "libc/"), ("fprints", "rts/")]
)
def test_under_its_own_start_a_program_gets_the_first_library_that_serves(routine, file):
    text = f"global _start\nextern {routine}\n_start: xor esp, esp\njmp {routine}"
    stop = api.run(Source("p.asm", text)).stop
    assert stop.backtrace[0].frames[0].location.file.startswith(f"<runtime>/{file}")


@pytest.mark.parametrize(
    ("entry", "routine", "help"),
    [
        ("entry", "printf", "`printf` is in the libc library, and this program uses diy"),
        ("_main", "printf", "`--library libc`"),
        ("main", "prints", "`--library diy`"),
        ("_entry", "fprints", "`--library rts`"),
        ("_main", "_printf", "`printf` is in the libc library, which puts no underscore"),
    ],
)
def test_a_link_error_names_the_library_that_has_the_symbol(entry, routine, help):
    with pytest.raises(LinkError) as raised:
        api.run(rounding(entry, routine))
    (error,) = raised.value.diagnostics
    assert help in error.help


@pytest.mark.parametrize("entry", ["main", "_main", "_start"])
def test_an_entry_that_is_not_exported_is_pointed_out(entry):
    with pytest.raises(LinkError, match=f"p.asm:1:1: error: .* no public `{entry}` function"):
        api.run(Source("p.asm", f"{entry}: ret"))


def test_in_our_languages_main_and_end_are_ordinary_names():
    with pytest.raises(LinkError) as raised:
        api.run(Source("a.diy", "public integer end()\npublic integer main() { main := end(); };"))
    undefined, no_entry = raised.value.diagnostics
    assert (undefined.message, no_entry.help[-13:]) == ("undefined symbol `end`", "rename `main`")


def test_a_c_driver_may_call_a_function_named_entry():
    require_ziglang()
    driver = Source("main.c", "int entry(void); int main(void) { return entry() + 1; }")
    assert api.run(Source("p.asm", "global entry\nentry: mov eax, 4\nret"), driver).status == 5


def test_includes_and_defines_reach_assembly_c_and_the_runtime(tmp_path):
    require_ziglang()
    files = {
        "p.asm": '%include "a.inc"\nglobal main\nextern f\nmain: call f\nadd eax, A + N\nret',
        "lib/f.c": '#include "b.h"\n#include "c.h"\nint f(void) { return B + C + N; }',
        "lib/c.h": "#define C 16",
        "include/a.inc": "A equ 1",
        "include/b.h": "#define B 2",
    }
    write_files(tmp_path, files)
    done = diybench("run", "p.asm", "--runtime", "lib", "-Iinclude", "-D", "N=4", cwd=tmp_path)
    assert (done.status, done.stderr) == (27, "")
    options = {"include_folders": tmp_path / "include", "defines": {"N": 5}}
    assert api.run(tmp_path / "p.asm", runtime=[tmp_path / "lib"], **options).status == 29
    assert api.check(tmp_path / "p.asm", **options) == ()


def test_a_runtime_folder_names_what_it_leaves_out(tmp_path):
    files = {
        "p.asm": "global entry\nextern f\nentry: jmp f",
        "lib/f.asm": "global f\nf: mov eax, 3\nret",
        "lib/f.o": b"\xcf\xfa\xed\xfe" + bytes(99),
        "lib/g.cpp": "",
        "lib/more/h.asm": "",
        "lib/Makefile": "",
    }
    write_files(tmp_path, files)
    done = diybench("run", "p.asm", "--runtime", "lib", cwd=tmp_path)
    assert done.status == 3
    assert "lib: warning: not linked: g.cpp, more\n" in done.stderr
    assert "warning: f.o is not linked: this is a Mach-O file" in done.stderr
    assert diybench("run", "p.asm", "--runtime", "lib/f.o", cwd=tmp_path).status == 125
