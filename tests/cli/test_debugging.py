"""`run --gdb`, driven by the real gdb and lldb, and by a client that sends what they would not."""

import re
import shlex
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from support.cli import COMMAND, diybench
from support.tools import require

SOURCE = """\
public void printi(integer i)
integer total := 0
integer fact(integer n) {
  if n < 2 then fact := 1; else
    fact := n * fact(n - 1)
  total := total + 1
};
public integer entry(integer argc, string *argv) {
  integer *p
  printi(fact(4))
  p := 0
  if argc > 1 then total := p[2];
  entry := total
};
"""

ASSEMBLY = """\
global _start
section .data
real: dq 2.5
status: dd 3
section .text
_start: fld qword [real]
        fld1
        movsd xmm1, [real]
remainder: fprem
        mov ebx, [status]
        mov eax, 1
        int 0x80
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "p.diy").write_text(SOURCE)
    (tmp_path / "p.asm").write_text(ASSEMBLY)
    (tmp_path / "spin.asm").write_text("global _start\n_start: inc eax\njmp _start\n")
    reading = "global _start\n_start: mov eax, 3\nmov ecx, esp\ninc edx\nint 0x80\nmov ebx, eax\n"
    (tmp_path / "read.asm").write_text(reading + "mov eax, 1\nint 0x80\n")
    return tmp_path


def gdb(folder, target, *commands):
    words = [
        word for command in (f"target remote {target}", *commands) for word in ("-ex", command)
    ]
    command = [require("gdb"), "-nx", "-q", "-batch", *words]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "timeout": 120}
    return subprocess.run(command, cwd=folder, text=True, **options).stdout


def piped(*words):
    return "| " + shlex.join([*COMMAND, "run", "--gdb", "-", *words])


@contextmanager
def serving(folder, *words):
    """The process, its port, and the executable that it offers."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [*COMMAND, "run", "--gdb", "0", *words]
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as server:
        try:
            invitation = "".join(server.stderr.readline() for _ in range(3))
            path, port = re.search(r'lldb "(.*)" -o .*127\.0\.0\.1:(\d+)', invitation).groups()
            yield server, int(port), path
        finally:
            server.kill()


def test_gdb_breaks_watches_steps_and_hears_the_exit_status(folder):
    shown = gdb(
        folder,
        piped("-O0", "p.diy"),
        *("break p.diy:6", "continue", "backtrace", "delete"),
        *("watch *(int *)&total", "continue", "continue", "delete"),
        *("tbreak p.diy:11", "continue", "next", "set *(int *)&total = 9", "continue"),
    )
    assert re.findall(r"#\d .*?(\w+) \(\)", shown) == ["fact"] * 4 + ["entry", "_start"]
    assert re.findall(r"New value = (\d+)", shown) == ["1", "2"]
    assert "12\t  if argc > 1" in shown
    assert "24" in shown and "exited with code 011" in shown


def test_gdb_lists_the_library_and_a_compilers_output_not_its_leftover(folder):
    (folder / "mine.py").write_text(
        "import sys\n"
        "open(sys.argv[2], 'w').write('global _entry\\nextern _println\\n'\n"
        "    '_entry: call _println ; fresh\\nret\\n')\n"
    )
    target = piped("p.diy", "--compiler", shlex.join([sys.executable, "mine.py"]))
    shown = gdb(folder, target, "break p.asm:3", "continue", "stepi")
    assert "3\t_entry: call _println ; fresh" in shown
    assert "lib.asm" in shown and "No such file" not in shown


def test_gdb_sees_a_fault_as_a_signal_and_can_repair_it(folder):
    shown = gdb(
        folder,
        piped("-O0", "p.diy", "--", "crash"),
        *("continue", "signal 0", "print ((int (*)(int))fact)(5)", "continue"),
    )
    assert shown.count("Program received signal SIGSEGV") == 2
    assert "null pointer: read from address 0x8" in shown and "at p.diy:12" in shown
    assert "$1 = 120" in shown and "terminated with signal SIGSEGV" in shown


