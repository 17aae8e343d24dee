"""`diybench test` on a course's folder, in a language that only the user's compiler knows."""

import json
import os
import shutil
import sys

import pytest

from diybench import CaseError, Verdict, run_tests
from diybench.api.testing.options import RunOptions
from diybench.api.testing.plan import Plan
from diybench.conformance.cases.discovery import discover
from diybench.conformance.cases.loading import load_case
from diybench.conformance.runner.run import run_case
from diybench.reports.failures import explain
from support.cli import diybench
from support.folders import printing, python_compiler, write_files
from support.tools import ROOT, posix_only

# Its language is NASM, which it copies, and it refuses `oops` after it has opened its output.
COPIER = (
    "file = open(output, 'w')\nif 'oops' in text: sys.exit('1: syntax error')\nfile.write(text)"
)
UNTIDY = {
    "A-01-1-N-ok.til": printing("47\n47\n"),
    "expected/A-01-1-N-ok.out": "4747",
    "A-01-1-N-ok.out": "the last run's",
    "A-01-1-N-ok.mine": "47\n47\n",
    "A-01-1-N-ok.til~": "a backup",
    "A-01-1-N-ok.asm": "stale",
    "A-01-1-N-ok.xml": "<tree/>",
    "A-01-1-N-ok.o": b"\x7fELF\1\1",
    "A-01-1-N-ok": b"\x7fELF\1\1",
    "B-01-2-N-err.til": "oops",
    "stray.asm": "stale",
    "notes.txt": "to do",
}


@pytest.fixture(autouse=True)
def in_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def copier():
    return python_compiler("cc.py", COPIER)


def results(compiler, path="t", **options):
    """As the command would, but in this process."""
    plan = Plan(RunOptions.of({"paths": path, "compilers": compiler, **options}))
    with plan.compilers() as [ready]:
        return [run_case(file, ready, plan.settings) for file in plan.files]


def test_the_example_passes_with_no_flags_and_shows_its_command(monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    done = diybench("test", "-j1", cwd=shutil.copytree(ROOT / "examples" / "toy", "toy"))
    assert done.text.startswith("diybench.toml: compiler: python toyc.py\n")
    assert (done.status, done.text.splitlines()[-1]) == (0, "5 passed, 0 failed, 0 skipped")


def test_a_courses_folder_is_a_suite_whatever_was_left_in_it():
    valid, invalid = discover([write_files("t", UNTIDY)], any_language=True)
    assert (valid.name, valid.topic, valid.language) == ("A-01-1-N-ok", "A", ".til")
    assert (load_case(valid).stdout, load_case(valid).invalid) == (b"4747", False)
    assert (invalid.topic, load_case(invalid).invalid) == ("B", True)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["a.snek", "b.snek", "README.md", "Makefile"], ["a.snek", "b.snek"]),
        (["a.txt", "a.out.txt", "a.in.txt"], ["a.txt"]),
        (["a.TIL", "b.til", "b.out"], ["a.TIL", "b.til"]),
        (["a.til", "a.out", "old.diy"], ["a.til"]),
        (["a.diy", "a.out", "a.til"], ["a.diy"]),
        (["a.diy", "notes.txt"], ["a.diy"]),
        (["invalid/a.og", "notes.txt"], ["a.og"]),
    ],
)
def test_the_extension_is_inferred(files, expected):
    root = write_files("t", {name: name for name in files})
    assert [file.path.name for file in discover([root], any_language=True)] == expected


@posix_only
def test_a_pipe_in_the_folder_is_not_read():
    os.mkfifo(write_files("t", {"a.til": "x"}) / "b.pipe")
    assert [file.name for file in discover(["t"], any_language=True)] == ["a"]


def test_two_languages_need_the_flag():
    root = write_files("t", {"a.til": "x", "a.out": "", "b.mml": "y", "b.out": ""})
    with pytest.raises(CaseError, match="give --ext mml or --ext til"):
        discover([root], any_language=True)
    assert [file.name for file in discover([root], extension=".MML", any_language=True)] == ["b"]
    with pytest.raises(CaseError, match="give --compiler"):
        discover([root], extension="til")


