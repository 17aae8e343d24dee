"""Making processes, changing their programs, and waiting for them."""

from __future__ import annotations

from contextlib import suppress

from diybench.emulator.linux.clock import SECOND
from diybench.emulator.linux.constants import CONTINUED, SIG_DFL, SIG_IGN, Signal
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.filesystem import paths
from diybench.emulator.linux.filesystem.nodes import File
from diybench.emulator.linux.lifecycle import admit, reap, retire
from diybench.emulator.linux.loader import ARGUMENT_SPACE, load, stack_space
from diybench.emulator.linux.process import Action, Process, Wait, at_once_or
from diybench.emulator.machine import Machine
from diybench.emulator.memory import BadAddress, OutOfMemory
from diybench.emulator.outcome import LoadError
from diybench.runtime.image import Image

_WNOHANG, _WUNTRACED, _WCONTINUED, _THREAD_OPTIONS = 1, 2, 8, 0xE0000000
_CLONE_CHILD_CLEARTID, _CLONE_CHILD_SETTID = 0x200000, 0x1000000
_MAX_ARGUMENT = 128 << 10


def sys_fork(process: Process) -> int:
    kernel = process.kernel
    if not kernel.process_slots.take(1):
        raise CallError(Errno.EAGAIN)
    machine = Machine(process.machine.image, next(kernel.pids), kernel.memory)
    try:
        machine.copy_from(process.machine)
    except OutOfMemory:
        machine.close()
        kernel.process_slots.give_back(1)
        raise
    machine.call_registers.set_result(0)
    child = Process(kernel, process.table, machine, process)
    child.inherit(process)
    admit(child, process.machine)
    process.machine.pause()  # The scheduler must now keep time slices short.
    return child.pid


def sys_vfork(process: Process) -> Wait:
    child = process.table[sys_fork(process)]
    child.vfork_parent = process
    return Wait("for the child of vfork", lambda: None if child.vfork_parent else child.pid)


def sys_clone(
    process: Process, flags: int, stack: int, _parent_id: int, _segment: int, child_id: int
) -> int:
    """Only as a C library's fork uses it."""
    if stack or flags & ~(_CLONE_CHILD_CLEARTID | _CLONE_CHILD_SETTID) != Signal.SIGCHLD:
        process.kernel.warn("threads are not supported here, so clone fails with EINVAL")
        raise CallError(Errno.EINVAL)
    child = process.table[sys_fork(process)]
    if flags & _CLONE_CHILD_SETTID:
        with suppress(BadAddress):
            child.memory.pack("<I", child_id, child.pid)
    return child.pid


def sys_execve(process: Process, path: bytes, argv: int, envp: int) -> None:
    kernel = process.kernel
    file = paths.find(process, path)
    if not isinstance(file, File):
        raise CallError(Errno.EACCES)
    paths.require(file, paths.MAY_EXECUTE)
    arguments, environment = _strings(process, argv) or [b""], _strings(process, envp)
    if sum(map(stack_space, arguments + environment)) > ARGUMENT_SPACE:
        raise CallError(Errno.E2BIG)
    machine = Machine(_read_image(process, file), process.pid, kernel.memory)
    try:
        load(machine, arguments, environment)
    except (OutOfMemory, LoadError) as error:
        machine.close()
        raise CallError(Errno.ENOMEM) from error

    old = process.detach()
    process.attach(machine)
    for descriptor in list(process.descriptors.close_on_exec):
        process.descriptors.close(descriptor)
    for signal, action in process.actions.items():
        process.actions[signal] = Action(SIG_IGN if action.handler == SIG_IGN else SIG_DFL)
    retire(kernel, old)
    admit(process)


def _strings(process: Process, array: int) -> list[bytes]:
    strings: list[bytes] = []
    total = 0
    while array and (address := process.memory.unpack("<I", array + 4 * len(strings))[0]):
        strings.append(process.memory.read_string(address, _MAX_ARGUMENT))
        total += stack_space(strings[-1])
        if len(strings[-1]) == _MAX_ARGUMENT or total > ARGUMENT_SPACE:
            raise CallError(Errno.E2BIG)
    return strings


def _read_image(process: Process, file: File) -> Image:
    from diybench.runtime.elf.reader import ElfError, read_elf

    size = file.status().size
    if size > process.kernel.limits.memory:
        raise CallError(Errno.ENOMEM)
    file.open(reading=True, writing=False)
    try:
        return read_elf(file.read(0, size))
    except ElfError as error:
        process.kernel.warn(f"execve failed with ENOEXEC: {error}")
        raise CallError(Errno.ENOEXEC) from error
    finally:
        file.close()


def sys_waitpid(process: Process, pid: int, status: int, options: int) -> int | Wait:
    return sys_wait4(process, pid, status, options, 0)


def sys_wait4(process: Process, pid: int, status: int, options: int, usage: int) -> int | Wait:
    if options & ~(_WNOHANG | _WUNTRACED | _WCONTINUED | _THREAD_OPTIONS):
        raise CallError(Errno.EINVAL)
    kernel = process.kernel

    def attempt() -> int | None:
        children = [
            other
            for other in process.table.values()
            if other.parent is process and pid in (other.pid, -1, 0, -kernel.first_pid)
        ]
        if not children:
            raise CallError(Errno.ECHILD)
        for child in children:
            option = _WCONTINUED if child.wait_status == CONTINUED else _WUNTRACED
            if child.wait_status is not None and (child.ended or options & option):
                return _collect(process, child, status, usage)
        return 0 if options & _WNOHANG else None

    return at_once_or(Wait("for a child to end", attempt))


def _collect(process: Process, child: Process, status: int, usage: int) -> int:
    time = child.time + child.children_time
    wait_status, child.wait_status = child.wait_status or 0, None
    if child.ended:
        process.children_time += time
        reap(child)
    if status:
        process.memory.pack("<I", status, wait_status)
    if usage:  # A struct rusage, of which only the user time is kept.
        process.memory.pack("<2I64x", usage, time // SECOND, time % SECOND // 1000)
    return child.pid