def test_gdb_reads_and_writes_the_x87_and_sse_registers(folder):
    with serving(folder, "p.asm") as (server, port, _):
        shown = gdb(
            folder,
            f"127.0.0.1:{port}",
            *("break *remainder", "continue", "print $st0", "print $st1", "print $xmm1.v2_double"),
            *("set $st0 = 6", "stepi", "print $st0", "rwatch *(int *)&status", "continue"),
            *("set $ebx = $ebx + 4", "detach"),
        )
        assert re.findall(r"\$\d = (.*)", shown) == ["1", "2.5", "{2.5, 0}", "1"]
        assert "Value = 3" in shown and "mov eax, 1" in shown
        assert server.wait(60) == 7


def test_lldb_breaks_steps_watches_and_hears_the_exit_status(folder):
    lldb = require("lldb")
    with serving(folder, "-O0", "p.diy") as (server, port, path):
        commands = [f"gdb-remote 127.0.0.1:{port}", "b p.diy:6", "continue", "bt"]
        commands += ["breakpoint delete -f", "watchpoint set expression -s 4 -- &total", "continue"]
        commands += ["watchpoint delete -f", "next", "register read eip xmm0", "continue"]
        words = [word for command in commands for word in ("-o", command)]
        shown = subprocess.run(
            [lldb, "-x", "-b", path, *words], capture_output=True, text=True, timeout=120
        ).stdout
        assert "stop reason = breakpoint 1.1" in shown and "fact at p.diy:6" in shown
        assert re.search(r"frame #4: .*entry at p.diy:10", shown)
        assert "stop reason = watchpoint 1" in shown and "stop reason = step over" in shown
        assert "exited with status = 4" in shown
        assert (server.wait(60), server.stdout.read()) == (4, "24")


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=30)

    def send(self, packet):
        self.socket.sendall(b"$%b#%02x" % (packet, sum(packet) % 256))
        assert self.socket.recv(1) == b"+"

    def reply(self):
        data = b""
        while data[-3:-2] != b"#":
            data += self.socket.recv(1) or pytest.fail("the connection was closed")
        return data[1:-3]

    def ask(self, packet):
        self.send(packet)
        return self.reply()


@pytest.mark.parametrize("file", ["spin.asm", "read.asm"])
def test_ctrl_c_stops_a_program_that_runs_or_waits(folder, file):
    with serving(folder, file) as (server, port, _):
        client = Client(port)
        assert client.ask(b"?").startswith(b"T05")
        for _ in range(2):
            client.send(b"c")
            client.socket.sendall(b"\x03")
            assert client.reply().startswith(b"T02")
        if file == "read.asm":
            server.stdin.write("x")
            server.stdin.flush()
            assert client.ask(b"c") == b"W01"
        client.socket.close()
        assert server.wait(60) == (1 if file == "read.asm" else 137)


def test_a_greeting_that_is_repeated_during_a_slow_start_is_answered_once(folder):
    with serving(folder, "spin.asm") as (_, port, _):
        client = Client(port)
        client.socket.sendall(b"+" + b"$qSupported#37" * 3)
        assert client.reply().startswith(b"$PacketSize=")
        assert client.ask(b"vMustReplyEmpty") == b""


def test_bad_packets_get_errors_and_no_other_file_is_served(folder):
    with serving(folder, "spin.asm") as (server, port, _):
        client = Client(port)
        for packet in (
            b"m0,4",
            b"mzz",
            b"p99",
            b"P0=1",
            b"M0,1:00",
            b"Z0",
            b"Cff",
            b"G00",
            b"m-1,1",
        ):
            assert client.ask(packet) == b"E01", packet
        assert client.ask(b"qUnheardOf") == b""
        other = str(folder / "p.diy").encode().hex().encode()
        assert client.ask(b"vFile:open:%b,0,0" % other) == b"F-1,2"
        client.socket.sendall(b"$g#00")
        assert client.socket.recv(1) == b"-"
        assert client.ask(b"k") == b"X09"
        assert (server.wait(60), server.stderr.read()) == (137, "")


def test_a_port_that_cannot_be_used_is_named(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = diybench("run", "--gdb", port, folder / "spin.asm")
    assert done.status == 2 and f"cannot listen on port {port}" in done.stderr
    done = diybench("run", "--gdb", "0.0.0.0:1234", folder / "spin.asm")
    assert done.status == 2 and "expected a port number" in done.stderr
