"""A failure explains itself: its purpose, the compiler's real errors, and the likely reason."""

import json
import shlex
from pathlib import Path

import pytest

from diybench.conformance.cases.discovery import bundled_case, discover
from diybench.conformance.runner.compiler_log import line_named, pick_errors
from diybench.conformance.runner.compilers import CommandCompiler, OurCompiler
from diybench.conformance.runner.results import Verdict
from diybench.conformance.runner.run import run_case
from diybench.conformance.runner.settings import Settings
from diybench.reports.failures import explain
from support import broken
from support.cli import diybench
from support.folders import printing, python_compiler, write_files

SOURCE = 'integer errors\nprints("error: line 9 is wrong")\n'
TREE = '(decls\n (ID "errors") (ERROR_NODE)\n (STRING "error: line 9 is wrong"))\nsp = 4 at 12\n'


@pytest.fixture(autouse=True)
def in_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def explained(files, compiler=None, **settings):
    [file] = discover([write_files("t", files) / next(iter(files))], any_language=True)
    return run_case(file, compiler or OurCompiler(), Settings(explain=True, **settings))


@pytest.mark.parametrize(
    ("error", "line"),
    [
        ("a.diy:2: syntax error at or before 'x'", 2),
        ("2: illegal operand types", 2),
        ("line 14: [x] undefined", 14),
        ("Erro na linha 3: tipo inválido", 3),
        ("a.diy(7): error: no", 7),
        ("a.diy:5: left value required here", 5),
        ("No match for start symbol (NEG).", 0),
        ("ERROR: types", 0),
    ],
)
def test_errors_are_picked_out_of_chatter(error, line):
    log = f"{TREE}warning: line 1: unused\n{error}\n{TREE}1 errors in a.diy\n"
    errors = pick_errors(log, SOURCE)
    assert (errors[0], line_named(errors)) == (error, line)
    assert not [found for found in errors if found in TREE or "warning" in found]


def test_an_error_is_found_in_the_middle_of_a_long_tree():
    [error] = pick_errors("(add 1 2) " * 500 + "a.diy:2: syntax error\n" + "(x)" * 500, "")
    assert error.endswith("a.diy:2: syntax error")


def test_a_rejection_shows_the_purpose_the_error_and_its_line():
    body = (
        "print('(node)\\n' * 3000 + source + ':5: syntax error\\n' + '(node)\\n' * 3000)\nexit(1)"
    )
    compiler = CommandCompiler(python_compiler("cc.py", body.replace("exit", "sys.exit")))
    text = "== Variables may\n== be global.\n== section: 3\n\ninteger x\n"
    assert explain(explained({"a.diy": text}, compiler)).splitlines()[1:] == [
        "purpose: Variables may be global.",
        "> a.diy:5: syntax error",
        " 5 | integer x",
    ]


def test_a_crash_reports_line_is_not_taken_for_the_sources():
    result = explained({"a.til": "\n" * 9}, CommandCompiler(python_compiler("cc.py", "1 / 0")))
    assert (result.line, result.errors) == (0, ("ZeroDivisionError: division by zero",))


def test_on_the_users_own_case_our_compiler_gives_its_opinion():
    compiler = CommandCompiler(broken.command())
    result = explained({"a.diy": "integer x := y\n== reject"}, compiler)
    assert "our compiler refuses this file too, on line 1: `y` is not declared" in explain(result)
    assert not explained({"a.diy": "integer x\n== reject"}, compiler).hints


def test_a_fault_names_the_case_and_not_its_copy():
    body = "open(output, 'w').write(f'global _main\\n%line 3+0 {source}\\n_main: mov eax, [0]')"
    result = explained({"a.til": ""}, CommandCompiler(python_compiler("cc.py", body)))
    assert f"{Path('t', 'a.til')}:3: runtime error" in explain(result)


def test_a_wrong_status_shows_the_programs_own_message():
    result = explained({"a.asm": printing("usage: ack m n\n", status=1)})
    assert "> usage: ack m n" in explain(result)


def test_a_link_error_names_the_file_that_cures_it():
    main = "public integer seven()\npublic integer entry() { entry := seven() - 7; };\n"
    files = {"a.diy": main, "b.diy": main, "lib.diy": "public integer seven() { seven := 7; };\n"}
    assert "add the line `== link: lib.diy`" in explain(explained(files))


def test_a_leftover_output_is_called_what_it_is():
    compiler = CommandCompiler(broken.command())
    result = explained({"a.diy": "@ == error: x\n== reject_leaving_file"}, compiler)
    assert "exited with status 1, but left its output file behind" in result.message
    assert "accepted" not in explain(result)


def test_a_bundled_case_is_repeated_by_its_name_and_its_assembly_is_kept():
    name = discover(language="diy")[-1].name
    compiler = python_compiler("cc.py", "open(output, 'w').write('nonsense here now')")
    words = ("--compiler", compiler, "--rulings", "--keep", "kept", "--json", "-")
    [case] = json.loads(diybench("test", name, *words).text)["cases"]
    assert shlex.split(case["repeat"])[2] == case["name"] == bundled_case(name).name == name
    assert Path(f"kept/{name}.asm").read_text() == "nonsense here now"


LUCKY = """global _main
_main: sub esp, 64
pop eax
add esp, 60
test eax, eax
jz .out
nop
.out: xor eax, eax
ret
"""


def test_sanitize_fails_what_passes_by_luck():
    assert explained({"a.asm": LUCKY}).verdict is Verdict.PASSED
    result = explained({"a.asm": LUCKY}, sanitize=True, cpu="386")
    assert (result.verdict, result.finding.finding.kind) == (
        Verdict.UNDEFINED_BEHAVIOUR,
        "unset-value",
    )
    assert explained({"a.asm": printing("")}, sanitize=True, cpu="386").cost


def test_a_finding_that_follows_the_wrong_output_is_no_reason_for_it():
    program = printing("2").replace("mov eax, 0", "sub esp, 64\npop eax\nadd esp, 60")
    late = explain(explained({"a.asm": program, "a.out": "1"}))
    assert "likely reason" not in late and "--sanitize finds this too: a value that was" in late
    assert "likely reason" in explain(explained({"a.asm": program, "a.out": "2 3"}))


def test_without_the_flag_a_finding_is_the_likely_reason():
    result = explained({"a.asm": LUCKY, "a.out": "1"})
    assert result.verdict is Verdict.WRONG_OUTPUT
    assert "likely reason: " in explain(result)
    assert "jz .out" in explain(result)
    assert explained({"b.asm": printing("2"), "b.out": "1"}).finding is None
