"""Runs a command that may hang, flood its output or leave children behind, and ends them all."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

from diybench.compiler.source.files import MAX_FILE_BYTES

FOLDER_LIMIT = 4 * MAX_FILE_BYTES

_KEPT_BYTES = 1 << 17
_WATCH_INTERVAL = 0.05
_PID_FILE = ".pid"

Overrun = Literal["time", "space"]


class Finished(NamedTuple):
    status: int
    """As subprocess has it: negative for a signal."""
    log: str
    """The start and the end of both output streams."""
    overrun: Overrun | None


def start_detached(words: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a process in a group of its own, out of reach of Ctrl-C, which is ours to act on."""
    if sys.platform == "win32":
        return subprocess.Popen(words, creationflags=subprocess.CREATE_NEW_PROCESS_GROUP, **options)
    return subprocess.Popen(words, start_new_session=True, **options)


def run_command(
    words: Sequence[str],
    folder: Path,
    timeout: float,
    environment: Mapping[str, str],
    stdin: IO[bytes] | None = None,
    stdout: IO[bytes] | None = None,
) -> Finished:
    """Run in `folder`, by default with no input, adding `environment` to ours. Raises OSError."""
    process = start_detached(
        words,
        cwd=folder,
        env={**os.environ, **environment} if environment else None,
        stdin=stdin or subprocess.DEVNULL,
        stdout=stdout or subprocess.PIPE,
        stderr=subprocess.PIPE if stdout else subprocess.STDOUT,
        bufsize=0,
    )
    pipe = process.stdout or process.stderr
    assert pipe
    log, watchdog = _Log(pipe), _Watchdog(process.pid, folder, timeout)
    try:
        with suppress(OSError):
            (folder / _PID_FILE).write_text(str(process.pid))
        log.start()
        watchdog.start()
        process.wait()
    finally:
        watchdog.finished.set()
        # Windows finds children through their parent, so there it is too late once that has ended.
        if process.returncode is None or sys.platform != "win32":
            _kill_with_children(process.pid)
        process.wait()
        with suppress(OSError):  # The number may soon be another process's.
            (folder / _PID_FILE).unlink()
    return Finished(process.returncode, log.text(), watchdog.overrun)


def kill_abandoned(scratch: Path) -> None:
    """End the commands that a worker, now dead, was running in folders inside `scratch`."""
    for record in scratch.glob(f"*/{_PID_FILE}"):
        with suppress(OSError, ValueError):
            _kill_with_children(int(record.read_text()))


def _kill_with_children(pid: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        else:
            os.killpg(pid, signal.SIGKILL)


class _Log(threading.Thread):
    """Drains a pipe in constant memory."""

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__(daemon=True)
        self._pipe = pipe
        self._head = self._tail = b""
        self._size = 0

    def run(self) -> None:
        with self._pipe:
            while chunk := self._pipe.read(1 << 16):
                room = _KEPT_BYTES - len(self._head)
                self._head += chunk[:room]
                self._tail = (self._tail + chunk[room:])[-_KEPT_BYTES:]
                self._size += len(chunk)

    def text(self) -> str:
        self.join(0.5)  # A child that escaped the kill may hold the pipe open for ever.
        missing = self._size - len(self._head) - len(self._tail)
        gap = b"\n... %d bytes left out ...\n" % missing if missing else b""
        return (self._head + gap + self._tail).decode(errors="replace").replace("\r\n", "\n")


class _Watchdog(threading.Thread):
    """Lets the caller block in `wait`, which with a time-out would poll and so wake late."""

    def __init__(self, pid: int, folder: Path, timeout: float) -> None:
        super().__init__(daemon=True)
        self._pid = pid
        self._folder = folder
        self._deadline = time.monotonic() + timeout
        self.finished = threading.Event()
        self.overrun: Overrun | None = None

    def run(self) -> None:
        while not self.overrun:
            if self.finished.wait(_WATCH_INTERVAL):
                return
            if time.monotonic() > self._deadline:
                self.overrun = "time"
            elif self._space_used() > FOLDER_LIMIT:
                self.overrun = "space"
        _kill_with_children(self._pid)

    def _space_used(self) -> int:
        try:
            return sum(path.stat().st_size for path in self._folder.iterdir())
        except OSError:
            return 0
