"""Every call links and does what the table says, and the command and the docs print that table."""

import json
import re
import subprocess
import sys

from diybench.emulator.linux.errors import Errno
from diybench.emulator.linux.table import CALLS, KINDS
from diybench.emulator.observer import Observer
from diybench.runtime.syscalls import SYSCALLS
from support.cli import diybench
from support.emulation import run
from support.guest import SHOW_INTEGER, call, image_of, program
from support.tools import ROOT

SHOW_ERRNO = f"extern errno\nmov eax, [errno]\n{SHOW_INTEGER}"


def names(support):
    return [
        each.name for each in CALLS.values() if each.support == support and not each.is_optional
    ]


def results_of(calls):
    """What each returns through the library, then errno."""
    steps = (f"{call(name, 0, 0, 0, 0, 0)}\n{SHOW_INTEGER}\n{SHOW_ERRNO}" for name in calls)
    done = run(image_of(program(*steps)))
    return list(map(int, done.stdout.split())), done.outcome.warnings


def test_every_call_of_the_library_links_and_has_a_row():
    image = image_of(program(*(call(each.name) for each in SYSCALLS)))
    assert {each.name for each in SYSCALLS} <= {symbol.name for symbol in image.symbols}
    for each in SYSCALLS:
        row = CALLS[each.number]
        assert row.name == each.name and row.behaviour and set(row.arguments) <= KINDS


def test_privileged_calls_give_eperm_quietly():
    assert {"mount", "reboot", "chroot"} <= set(names("EPERM"))
    assert results_of(names("EPERM")) == ([-1, Errno.EPERM] * len(names("EPERM")), ())


def test_the_rest_give_enosys_with_one_warning_each():
    missing = names("ENOSYS")
    results, warnings = results_of(missing * 2)
    assert "socketcall" in missing
    assert results == [-1, Errno.ENOSYS] * 2 * len(missing)
    assert [re.search(r"call (\w+)", warning)[1] for warning in warnings] == missing


def test_unknown_numbers_give_enosys_and_share_one_short_warning():
    loop = "mov esi, 5000\nagain: mov eax, esi\nint 0x80\ndec esi\ncmp esi, 1000\njne again"
    done = run(image_of(program(loop, SHOW_INTEGER)))
    assert int(done.stdout) == -Errno.ENOSYS
    (warning,) = done.outcome.warnings
    assert warning.endswith("4999, 5000") and len(warning) < 200


def test_an_observer_sees_each_call_and_its_result():
    class Recorder(Observer):
        def called(self, machine, number, arguments):
            events.append((number, *arguments))

        def returned(self, machine, result):
            events.append(result)

    events = []
    run(image_of(program(call("dup2", 1, 7), call("close", 8))), observer=Recorder())
    assert events == [(63, 1, 7), 7, (6, 8), -Errno.EBADF, (1, 0)]


def test_the_command_lists_every_call():
    rows = diybench("syscalls").text.splitlines()[1:]
    listed = json.loads(diybench("syscalls", "--format=json").text)["calls"]
    assert [row.split()[1] for row in rows] == [each.name for each in CALLS.values()]
    assert [each["number"] for each in listed] == list(CALLS)


def test_the_command_finds_a_call_by_name_or_number():
    assert diybench("syscalls", "open").text == diybench("syscalls", "5").text
    wrong = diybench("syscalls", "opn")
    assert wrong.status == 2 and "did you mean `open`?" in wrong.stderr


def test_the_docs_have_the_table():
    page = (ROOT / "docs" / "syscalls.md").read_text(encoding="utf-8")
    assert page.endswith(diybench("syscalls", "--format=markdown").text)


def test_the_docs_give_the_default_limits():
    page = (ROOT / "docs" / "sandbox.md").read_text(encoding="utf-8")
    usage = " ".join(diybench("run", "--help-all").text.partition("limits:")[2].split())
    defaults = re.findall(r"(--[\w-]+) [A-Z].*?\(default: (\w+)\)", usage)
    assert re.findall(r"^\| `(--[\w-]+)` \| (\w+) \|", page, re.MULTILINE) == defaults != []


def test_hello_world_loads_only_what_it_uses():
    script = "import sys, diybench; diybench.run(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, ROOT / "examples" / "hello.diy"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "linux.calls.transfer" in modules
    assert not re.search(
        r"capstone|linux\.(filesystem|delivery|pipes)|emulator\.backtrace", modules
    )
