"""How the text of --compiler becomes a command."""

import os
import shlex
import sys

import pytest

from diybench.conformance.runner.commandline import (
    CommandError,
    compiler_command,
    fill_command,
    split_command,
)
from diybench.conformance.runner.compilers import describe_crash

PYTHON = shlex.quote(sys.executable)


def parse_command(text):
    return compiler_command(split_command(text)).words


@pytest.fixture(autouse=True)
def in_a_project(tmp_path, monkeypatch):
    (tmp_path / "my cc.py").touch()
    (tmp_path / "compile").mkdir()
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("", ["IN", "OUT"]),
        ("-o {asm} {src}", ["-o", "OUT", "IN"]),
        ("--out={asm}", ["--out=OUT", "IN"]),
        ("{src}", ["IN"]),
        ("> {asm}", ["IN"]),
        ("-S <{src} >{asm}", ["-S"]),
        ("compile '$HOME; *'", ["compile", "$HOME; *", "IN", "OUT"]),
        ("-m compile", ["-m", "compile", "IN", "OUT"]),
    ],
)
def test_the_paths_are_filled_in_or_appended(arguments, expected):
    assert fill_command(parse_command(f"{PYTHON} {arguments}"), src="IN", asm="OUT")[1:] == expected


def test_relative_paths_are_found_from_where_the_user_stands():
    words = parse_command(f"{PYTHON} 'my cc.py' -cp compile --lib=compile")
    folder = os.path.abspath("compile")
    assert words[1:5] == (os.path.abspath("my cc.py"), "-cp", folder, f"--lib={folder}")


def test_a_path_that_looks_like_a_placeholder_stays_as_it_is():
    assert fill_command(("{src}", "{asm}"), src="{asm}.diy", asm="b") == ["{asm}.diy", "b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("./absent", "not found"),
        ("./compile", "is a folder"),
        ("'open", "no closing quotation"),
        (f"{PYTHON} {{src}} | tee {{asm}}", "no shell"),
    ],
)
def test_a_command_that_cannot_run_is_refused(text, message):
    with pytest.raises(CommandError, match=message):
        parse_command(text)


@pytest.mark.parametrize(
    ("status", "words"),
    [(-11, "SIGSEGV"), (139, "SIGSEGV"), (0xC0000005, "access violation"), (127, "could not run")],
)
def test_crashes_are_recognised_on_every_system(status, words):
    assert words in describe_crash(status)


@pytest.mark.parametrize("status", [0, 1, 2, 255, 0xFFFFFFFF])
def test_an_ordinary_exit_is_no_crash(status):
    assert describe_crash(status, "3: syntax error, Segmentation fault expected") is None


def test_a_program_is_found_without_its_windows_ending(tmp_path, monkeypatch):
    monkeypatch.setenv("PATHEXT", os.pathsep.join([".com", ".exe"]))
    (tmp_path / "diy.exe").touch(0o755)
    assert os.path.samefile(parse_command("./diy")[0], "diy.exe")
