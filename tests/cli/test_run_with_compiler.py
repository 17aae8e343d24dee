"""`run`, `trace` and `profile` with the user's compiler, a case's name, and the sanitizer."""

import sys

import pytest

import diybench as api
from diybench.conformance.cases import SUITES
from support.cli import diybench

COMPILER = """
import sys
text = open(sys.argv[1]).read()
if not text.isdigit():
    sys.exit("line 1: not a number")
open(sys.argv[2], "w").write(f"global main\\nextern f\\nmain: push {text}\\ncall f\\npop ecx\\nret")
"""
COMMAND = f'"{sys.executable}" mine.py'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(COMPILER)
    (tmp_path / "f.asm").write_text("global f\nf: imul eax, [esp+4], 2\nret")
    return tmp_path


@pytest.mark.parametrize(
    ("command", "name"), [("run", "p.til"), ("trace", "p.diy"), ("profile", "p.c")]
)
def test_a_source_of_any_extension_goes_through_the_compiler(command, name, folder):
    (folder / name).write_text("21")
    whole = ["--top", "0"] if command == "profile" else []
    done = diybench(command, name, "f.asm", *whole, "--compiler", COMMAND, cwd=folder)
    assert done.status == 42
    assert ("p.asm:3" in done.stderr) == (command != "run")
    assert not (folder / "p.asm").exists()


def test_a_refusal_shows_what_the_compiler_said(folder):
    (folder / "p.til").write_text("x")
    done = diybench("run", "p.til", "--compiler", COMMAND, cwd=folder)
    assert done.status == 125
    assert "line 1: not a number" in done.stderr
    assert diybench("run", "p.til", "--compiler", "./absent", cwd=folder).status == 2
    assert diybench("run", "f.asm", "--compiler", COMMAND, cwd=folder).status == 2


@pytest.mark.parametrize("directive", ["== args:", "== link:", "== env:", "readi()"])
def test_a_bundled_case_runs_by_name_with_what_it_is_given(directive, tmp_path):
    paths = sorted((SUITES / "diy").glob("*/valid/*.diy"))
    paths = [path for path in paths if path.with_suffix(".out").exists()]
    path = next(path for path in paths if directive.encode() in path.read_bytes())
    done = diybench("run", path.relative_to(SUITES).with_suffix("").as_posix(), cwd=tmp_path)
    assert done.stdout == path.with_suffix(".out").read_bytes()


def test_the_sanitizer_has_a_status_of_its_own(tmp_path):
    path = tmp_path / "p.asm"
    path.write_text("global entry\nentry: push eax\npop eax\nmov eax, [esp-4]\nxor eax, eax\nret")
    assert diybench("run", path).status == 0
    assert diybench("run", path, "--sanitize").status == 123
    assert isinstance(api.run(path, sanitize=True).stop.finding, api.Finding)
    assert diybench("run", path, "--sanitize", "--stats").status == 2
