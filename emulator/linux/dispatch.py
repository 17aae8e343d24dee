"""Turns a trap into a call of the function that serves it, importing its family on first use.

A handler takes the process and the call's arguments. It returns the result, or a Wait, or None if
the call does not return; it fails by raising CallError or by touching a bad address.
"""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from typing import Any, TypeVar

from diybench.emulator.linux.constants import PATH_MAX
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.process import Process, Wait
from diybench.emulator.linux.table import CALLS, SIGNED_KINDS, call_numbered
from diybench.emulator.memory import BadAddress, OutOfMemory
from diybench.runtime.integers import signed

Result = int | Wait | None
_T = TypeVar("_T")


def serve(process: Process) -> Result:
    number, *words = process.machine.call_registers.read()
    call = call_numbered(number)
    del words[len(call.arguments) :]
    if observer := process.kernel.observer:
        observer.called(process.machine, number, tuple(words))
    if call.support == "implemented":
        return with_errno(_handler(number), process, words)
    if call.support == "EPERM":
        return -Errno.EPERM
    kernel = process.kernel
    if number not in CALLS:
        kernel.warn_unknown(number)
    elif not call.is_optional:
        kernel.warn(f"the system call {call.name} is not supported here, and fails with ENOSYS")
    return -Errno.ENOSYS


def with_errno(action: Callable[..., _T], *arguments: object) -> _T | int:
    """The action's result, or minus the errno with which it failed."""
    try:
        return action(*arguments)
    except CallError as error:
        return -error.errno
    except BadAddress:
        return -Errno.EFAULT
    except OutOfMemory:
        return -Errno.ENOMEM


@functools.cache
def _handler(number: int) -> Callable[[Process, list[Any]], Result]:
    """The call's function, behind the conversions that its arguments need."""
    call = CALLS[number]
    module = importlib.import_module(f"diybench.emulator.linux.calls.{call.family}")
    function: Callable[..., Result] = getattr(module, f"sys_{call.name.lstrip('_')}")
    integers = [index for index, kind in enumerate(call.arguments) if kind in SIGNED_KINDS]
    paths = [index for index, kind in enumerate(call.arguments) if kind == "path"]

    def handle(process: Process, arguments: list[Any]) -> Result:
        for index in integers:
            arguments[index] = signed(arguments[index])
        for index in paths:
            arguments[index] = _path(process, arguments[index])
        return function(process, *arguments)

    return handle


def _path(process: Process, address: int) -> bytes:
    path = process.memory.read_string(address, PATH_MAX)
    if len(path) == PATH_MAX:
        raise CallError(Errno.ENAMETOOLONG)
    return path
