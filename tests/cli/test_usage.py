"""Help, and what the command line says of wrong usage."""

from importlib.metadata import version

import pytest

from diybench.cli import COMMANDS, INTERNAL_ERROR, main
from support.cli import diybench


def test_the_version_is_the_installed_packages():
    assert diybench("--version").text.splitlines()[0] == f"diybench {version('diybench')}"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_listed_and_has_help(command):
    assert f"\n  {command} " in diybench("--help").text
    ran = diybench(command, "--help")
    assert ran.status == 0
    assert ran.text.startswith(f"usage: diybench {command}")


def test_help_only_names_the_rare_options():
    brief, whole = (diybench("run", flag).text for flag in ("--help", "--help-all"))
    assert " --max-processes" in brief and "processes at once" not in brief
    assert "processes at once" in whole


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "usage: diybench COMMAND"),
        ("rnu a.diy", "did you mean `run`?"),
        ("a.diy", "diybench run a.diy"),
        ("run", "FILE"),
        ("run a.diy -O3", "-O"),
        ("run a.diy --timout 3", "did you mean `--timeout`?"),
        ("run a.diy --timeout soon", "expected a number above 0, not `soon`"),
        ("run a.diy --timeout nan", "expected a number above 0"),
        ("run a.diy --memory -1", "--memory"),
        ("run a.diy --max-instructions 1.5", "expected a whole number"),
        ("run a.diy --env A", "NAME=value"),
        ("run a.diy --lang cobol", "there are diy, factorial"),
        ("build a.diy", "-o"),
        ("compile a.diy b.asm -o c.asm", "not both"),
        ("compile a.diy b.asm c.asm", "unexpected argument `c.asm`"),
        ("compile a.diy --after nothing", "has no pass `nothing`"),
        ("compile a.diy --emit asm --after lower", "--emit ir"),
    ],
)
def test_wrong_usage_gives_2(write, line, message):
    write("")
    ran = diybench(*line.split())
    assert (ran.status, ran.stdout) == (2, b"")
    assert message in ran.stderr


def test_a_fault_of_our_own_is_one_line(monkeypatch, capsys):
    monkeypatch.delenv("DIYBENCH_TRACEBACK", raising=False)
    monkeypatch.setattr("diybench.cli.commands.check.check_file", lambda *_: 1 / 0)
    assert main(["check", "a.diy"]) == INTERNAL_ERROR
    assert "internal error: ZeroDivisionError" in capsys.readouterr().err
