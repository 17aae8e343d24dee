"""The end of a process. Every program needs it, so it is kept apart from fork and the rest."""

from diybench.emulator.linux.lifecycle import finish
from diybench.emulator.linux.process import Process


def sys_exit(process: Process, status: int) -> None:
    finish(process, status & 0xFF)


sys_exit_group = sys_exit
