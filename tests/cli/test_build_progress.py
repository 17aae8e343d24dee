"""A slow build says what it is doing on a terminal. A quick one, or one in a log, says nothing."""

import io
import threading

import pytest

from diybench.cli import main
from diybench.compiler import i386, passes
from diybench.reports import build_progress
from support.cli import diybench
from support.tools import ROOT

HELLO = str(ROOT / "examples" / "hello.diy")


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.shows_optimising = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        if "optimising" in self.getvalue():
            self.shows_optimising.set()


@pytest.mark.parametrize("command", ["build", "compile"])
def test_a_slow_build_shows_its_stage_and_erases_it(command, monkeypatch, tmp_path):
    terminal = Terminal()
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr(build_progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(passes, "optimise", lambda *_, **__: terminal.shows_optimising.wait(30))
    assert main([command, HELLO, "-o", str(tmp_path / "hello")]) == 0
    *lines, erased, rest = terminal.getvalue().split("\r")
    assert terminal.shows_optimising.is_set()
    assert (erased, rest) == (" " * max(map(len, lines)), "")


def test_a_quick_build_shows_nothing(monkeypatch):
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    monkeypatch.setattr(build_progress, "QUIET_SECONDS", 600)
    assert (main(["check", HELLO]), terminal.getvalue()) == (0, "")


def test_a_log_gets_no_progress(monkeypatch, tmp_path):
    monkeypatch.setattr(build_progress, "QUIET_SECONDS", 0)
    assert diybench("build", HELLO, "-o", tmp_path / "hello").stderr == ""


def test_running_out_of_memory_is_no_internal_error(monkeypatch):
    monkeypatch.setattr(i386, "generate", lambda *_: bytearray(1 << 62))
    done = diybench("run", HELLO)
    assert done.status == 125 and "error: out of memory" in done.stderr