def test_a_name_that_only_ends_in_err_stays_valid_in_our_languages():
    files = discover([write_files("t", {"print-err.diy": "", "C-1-err.diy": ""})])
    assert [load_case(file).invalid for file in files] == [True, False]


@pytest.mark.parametrize(
    ("printed", "status", "flags"),
    [
        ("a b\nc\n", 0, ()),
        ("a b  \r\nc\n\n", 0, ("--compare lines",)),
        (" a\tb c", 0, ("--compare words",)),
        ("Abc", 0, ("--compare loose",)),
        ("a b\nc\n", 5, ("--ignore-status",)),
        ("abc", 5, ("--compare loose", "--ignore-status")),
    ],
)
def test_a_failure_names_the_mildest_flags_that_pass_it(copier, printed, status, flags):
    write_files("t", {"a.til": printing(printed, status), "a.out": "a b\nc\n"})
    [result] = results(copier)
    assert (result.passes_with, result.status) == (flags, "failed" if flags else "passed")
    assert all(flag in explain(result) for flag in flags)
    modes = [flag.split()[1] for flag in flags if "compare" in flag] or ["exact"]
    assert results(copier, compare=modes[0], ignore_status=bool(status))[0].status == "passed"


def test_ignoring_the_status_excuses_a_crash_only_after_the_right_output(copier):
    crashing = printing("1").replace("    ret", "    mov eax, [eax]")
    write_files("t", {"a.til": crashing, "a.out": "1", "b.til": crashing, "b.out": "12"})
    write_files("t", {"c.til": crashing})
    verdicts = [result.verdict for result in results(copier, ignore_status=True, compare="loose")]
    assert verdicts == [Verdict.PASSED, Verdict.FAULT, Verdict.FAULT]


SEVEN = "global seven\nseven: mov eax, 7\nret\n"
CALLER = """extern seven, printi
global _main
_main: call seven
push eax
call printi
pop eax
xor eax, eax
ret
"""


@pytest.mark.parametrize(
    "written",
    [
        {"output/Main.s": CALLER, "output/Seven.s": SEVEN},
        {"a.asm": CALLER, "seven.asm": SEVEN},
        {"a.asm": printing("7"), "debug.asm": printing("7"), "a.o": "stale"},
    ],
)
def test_a_compiler_may_write_several_files(written):
    body = f"""os.mkdir('output')
for name, content in {written!r}.items(): open(name, 'w').write(content)"""
    write_files("t", {"a.joos": "class A {}", "a.out": "7"})
    [result] = results(python_compiler("cc.py", body))
    assert result.status == "passed", explain(result)


def test_a_compiler_may_be_a_filter():
    write_files("t", {"a.flo": printing("7"), "a.out": "7", "b-err.flo": "oops"})
    write_files(".", {"cc.py": "import sys\nt = sys.stdin.read()\nprint(t)\nsys.exit('oops' in t)"})
    command = f"'{sys.executable}' -S cc.py < {{src}} > {{asm}}"
    assert [result.status for result in results(command)] == ["passed", "passed"]


def test_extra_files_are_linked_to_every_case_and_the_hint_finds_them(copier):
    write_files("t", {"a.til": CALLER, "a.out": "7", "seven.til": SEVEN, "b-err.til": "nop"})
    alone = results(copier)[0]
    assert f"give `--link {os.path.join('t', 'seven.til')}`" in explain(alone)
    verdicts = [result.verdict for result in results(copier, extra_files="t/seven.til")]
    assert verdicts == [Verdict.PASSED, Verdict.WRONGLY_ACCEPTED]


def test_other_courses_names_for_expected_files_and_bad_programs(copier):
    files = {"good/a.flo": printing("7"), "good/a.expected": "7", "good/a.out": "the last run's"}
    files |= {"bad_input/b.flo": "oops", "bad/c.flo": printing("error"), "bad/c.out": "error"}
    write_files("t", files | {"wrong/d.flo": "oops"})
    *others, unmarked = results(copier)
    assert [(result.status, result.invalid) for result in others] == [
        ("passed", False),
        ("passed", True),
        ("passed", False),
    ]
    assert others[2].unchecked_output is None
    assert "if it must be refused, end its name in `-err`" in explain(unmarked)


