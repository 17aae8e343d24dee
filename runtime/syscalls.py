"""The system calls that programs can link with. The table itself is shared/syscalls.inc."""

import os
import re
from typing import NamedTuple


class Syscall(NamedTuple):
    name: str
    number: int
    """Linux's number for it on i386."""
    arguments: int


def _read_table() -> tuple[Syscall, ...]:
    path = os.path.join(os.path.dirname(__file__), "shared", "syscalls.inc")
    with open(path, encoding="utf-8") as file:
        rows = re.findall(r"\nsystem_call (\w+), (\d+), (\d)", file.read())
    return tuple(Syscall(name, int(number), int(arguments)) for name, number, arguments in rows)


# exit belongs with the start-up code, in linux.asm.
SYSCALLS = (Syscall("exit", 1, 1), *_read_table())
BY_NAME = {call.name: call for call in SYSCALLS}
