"""The interface for tracers and profilers: what `execute` tells them as a program runs."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from diybench.emulator.machine import Machine


class Observer:
    """Override what you need. An exception in a method ends the run, and `execute` raises it."""

    def started(self, machine: Machine, parent: Machine | None) -> None:
        """A machine is about to run. After a fork it has `parent`'s memory and registers."""

    def called(self, machine: Machine, number: int, arguments: tuple[int, ...]) -> None:
        """A system call is about to be served."""

    def returned(self, machine: Machine, result: int) -> None:
        """The call has returned, with -errno if it failed. exit and a good execve do not."""

    def signalled(self, machine: Machine, signal: int, handler: int, frame: int) -> None:
        """The machine is about to enter a handler, whose return address is at `frame`."""

    def recount(self, left: int) -> int:
        """The instruction limit is near. An observer that adds instructions gives them back."""
        return left

    def excuses_elapsed_time(self) -> bool:
        """Whether the observer, and not the program, used the time since this was last asked.

        It then does not count towards the limit. The watchdog's thread calls this.
        """
        return False

    def finished(self, machine: Machine) -> None:
        """The machine will run no more. Its memory and registers can still be read."""
