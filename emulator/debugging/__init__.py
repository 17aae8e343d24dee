"""Runs an image under a debugger, which drives it through gdb's remote serial protocol."""

from __future__ import annotations

from diybench.emulator.debugging.connection import Connection
from diybench.emulator.debugging.files import Executable
from diybench.emulator.debugging.server import Server
from diybench.emulator.launch import Launch
from diybench.emulator.linux.kernel import Kernel
from diybench.emulator.linux.run import Run
from diybench.emulator.outcome import Outcome
from diybench.emulator.watchdog import supervise
from diybench.runtime.image import Image


def debug(image: Image, launch: Launch, connection: Connection, executable: Executable) -> Outcome:
    """The program waits at its first instruction. Its child processes run freely."""
    kernel = Kernel(launch, None)
    server = Server(kernel, connection, executable)
    connection.listen(kernel.wakeup)
    return server.finish(supervise(Run(kernel, image, server)))
