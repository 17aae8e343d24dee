"""What Windows and macOS do differently, simulated, so that it is tested on any system."""

import errno
import faulthandler
import io
import os
import sys
from types import SimpleNamespace

import pytest

from diybench import cli, pytest_plugin
from diybench.api import files
from diybench.cli import output, parsing
from diybench.emulator import execute
from diybench.emulator.launch import Launch
from diybench.emulator.linux import streams
from diybench.emulator.linux.errors import Errno
from support.cli import diybench
from support.emulation import run
from support.guest import image_of


@pytest.fixture
def pretend(monkeypatch):
    """Only our own modules are told: the standard library would believe it."""

    class System(SimpleNamespace):
        def __getattr__(self, name):
            return getattr(sys, name)

    def set_platform(name):
        for module in (cli, files, output, parsing, pytest_plugin, streams):
            monkeypatch.setattr(module, "sys", System(platform=name))

    return set_platform


def failing_with(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


class ClosedPipe(io.BytesIO):
    write = failing_with(errno.EINVAL)


class _WindowsConsoleIO(io.BytesIO):
    """As Python's, it decodes each write alone, and takes at most 32,766 bytes of one."""

    shown = ""

    def write(self, data):
        taken = bytes(data[:32766])
        self.shown += taken.decode(errors="replace")
        return len(taken)


def copying(size):
    """A program that copies its input to its output, so many bytes at a time."""
    return image_of(f"""
        global _start
        _start: mov eax, 3
            xor ebx, ebx
            lea ecx, [esp - {size}]
            mov edx, {size}
            int 0x80
            mov edx, eax
            mov eax, 4
            inc ebx
            int 0x80
            test edx, edx
            jnz _start
            mov eax, 1
            int 0x80
    """)


@pytest.mark.parametrize(
    "words", [["syscalls"], ["compile", "a.diy", "-"], ["run", "a.diy"], ["trace", "a.diy", "-o-"]]
)
def test_a_closed_pipe_ends_a_command_quietly_on_windows(words, write, pretend, capsys):
    write('prints("text")')
    pretend("win32")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO()))
        patch.setattr(sys, "stdout", io.TextIOWrapper(ClosedPipe(), write_through=True))
        assert cli.main(words) == 141
    assert capsys.readouterr().err == ""


def test_einval_about_a_file_or_on_linux_is_no_closed_pipe(pretend):
    pretend("win32")
    assert not files.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?b"))
    pretend("linux")
    assert not files.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))


@pytest.mark.parametrize(
    ("size", "data"),
    [(1, "ação 日本 😀\n".encode()), (1, b"a\xffb\xc3"), (50_000, ("a" + "日" * 20_000).encode())],
    ids=["bytes", "not text", "long"],
)
def test_a_windows_console_gets_whole_characters(size, data):
    console = _WindowsConsoleIO()
    execute(copying(size), Launch((b"copy",), io.BytesIO(data), console, io.BytesIO()))
    assert console.shown == data.decode(errors="replace")


def test_enter_on_a_windows_console_is_a_line_feed_but_a_file_keeps_its_bytes():
    assert run(copying(9), stdin=_WindowsConsoleIO(b"12\r\n3\r\n")).stdout == b"12\n3\n"
    assert run(copying(9), stdin=b"12\r\n").stdout == b"12\r\n"


def test_nul_is_no_terminal(pretend):
    class Nul(io.BytesIO):
        def isatty(self):
            return True

    pretend("win32")
    assert not streams.Input(Nul(), None).is_terminal


def test_redirected_messages_are_in_utf8_on_windows(write, pretend, monkeypatch):
    pretend("win32")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert cli.main(["check", write('wrong("ç日")')]) == 1
    assert "ç日".encode() in sys.stderr.buffer.getvalue()


def test_wildcards_are_expanded_on_windows_but_not_in_the_programs_arguments(write, pretend):
    write("prints(argv[1])", "[1]a.diy")
    pretend("win32")
    assert diybench("run", "[1]*.diy", "--", "*.diy") == (0, b"*.diy", "")
    assert "*.asm: error" in diybench("check", "*.asm").stderr
    pretend("linux")
    assert "*.diy: error" in diybench("check", "*.diy").stderr


def test_an_output_that_is_open_elsewhere_says_so_on_windows(write, pretend, monkeypatch):
    pretend("win32")
    monkeypatch.setattr(os, "replace", failing_with(errno.EACCES))
    assert "open in another program" in diybench("compile", write("")).stderr
    assert os.listdir() == ["a.diy"]


@pytest.mark.parametrize("system", ["win32", "darwin"])
def test_two_reports_cannot_differ_only_in_letter_case(system, write, pretend):
    pretend(system)
    assert "same place" in diybench("profile", write(""), "--json=out", "--html=OUT").stderr


def test_a_name_that_macos_refuses_is_invalid(tmp_path, monkeypatch):
    make_folder = "mov eax, 39\npush 'a'\nmov ebx, esp\nint 0x80\nneg eax\n"
    image = image_of(f"global _start\n_start: {make_folder}mov ebx, eax\nmov eax, 1\nint 0x80")
    monkeypatch.setattr(os, "mkdir", failing_with(errno.EILSEQ))
    assert run(image, directory=str(tmp_path)).outcome.status == Errno.EINVAL


@pytest.mark.parametrize(("system", "calls"), [("win32", ["disable"]), ("darwin", [])])
def test_the_pytest_plugin_turns_faulthandler_off_on_windows(system, calls, pretend, monkeypatch):
    made = []
    pretend(system)
    monkeypatch.setattr(faulthandler, "disable", lambda: made.append("disable"))
    pytest_plugin.pytest_sessionstart()
    assert made == calls
