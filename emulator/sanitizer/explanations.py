"""Puts a violation into words: what happened, where, and where the bad value came from."""

from __future__ import annotations

from diybench.emulator.inspection import Inspector
from diybench.emulator.outcome import Cause, Finding, FindingKind, Note
from diybench.emulator.sanitizer.heap import Block, Heap
from diybench.emulator.sanitizer.state import State, in_bytes
from diybench.emulator.sanitizer.violations import (
    BrokenRule,
    ForbiddenAccess,
    Remark,
    UnsetUse,
    Violation,
)
from diybench.runtime.image import PAGE_SIZE


def explain(violation: Violation, state: State, heap: Heap) -> Cause:
    rule = violation
    if isinstance(violation, UnsetUse):
        rule = _unset_use(violation, state)
    elif isinstance(violation, ForbiddenAccess):
        rule = _forbidden_access(violation, state, heap)
    assert isinstance(rule, BrokenRule)
    notes = tuple(_note(remark, state) for remark in rule.remarks)
    calls = (state.pc, *(call.address for call in reversed(state.calls) if call.address))
    if state.return_to_library and all(map(state.program.is_library, calls)):
        calls = state.return_to_library  # The start-up code is using the entry function's result.
    return Cause("sanitizer", rule.message, rule.help, 0, Finding(rule.kind, notes), calls)


def _note(remark: Remark, state: State) -> Note:
    image = state.program.image
    location = image.location_at(remark.address)
    line = image.source_line(location) if location else None
    instruction = Inspector(state.machine).text(remark.address)
    return Note(remark.message, remark.address, instruction, location, line or "")


def _library_routine(state: State) -> str | None:
    """The routine that the program called, if we are inside one."""
    site = state.user_address()
    callees = (call.callee for call in reversed(state.calls) if call.address == site)
    callee = next(callees, None) if site != state.pc else None
    if callee is None or not state.program.is_library(callee):
        return None
    return state.program.function_name(callee)


def _unset_use(violation: UnsetUse, state: State) -> BrokenRule:
    use, program = violation.use, state.program
    if routine := _library_routine(state):
        use = f"reaches the library routine {routine}"
    origin = state.origins.by_number[violation.origin]
    remarks: tuple[Remark, ...] = ()
    if origin.kind == "load":
        remarks = (Remark("the value was read from memory here", origin.address),)
        origin = state.origins.by_number[origin.earlier]
    register, callee = origin.register, program.function_name(origin.callee)
    kind: FindingKind = "unset-value"
    subject = "a value that was never set"
    match origin.kind:
        case "callee-saved":
            kind, subject = origin.kind, f"{register}, which the call of {callee} changed,"
            advice = f"a function must save and restore {register}, or its callers must"
            remarks = (
                Remark(f"{register} held a value of the caller's at this call", origin.address),
                Remark(f"{register} was changed here, and not restored", origin.changed_at),
            )
        case "caller-saved":
            kind, subject = origin.kind, f"{register}, which the call of {callee} may change,"
            advice = "any routine may change eax, ecx and edx: save what is needed after the call"
            remarks = (Remark(f"{register} is not preserved by this call", origin.address),)
        case "stack":
            advice = "a variable or a result is read before it is assigned, or an offset is wrong"
            function = program.function_name(origin.address)
            remarks += (Remark(f"{function} reserved that stack space here", origin.address),)
        case "heap":
            advice = "malloc does not clear memory: set it first, or use calloc"
            remarks += (Remark("that memory was allocated here", origin.address),)
        case _:
            kind, subject = "out-of-bounds", "a value from past the end of a section or a block"
            advice = "the read began in valid memory, but was too wide"
    return BrokenRule(kind, f"{subject} {use}", advice, remarks)


def _forbidden_access(violation: ForbiddenAccess, state: State, heap: Heap) -> BrokenRule:
    address, access = violation.address, violation.access
    if routine := _library_routine(state):
        access += f" in {routine}"
    image = state.program.image
    segment = min(image.segments, key=lambda part: abs(address - part.end))
    block = heap.nearest(address)
    if block and block.distance(address) < abs(address - segment.end):
        return _heap_access(access, address, block)
    message = f"{access} at {address:#x}, outside every section and allocation"
    advice = "an index is out of range, or is scaled by the wrong element size"
    if 0 <= address - segment.end < PAGE_SIZE and (last := image.symbol_at(segment.end - 1)):
        place = _after(address - segment.end)
        advice = f"that is {place} `{last.name}`, which ends its section: {advice}"
    return BrokenRule("out-of-bounds", message, advice)


def _heap_access(access: str, address: int, block: Block) -> BrokenRule:
    what, offset = f"block of {in_bytes(block.size)}", address - block.address
    if block.freed_at and not block.distance(address):
        message = f"use after free: {access} at offset {offset} of a freed {what}"
        return BrokenRule("use-after-free", message, "", block.history())
    place = f"{in_bytes(-offset)} before" if offset < 0 else _after(offset - block.size)
    advice = "an index is out of range, or the size given to malloc is too small"
    return BrokenRule("heap-overrun", f"{access}, {place} a {what}", advice, block.history())


def _after(distance: int) -> str:
    return f"{in_bytes(distance)} past the end of" if distance else "just past the end of"