def test_the_hint_finds_a_driver_in_the_working_folder(copier):
    write_files(".", {"t/a.til": CALLER, "t/a.out": "7", "driver.s": SEVEN})
    assert "give `--link driver.s`" in explain(results(copier)[0])


def test_one_set_of_flags_is_named_for_all_the_sloppy_expected_files(copier):
    programs = {"a.til": printing("1 \n"), "b.til": printing("4\n7"), "c.til": printing("1", 3)}
    write_files("t", programs | {"a.out": "1\n", "b.out": "47", "c.out": "1"})
    shown = diybench("test", "t", "-q", "-j1", "--compiler", copier).stdout.decode()
    assert "3 failures would pass with --compare loose --ignore-status" in shown


def test_a_compiler_that_is_called_wrongly_has_its_usage_and_the_cure_shown():
    write_files("t", {f"A-0{n}-{n}-N-ok.til": printing("") for n in range(3)})
    compiler = python_compiler("cc.py", "print('tree'); sys.exit('uso: til ficheiro')")
    shown = diybench("test", "t", "-j1", "--compiler", compiler).stdout.decode()
    assert "> uso: til ficheiro" in shown and "> tree" not in shown
    assert "no valid case compiled, so check how the compiler is called" in shown


def test_a_c_file_is_compiled_once_for_a_run(copier):
    pytest.importorskip("ziglang")
    write_files(
        "t",
        {f"{name}.til": CALLER for name in "abc"} | {"seven.c": "int seven(void) { return 7; }"},
    )
    script = """import subprocess, sys
open(%r, 'a').write('x')
zig = '-m ziglang cc -target x86-linux-musl -mcpu=i686 -fno-sanitize=undefined'.split()
sys.exit(subprocess.call([sys.executable, *zig, *sys.argv[1:]]))"""
    write_files(".", {"counting.py": script % os.path.abspath("count")})
    cc = f"'{sys.executable}' '{os.path.abspath('counting.py')}'"
    report = run_tests("t", compilers=copier, extra_files="t/seven.c", cc=cc, jobs=1)
    assert (report.score(), os.path.getsize("count")) == ((3, 0, 0), 1)


def test_a_run_in_which_nothing_was_judged_is_an_error(copier):
    write_files("t", {"stray.asm": ""})
    done = diybench("test", "t", "--compiler", copier)
    assert done.status == 2
    assert "nothing was judged: 1 case skipped (nothing to compile)" in done.stderr


def test_flags_override_the_file_and_the_repeat_line_keeps_only_those(copier):
    write_files("t", UNTIDY)
    config = f"paths = 't'\ncompiler = {json.dumps(copier)}\ncompare = 'loose'\ntimeout = 3"
    write_files(".", {"diybench.toml": config})
    assert run_tests(jobs=1).score() == (2, 0, 0)
    words = ("-j1", "--compare", "exact", "--timeout", "10", "--json", "-")
    failure = json.loads(diybench("test", *words).text)["cases"][0]
    assert failure["repeat"].endswith("A-01-1-N-ok.til --compare exact --timeout 10")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("compilr = './a'", "unknown key `compilr`; did you mean `compiler`?"),
        ("compare = 'lose'", "`compare` takes one of exact, lines, words, loose"),
        ("ignore_status = 'yes'", "true or false"),
        ("timeout = -1", "a number"),
        ("jobs = true", "a number"),
        ("ext = til", "between straight quotes"),
        (r'compiler = "C:\Users\til.exe"', "write a path with `/`"),
        (r'compiler = ".\til.exe"', "Windows path"),
        ("lang = 'til'", "set `ext`"),
        ("[weights]\ncontrol = 2\nsanitize = true", "must come before the line `[weights]`"),
        ("[weights]\ncontrl = 2", "did you mean `control`?"),
        ("[weights]\ncontrol = nan", "for each topic"),
    ],
)
def test_a_mistake_in_the_file_is_named(text, message):
    write_files(".", {"diybench.toml": text.encode("utf-16")})
    done = diybench("test", "--lang=vm")
    assert (done.status, done.stdout) == (2, b"")
    assert message in done.stderr
