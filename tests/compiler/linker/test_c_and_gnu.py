"""C and GNU syntax, which an outside compiler turns into objects, and the lines of such files."""

import importlib.util
import json
import pickle
import subprocess
import sys

import pytest

import diybench as api
from diybench import Source
from diybench.compiler.linker import link, prepare
from diybench.compiler.linker.inputs.formats import is_gnu_syntax
from diybench.compiler.linker.options import LinkOptions
from diybench.compiler.pipeline import Options, build_files
from support.cli import diybench
from support.guest import emulate, object_file
from support.objects import require_ziglang, shell, write_files
from support.tools import require

ATT = ".globl main\nmain:\n  mov $0, %eax\n  inc (%eax)\n  ret"
INTEL = ".intel_syntax noprefix\n.global main\nmain: xor eax, eax\n  mov eax, DWORD PTR [eax]\n ret"
NASM = "global main\nmain:\n  xor eax, eax\n  inc dword [eax]\n  ret"
C = "int main(void) {\n  static int *volatile p;\n\n  return *p;\n}"


@pytest.fixture(params=["ziglang", "gcc"])
def cc(request):
    return require("gcc") if request.param == "gcc" else require_ziglang()


@pytest.mark.parametrize(
    ("text", "is_gnu"),
    [
        (ATT, True),
        (INTEL, True),
        ("main: pushl %ebp", True),
        ("/*\nglobal variables\n*/\n.data\nx: .long 1\n.globl x", True),
        (NASM, False),
        ("; movl %eax, %ebx\n; .globl main\nmov ebx, eax", False),
        ('f:\n.string db "a %eax", 0\n.long: dd 1\n.text:', False),
        ("section .text\nglobal main\n.globl main\nmain: ret", False),
        ("%if 1\nnop\n%else\n%endif", False),
    ],
)
def test_the_syntax_is_told_from_the_text(text, is_gnu):
    assert is_gnu_syntax(text) == is_gnu


def assert_line_4(folder, shown, text, *words):
    """The fault, the trace and the profile all name the line that reads through a null pointer."""
    done = diybench("profile", *words, "--json", "p.json", cwd=folder)
    assert done.status == 139
    assert f"{shown}:4: runtime error" in done.stderr
    assert f"4 | {text.splitlines()[3]}" in done.stderr
    lines = json.loads((folder / "p.json").read_text())["lines"]
    assert shown in {line["file"] for line in lines}
    assert f"{shown}:" in diybench("trace", "--last", "3", *words, cwd=folder).stderr


@pytest.mark.parametrize(("name", "text"), [("p.asm", ATT), ("p q.S", INTEL), ("p.c", C)])
def test_faults_traces_and_profiles_have_lines(name, text, cc, tmp_path):
    write_files(tmp_path, {name: text.replace("\n", "\r\n").encode("utf-8-sig")})
    assert_line_4(tmp_path, name, text, name, *["--cc", cc] * bool(cc))


@pytest.mark.parametrize(
    "command",
    [
        *(f"gcc -m32 -c -gdwarf-{version} p.c" for version in (2, 3, 4, 5)),
        "gcc -m32 -c -g3 -gz -ffunction-sections p.c",
        "nasm -felf32 -g -Fdwarf p.asm",
        "yasm -felf32 -gdwarf2 p.asm",
    ],
)
def test_an_objects_dwarf_gives_its_lines(command, tmp_path):
    files = {"p.c": C, "p.asm": NASM}
    write_files(tmp_path, files)
    shell(f"{command} && ar rcs l.a p.o", tmp_path)
    name = command.split()[-1]
    assert_line_4(tmp_path, name, files[name], "l.a")


def test_a_run_that_shows_no_line_reads_no_dwarf(tmp_path):
    write_files(tmp_path, {"p.c": "int main(void) { return 0; }"})
    shell("gcc -m32 -g -c p.c", tmp_path)
    script = (
        "import diybench, sys; diybench.run('p.o'); diybench.run('p');"
        "sys.exit('elftools' in sys.modules)"
    )
    api.build(tmp_path / "p.o", output=tmp_path / "p")
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("name", "text", "error"),
    [
        ("a b.c", "int main(void) {\n  return nothing;\n}", api.CompileError),
        ("p.s", ".globl main\nmain: nothing %eax", api.AssemblyError),
        ("p.c", "\nint nothing(void); int main(void) { return nothing(); }", api.LinkError),
    ],
)
def test_errors_are_shown_in_the_file(name, text, error, cc):
    with pytest.raises(error) as raised:
        api.run(Source(name, text), cc=cc)
    found = raised.value.diagnostics[0]
    assert (found.file, found.line, found.source_line) == (name, 2, text.splitlines()[1])


def test_without_a_c_compiler_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    for source in (Source("p.c", C), Source("p.s", ATT)):
        assert 'pip install "diybench[c]"' in api.check(source)[0].help
    assert "could not be started" in api.check(Source("p.c", C), cc="no-such-cc")[0].message


def test_prepared_options_need_no_compiler(tmp_path, monkeypatch):
    require_ziglang()
    write_files(tmp_path, {"f.c": "int f(void) { return 6; }"})
    options = pickle.loads(pickle.dumps(prepare(LinkOptions.of(runtime=tmp_path))))
    monkeypatch.setattr(subprocess, "run", None)
    program = object_file("global main\nextern f\nmain: jmp f")
    assert emulate(link([program], options._replace(defines=("NOT_CACHED",)))).status == 6


def test_c_beside_our_own_languages_may_use_libc():
    require_ziglang()
    helper = '#include <stdio.h>\nint _show(int n) { return printf("%03d", n); }'
    program = "public integer show(integer n)\npublic integer entry() { entry := show(7); };"
    assert api.run(Source("a.diy", program), Source("show.c", helper))[:2] == (3, b"007")


LAX_ATT = r"""
/ Forms that GNU as takes, and clang does not.
.stabs "p.s",100,0,0,0
.globl main
main: cmp $0, -4(%ebp); fld (%eax)
      movzx (%esp), %eax
      movb $'a, %al
      call %eax
      jmp 4(%eax)
.ascii "\q\\q call %eax"
"""
LAX_INTEL = """
.intel_syntax noprefix
.globl main
main: push offset x
      push OFFSET FLAT:x+4
      mov eax, [ebp - -4]
      jmp [DWORD PTR x[0+ecx*4]]
x:    ret
"""


@pytest.mark.parametrize("text", [LAX_ATT, LAX_INTEL], ids=["att", "intel"])
def test_ziglang_makes_the_same_code_as_gnu_as(text):
    require_ziglang()
    ours, real = (
        build_files([Source("p.s", text)], Options(link=LinkOptions(cc=cc))).image
        for cc in (None, require("gcc"))
    )
    assert ours.segments == real.segments


def test_what_gcc_writes_assembles_with_its_lines(tmp_path):
    require_ziglang()
    write_files(tmp_path, {"p.c": C})
    shell("gcc -m32 -g -masm=intel -S p.c", tmp_path)
    assert_line_4(tmp_path, "p.c", C, "p.s")
