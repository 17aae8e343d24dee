"""What a trace is made of, and how to ask for a part of it.

The first process's records have no `pid`, so that its trace is the same from run to run.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from diybench.emulator.profiling.code import Op
from diybench.emulator.tracing import registers
from diybench.emulator.unpacking import unpacks_to
from diybench.runtime.image import Location


@unpacks_to(6)
class Selection(NamedTuple):
    functions: tuple[str, ...] = ()
    """Only their instructions; or the calls and system calls made while one is in progress."""
    skip: int = 0
    limit: int | None = None
    last: int | None = None
    """Of the records that the other fields let through, only so many from the end."""
    calls: bool = False
    system_calls: bool = False
    """With either of these two, there are no records of instructions."""
    watch: tuple[str, ...] = ()
    """Only the instructions that access one of these: SYMBOL or ADDRESS, [+OFFSET], [:SIZE]."""


class Access(NamedTuple):
    is_write: bool
    address: int
    size: int
    value: int


class SystemCall(NamedTuple):
    pid: int | None
    depth: int
    name: str
    arguments: tuple[str, ...]
    result: str
    """As strace writes it: `?` if the call did not return, `-1 ENOENT (...)` if it failed."""


class Step(NamedTuple):
    """One instruction. What it changed is worked out only when asked for."""

    number: int
    pid: int | None
    op: Op
    text: str
    cycles: int
    memory: Sequence[Access]
    system_call: SystemCall | None
    before: bytes
    after: bytes

    @property
    def address(self) -> int:
        return self.op.address

    @property
    def function(self) -> str:
        return self.op.places[-1].function.name

    @property
    def location(self) -> Location | None:
        return self.op.location

    @property
    def registers(self) -> dict[str, registers.Value]:
        """Those that changed, with their new values."""
        return registers.changed(self.before, self.after, self.op.name)

    @property
    def flags(self) -> dict[str, int]:
        return registers.changed_flags(self.before, self.after)


class Entered(NamedTuple):
    pid: int | None
    depth: int
    function: str
    arguments: tuple[str, ...]


class Returned(NamedTuple):
    pid: int | None
    depth: int
    function: str
    result: str | None
    """None when the caller makes no use of one."""


class Signalled(NamedTuple):
    """A handler is entered. There is such a record only among calls and system calls."""

    pid: int | None
    depth: int
    signal: str


Record = Step | Entered | Returned | SystemCall | Signalled
