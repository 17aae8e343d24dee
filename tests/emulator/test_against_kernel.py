"""Each scenario in guests/ must behave the same in the emulator as on the real kernel."""

import functools
import os
import re
import stat
import tempfile
from pathlib import Path

import pytest

from diybench.emulator.linux.table import CALLS
from diybench.emulator.observer import Observer
from support.emulation import GUESTS, c_executable, c_image, run
from support.tools import run_native

SCENARIOS = [
    (guest, name)
    for guest in ("files", "names", "descriptors", "memory", "processes", "identity", "c_library")
    for name in re.findall(r"^SCENARIO\((\w+)", (GUESTS / f"{guest}.c").read_text(), re.MULTILINE)
]
STDIN = b"some input\n"
NOBODY = 65534

NEVER_RETURN = {"exit", "exit_group"}
NEVER_SUCCEED = {"pause"}
NEVER_FAIL = {"alarm", "brk", "sync", "umask", "rt_sigreturn"}
NEVER_FAIL |= {"getpid", "getppid", "getpgrp", "getuid", "geteuid", "getgid", "getegid"}
NEVER_FAIL |= {"getuid32", "geteuid32", "getgid32", "getegid32", "gettid", "set_tid_address"}
FAIL_ONLY_AT_A_LIMIT = {"fork", "vfork"}


class Results(Observer):
    """Collects the calls that succeeded, or at least did not return, and those that failed."""

    def __init__(self):
        self.made, self.succeeded, self.failed, self._current = set(), set(), set(), {}

    def called(self, machine, number, arguments):
        self._current[machine.pid] = CALLS[number].name
        self.made.add(CALLS[number].name)

    def returned(self, machine, result):
        (self.failed if -4096 < result < 0 else self.succeeded).add(self._current[machine.pid])


def files_for(guest):
    return {"self": c_executable(guest)} if guest == "processes" else {}


def furnish(folder, guest):
    for name, contents in files_for(guest).items():
        (folder / name).write_bytes(contents)
        (folder / name).chmod(0o755)


def tree(folder):
    """What was left behind. The host's copy has no set-id bits, and its links are disarmed."""
    found = {}
    # Python 3.10's rglob follows links, and one of these is too long to follow.
    paths = (Path(top, name) for top, folders, files in os.walk(folder) for name in folders + files)
    for path in paths:
        mode = path.lstat().st_mode & ~0o7000
        is_readable = stat.S_ISREG(mode) and mode & stat.S_IRUSR
        if not path.name.startswith("core"):
            found[path.relative_to(folder)] = mode, is_readable and path.read_bytes()
    return found


def lines(output):
    return output.decode("latin-1").split("\n")


@functools.cache
def on_the_kernel(guest, scenario):
    """As an ordinary user, which is what the emulator models, and in a session of its own."""
    contents = c_executable(guest)
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        executable, folder, user = top / "program", top / "work", {}
        executable.write_bytes(contents)
        folder.mkdir()
        furnish(folder, guest)
        for path in (top, executable):
            path.chmod(0o755)
        if os.getuid() == 0:
            os.chown(folder, NOBODY, NOBODY)
            user = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        done = run_native(
            executable, [scenario], STDIN, cwd=folder, umask=0o022, start_new_session=True, **user
        )
        assert done.stdout.endswith(b"done\n") and done.returncode == 0
        return lines(done.stdout), tree(folder)


@functools.cache
def in_memory(guest, scenario):
    results = Results()
    settings = {"files": files_for(guest), "repeatable": True, "observer": results}
    return run(c_image(guest), scenario, stdin=STDIN, **settings), results


@pytest.mark.parametrize(("guest", "scenario"), SCENARIOS)
def test_in_memory_on_the_virtual_clock(guest, scenario):
    expected, _ = on_the_kernel(guest, scenario)
    emulated, _ = in_memory(guest, scenario)
    assert lines(emulated.stdout) == expected
    assert emulated.outcome.status == 0


@pytest.mark.parametrize(("guest", "scenario"), SCENARIOS)
def test_in_a_shared_folder_on_the_real_clock(guest, scenario, tmp_path):
    expected, expected_tree = on_the_kernel(guest, scenario)
    furnish(tmp_path, guest)
    emulated = run(c_image(guest), scenario, stdin=STDIN, directory=str(tmp_path))
    assert lines(emulated.stdout) == expected
    assert emulated.outcome.status == 0
    assert tree(tmp_path) == expected_tree


def test_every_implemented_call_is_compared_both_working_and_failing():
    implemented = {call.name for call in CALLS.values() if call.support == "implemented"}
    results = [in_memory(*scenario)[1] for scenario in SCENARIOS]
    made, succeeded, failed = (
        set().union(*(getattr(each, kind) for each in results))
        for kind in ("made", "succeeded", "failed")
    )
    assert made == implemented
    assert implemented - succeeded == NEVER_RETURN | NEVER_SUCCEED | {"execve"}
    assert implemented - failed == NEVER_RETURN | NEVER_FAIL | FAIL_ONLY_AT_A_LIMIT
