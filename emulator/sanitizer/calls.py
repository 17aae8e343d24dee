"""The shadow call stack, and the calling convention's checks at each return.

Assembly may leave a function in many deliberate ways: longjmp, a return address that is popped and
pushed again, `push` and `ret` as a jump. These pass, as long as they lead to code.
"""

from __future__ import annotations

import struct

from diybench.emulator.memory import EXECUTE
from diybench.emulator.sanitizer.float_stack import Float
from diybench.emulator.sanitizer.origins import Origin
from diybench.emulator.sanitizer.program import Role
from diybench.emulator.sanitizer.shadow import unset
from diybench.emulator.sanitizer.state import (
    CALLEE_SAVED,
    EAX,
    EBP,
    ESP,
    POPPED,
    REGISTER_NAMES,
    UNICORN_REGISTERS,
    Call,
    State,
    in_bytes,
)
from diybench.emulator.sanitizer.violations import BrokenRule, Remark

_MAX_DEPTH = 100_000
_PRESERVED = struct.Struct("<4I")


def enter(state: State, callee: int, return_address: int) -> None:
    """The return address has just been pushed."""
    ebx, esi, edi = assignments = state.assignments
    call = Call(
        state.pc,
        return_address,
        callee,
        state.esp,
        state.serial,
        state.read_preserved(),
        assignments,
        (ebx.reader, esi.reader, edi.reader),
        state.x87.depth,
    )
    if state.calls and call.slot >= state.calls[-1].slot:
        state.calls[-1].called_over_at = state.pc
    state.calls.append(call)
    if len(state.calls) > _MAX_DEPTH:  # A runaway recursion would take gigabytes.
        del state.calls[: _MAX_DEPTH // 2]
    state.overwritten_by.pop(call.slot, None)
    state.assignments = [ebx, esi, edi]
    state.serial = state.call_count = state.call_count + 1


def drop_abandoned(state: State) -> None:
    """Forget the calls whose return addresses are no longer on the stack."""
    while state.calls and state.calls[-1].slot < state.esp:
        if state.value(UNICORN_REGISTERS[EBP]) == state.calls[-1].slot - 4:
            return  # Its frame is still in use: the function has only popped too much.
        state.serial = state.calls.pop().caller


def leave(state: State, popped_arguments: int) -> None:
    esp = state.esp = state.value(UNICORN_REGISTERS[ESP])
    calls = state.calls
    target = state.word_at(esp)
    if calls and target == calls[-1].return_address:
        _finish(state, calls[-1])
    elif calls:
        _leave_irregularly(state, calls[-1], target)
    state.esp = esp + 4 + popped_arguments


def _finish(state: State, call: Call) -> None:
    program = state.program
    if not program.is_library(call.address) or not program.is_library(state.pc):
        preserved = state.read_preserved()
        if preserved != call.preserved:
            _check_preserved(state, call, preserved)
        else:
            state.assignments = call.assignments
        if state.x87.depth > call.x87_depth:
            _check_x87(state, call)
        if program.is_library(call.address):
            state.return_to_library = state.pc, call.address
        else:
            for name in program.scratch_registers(call.callee):
                origin = state.origins[Origin("caller-saved", call.address, name, call.callee)]
                state.registers[REGISTER_NAMES.index(name)] = unset(origin, 4)
    if state.registers[EAX] and program.role(state.pc) is Role.READS_AHEAD:
        state.registers[EAX] = 0
    if call.on_return:
        call.on_return()
    state.last_return, state.serial = state.calls.pop(), call.caller


def _check_preserved(state: State, call: Call, preserved: bytes) -> None:
    *before, old_ebp = _PRESERVED.unpack(call.preserved)
    *after, new_ebp = _PRESERVED.unpack(preserved)
    # A thunk of position-independent code returns its caller's address, in any register.
    if new_ebp not in (old_ebp, call.return_address) and call.slot == state.esp:
        raise _wrong_ebp(state, call, old_ebp, new_ebp)
    for index, number in enumerate(CALLEE_SAVED):
        if before[index] == after[index]:
            state.assignments[index] = call.assignments[index]
        elif after[index] != call.return_address and _is_clobbered(state, call, index):
            changed_at = state.assignments[index].address
            name = REGISTER_NAMES[number]
            origin = Origin("callee-saved", call.address, name, call.callee, changed_at)
            state.registers[number] = unset(state.origins[origin], 4)


def _is_clobbered(state: State, call: Call, index: int) -> bool:
    """Whether the callee destroyed a value of its caller's, rather than handed it a result."""
    callers = call.assignments[index]
    if callers.writer != call.caller or state.program.is_library(state.pc):
        return False
    if state.program.is_exported(call.callee):
        return True
    is_argument = callers.reader != call.readers[index]
    was_waiting = call.readers[index] is None
    was_scratch = state.assignments[index].reader not in (None, POPPED)
    return not is_argument and (was_waiting or was_scratch)


def _wrong_ebp(state: State, call: Call, old: int, new: int) -> BrokenRule:
    store = state.overwritten_by.get(call.slot - 4) if call.saved_ebp else None
    return BrokenRule(
        "frame-pointer",
        f"{_callee(state, call)} returns with ebp changed from {old:#x} to {new:#x}",
        "its caller needs ebp back: look for a missing `pop ebp` or `leave`, pushes and pops "
        "that do not match, or a store just past the end of the locals",
        (Remark("this store overwrote the saved ebp", store),) if store else (),
    )


def _check_x87(state: State, call: Call) -> None:
    registers = state.x87.registers
    added = [value for value in registers if value][: state.x87.depth - call.x87_depth]
    left = [value for value in added if not value.may_be_left]
    is_library = state.program.is_library(state.pc)
    if len(left) > 1 and not is_library:
        raise BrokenRule(
            "x87-leak",
            f"{_callee(state, call)} returns with {len(left)} values left on the x87 stack",
            "only a result may stay, and after 8 every load gives NaN: pop each real number, "
            "even a result that is not used",
            (Remark("the first was left there by this instruction", left[-1].loaded_at),),
        )
    if result := registers[0]:  # If it is never popped, that is the fault of this call.
        registers[0] = Float(result.origin, call.address, result.may_be_left and not is_library)


def _leave_irregularly(state: State, call: Call, target: int) -> None:
    """The `ret` is about to go somewhere other than after the latest call."""
    esp, image = state.esp, state.program.image
    is_code = state.machine.memory.flags_at(target) & EXECUTE
    is_code = is_code and state.memory.find_unset(esp, 4) is None
    if esp == call.slot:
        if not (is_code and call.took_return_address):
            raise _overwritten(state, call, target)
        state.serial = state.calls.pop().caller
        return
    outer = next((outer for outer in reversed(state.calls) if outer.slot >= esp), None)
    returns_for_outer = outer and outer.slot == esp and outer.return_address == target
    in_callee = image.symbol_at(state.pc) == image.symbol_at(call.callee)
    if not is_code or (returns_for_outer and in_callee and not call.took_return_address):
        raise _wrong_esp(state, call)
    if esp > call.slot:
        state.esp += 4
        drop_abandoned(state)


def _overwritten(state: State, call: Call, target: int) -> BrokenRule:
    store = call.called_over_at or state.overwritten_by.get(call.slot)
    return BrokenRule(
        "return-address",
        f"the return address of {_callee(state, call)} was overwritten with {target:#x}",
        "look for an index past the end of a local array, a wrong offset from ebp or esp, "
        "or more popped than was pushed",
        (Remark("this instruction overwrote it", store),) if store else (),
    )


def _wrong_esp(state: State, call: Call) -> BrokenRule:
    distance = state.esp - call.slot
    how, advice = (
        ("high", "it popped more than it pushed, or `leave` has no frame to match")
        if distance > 0
        else ("low", "it pushed more than it popped, or did not release its locals")
    )
    return BrokenRule(
        "stack-pointer",
        f"{_callee(state, call)} returns with esp {in_bytes(abs(distance))} too {how}",
        f"`ret` does not find the return address: {advice}",
    )


def _callee(state: State, call: Call) -> str:
    return state.program.function_name(call.callee)
