"""`run --gdb`: waits for a debugger, on the loopback address or on the standard streams."""

from __future__ import annotations

import io
import os
import socket
import sys
from functools import partial
from pathlib import Path

from diybench.api.executables import executable_of, with_sources_on_disk
from diybench.cli.parsing import UsageError
from diybench.compiler.source.files import scratch_folder
from diybench.emulator.debugging import debug
from diybench.emulator.debugging.connection import Connection
from diybench.emulator.debugging.files import Executable
from diybench.emulator.launch import Launch
from diybench.emulator.outcome import Outcome
from diybench.reports.terminal import say
from diybench.runtime.elf.format import is_executable
from diybench.runtime.image import Image

_LOOPBACK = "127.0.0.1"


def run_under_debugger(where: str, files: list[str], image: Image, launch: Launch) -> Outcome:
    """`where` is a port, or `-`."""
    with scratch_folder() as folder:
        path = Path(files[0]).absolute()
        if not _is_one_executable(files):
            path = Path(folder, path.stem)  # lldb reads it from there, and gdb asks us for it.
            path.write_bytes(executable_of(with_sources_on_disk(image, Path(folder, ".sources"))))
        executable = Executable(os.fsencode(path), path.read_bytes())
        if where == "-":
            launch = launch._replace(stdin=io.BytesIO(), stdout=launch.stderr)
            return debug(image, launch, _on_standard_streams(), executable)
        with _accept(int(where), path) as peer:
            return debug(image, launch, Connection(peer.recv, peer.sendall), executable)


def _is_one_executable(files: list[str]) -> bool:
    """One that is given as it stands has its own debugging information, such as C's variables."""
    if len(files) != 1 or not os.path.isfile(files[0]):
        return False
    with open(files[0], "rb") as stream:
        return is_executable(stream.read(18))


def _on_standard_streams() -> Connection:
    def send(data: bytes) -> None:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()

    # Not through Python's buffer, whose lock a waiting thread would hold when the interpreter ends.
    return Connection(partial(os.read, sys.stdin.fileno()), send)


def _accept(port: int, executable: Path) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise UsageError(f"cannot listen on port {port}: {reason}; 0 takes a free one") from None
    with listener:
        address = f"{_LOOPBACK}:{listener.getsockname()[1]}"
        say(
            f"waiting for a debugger at {address}. In another terminal, type one of:\n"
            f'  gdb -ex "target remote {address}"\n'
            f'  lldb "{executable}" -o "gdb-remote {address}"'
        )
        listener.settimeout(0.2)  # On Windows, Ctrl-C does not cut a wait short.
        while True:
            try:
                peer, _ = listener.accept()
            except TimeoutError:
                continue
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            return peer
