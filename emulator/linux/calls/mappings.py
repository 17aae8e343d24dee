"""Mapping memory and files. New mappings go downwards from a gap below the stack, as on Linux."""

from __future__ import annotations

from diybench.emulator.linux.constants import O_RDWR
from diybench.emulator.linux.errors import CallError, Errno
from diybench.emulator.linux.filesystem.in_memory import make_nameless_file
from diybench.emulator.linux.filesystem.opened import OpenRegularFile
from diybench.emulator.linux.process import Process
from diybench.emulator.linux.shared_memory import EXTRA_COPIES, SharedMapping
from diybench.emulator.memory import MAPPED, STACK, WRITE, page_ceiling, page_floor
from diybench.runtime.image import PAGE_SIZE, USER_END

_MAP_SHARED, _MAP_PRIVATE, _MAP_TYPE = 1, 2, 0xF
_MAP_FIXED, _MAP_ANONYMOUS, _MAP_FIXED_NOREPLACE = 0x10, 0x20, 0x100000
_MREMAP_MAYMOVE, _MREMAP_FIXED = 1, 2
_MS_ASYNC, _MS_SYNC = 1, 4
_PROT_ALL, _PROT_SEM = 7, 8

_AREA = range(0x10000, STACK.start - (120 << 20))


def sys_mmap(process: Process, arguments: int) -> int:
    address, size, protection, flags, descriptor, offset = process.memory.unpack("<4IiI", arguments)
    _require_aligned(offset)
    return sys_mmap2(process, address, size, protection, flags, descriptor, offset // PAGE_SIZE)


def sys_mmap2(
    process: Process, hint: int, size: int, protection: int, flags: int, descriptor: int, page: int
) -> int:
    shared = flags & _MAP_TYPE == _MAP_SHARED
    opened = None if flags & _MAP_ANONYMOUS else process.descriptors.get(descriptor)
    if not size or flags & _MAP_TYPE not in (_MAP_SHARED, _MAP_PRIVATE):
        raise CallError(Errno.EINVAL)
    size = page_ceiling(size)
    address = _choose_address(process, hint, size, flags)
    if opened and not (opened.readable and (opened.writable or not shared or ~protection & WRITE)):
        raise CallError(Errno.EACCES)
    if opened is not None and not isinstance(opened, OpenRegularFile):
        raise CallError(Errno.ENODEV)
    kernel = process.kernel
    if shared and not kernel.memory.has_room((1 + EXTRA_COPIES) * size):
        raise CallError(Errno.ENOMEM)
    if shared and not opened and not kernel.open_files.has_room(1):
        raise CallError(Errno.ENFILE)

    pages = range(address, address + size)
    _unmap(process, pages)
    process.memory.map(address, size, protection & _PROT_ALL)
    offset = page * PAGE_SIZE if opened else 0
    if opened:
        process.memory.poke(address, opened.node.read(offset, size))
    if shared:
        opened = opened or OpenRegularFile(make_nameless_file(size, kernel.clock), O_RDWR)
        process.shared_mappings.append(
            SharedMapping(process.kernel, process.memory, pages, opened, offset)
        )
    return address


def _choose_address(process: Process, hint: int, size: int, flags: int) -> int:
    memory = process.memory
    if flags & (_MAP_FIXED | _MAP_FIXED_NOREPLACE):
        if hint + size > USER_END:
            raise CallError(Errno.ENOMEM)
        _require_aligned(hint)
        if hint < _AREA.start:
            raise CallError(Errno.EPERM)
        if flags & _MAP_FIXED_NOREPLACE and not memory.is_free(hint, size):
            raise CallError(Errno.EEXIST)
        return hint
    hint = page_floor(hint)
    if _AREA.start <= hint <= _AREA.stop - size and memory.is_free(hint, size):
        return hint
    address = memory.find_free(size, _AREA)
    if address is None:
        raise CallError(Errno.ENOMEM)
    return address


def sys_munmap(process: Process, address: int, size: int) -> int:
    _require_aligned(address)
    if not size or address + size > USER_END:
        raise CallError(Errno.EINVAL)
    _unmap(process, range(address, page_ceiling(address + size)))
    return 0


def sys_mprotect(process: Process, address: int, size: int, protection: int) -> int:
    _require_aligned(address)
    if not size:
        return 0
    if protection & ~(_PROT_ALL | _PROT_SEM):
        raise CallError(Errno.EINVAL)
    mapped = _mapped_extent(process, address, size)
    shared = _shared_parts(process, range(address, address + mapped))
    if protection & WRITE and not all(mapping.opened.writable for mapping, _ in shared):
        raise CallError(Errno.EACCES)
    if mapped:  # Linux changes what comes before a hole, and then fails.
        process.memory.protect(address, mapped, protection & _PROT_ALL)
    return 0 if mapped == size else -Errno.ENOMEM


def sys_msync(process: Process, address: int, size: int, flags: int) -> int:
    _require_aligned(address)
    if flags & ~7 or (flags & _MS_ASYNC and flags & _MS_SYNC):
        raise CallError(Errno.EINVAL)
    return 0 if _mapped_extent(process, address, size) == size else -Errno.ENOMEM


def sys_mremap(
    process: Process, address: int, old_size: int, new_size: int, flags: int, target: int
) -> int:
    memory = process.memory
    old_size, new_size = page_ceiling(old_size), page_ceiling(new_size)
    _require_aligned(address)
    if not new_size or flags not in (0, _MREMAP_MAYMOVE, _MREMAP_MAYMOVE | _MREMAP_FIXED):
        raise CallError(Errno.EINVAL)
    if not _mapped_extent(process, address, 1):
        raise CallError(Errno.EFAULT)
    if new_size <= old_size and not flags & _MREMAP_FIXED:
        if new_size < old_size:
            sys_munmap(process, address + new_size, old_size - new_size)
        return address
    if not old_size:
        raise CallError(Errno.EINVAL)

    old = range(address, address + old_size)
    regions = memory.regions(old.start, min(old.stop, USER_END))
    if [pages for pages, _ in regions] != [old]:
        raise CallError(Errno.EFAULT)
    [(_, access)] = regions
    if flags & _MREMAP_FIXED:
        if target < old.stop and address < target + new_size:
            raise CallError(Errno.EINVAL)
        target = _choose_address(process, target, new_size, _MAP_FIXED)
    elif address + new_size <= _AREA.stop and memory.is_free(old.stop, new_size - old_size):
        target = address
    elif flags & _MREMAP_MAYMOVE:
        target = _choose_address(process, 0, new_size, 0)
    else:
        raise CallError(Errno.ENOMEM)
    _move(process, old, range(target, target + new_size), access)
    return target


def _move(process: Process, old: range, new: range, access: int) -> None:
    """Only the growth counts against the limit, so the old pages go before the new ones come."""
    memory, quota = process.memory, process.kernel.memory
    growth = len(new) - (0 if old.start in STACK else len(old))
    shared = _shared_parts(process, old)
    if not quota.has_room(len(new) * (1 + EXTRA_COPIES) if shared else growth):
        raise CallError(Errno.ENOMEM)
    if any(pages != old for _, pages in shared):
        raise CallError(Errno.EFAULT)
    if new.start == old.start and not shared:
        memory.map(old.stop, len(new) - len(old), access)
        return
    contents = memory.peek(old.start, min(len(old), len(new)))
    held = [mapping.part(process.memory, old, old.start) for mapping, _ in shared]
    _unmap(process, old)
    _unmap(process, new)
    memory.map(new.start, len(new), access)
    memory.poke(new.start, contents)
    for mapping in held:
        grown = range(old.start, old.start + len(new))
        process.shared_mappings.append(mapping.part(process.memory, grown, new.start))
        mapping.release()


def _unmap(process: Process, pages: range) -> None:
    for mapping, _ in _shared_parts(process, pages):
        for rest in range(mapping.pages.start, pages.start), range(pages.stop, mapping.pages.stop):
            if rest:
                process.shared_mappings.append(mapping.part(process.memory, rest, rest.start))
        process.shared_mappings.remove(mapping)
        mapping.release()
    process.memory.unmap(pages.start, len(pages))


def _shared_parts(process: Process, pages: range) -> list[tuple[SharedMapping, range]]:
    """The shared mappings that reach into `pages`, each with the pages that it has there."""
    return [
        (shared, common)
        for shared in process.shared_mappings
        for held in (shared.pages,)
        if (common := range(max(pages.start, held.start), min(pages.stop, held.stop)))
    ]


def _mapped_extent(process: Process, address: int, size: int) -> int:
    return process.memory.extent(address, max(min(size, USER_END - address), 0), MAPPED)


def _require_aligned(address: int) -> None:
    if address % PAGE_SIZE:
        raise CallError(Errno.EINVAL)
