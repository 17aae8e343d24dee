"""The x87: follows its register stack, in which a value is set or unset as a whole."""

from __future__ import annotations

import re
from functools import partial

from diybench.emulator.errata.x87 import X87
from diybench.emulator.sanitizer.float_stack import SIZE, Float
from diybench.emulator.sanitizer.operands import Operand
from diybench.emulator.sanitizer.semantics.common import Decoded, nothing, unset_flags
from diybench.emulator.sanitizer.shadow import origin_of, shadow_of, unset, unset_bits
from diybench.emulator.sanitizer.state import State, Step
from diybench.emulator.sanitizer.violations import BrokenRule, Remark

_ARITHMETIC = re.compile(r"fi?(?:add|mul|subr?|divr?)(p?)")
_COMPARISON = re.compile(r"f[iu]?com(p*)(i?)(p?)")
_STORE = re.compile(r"f(?:i?st|istt|bst)(p?)")
_CONSTANT = re.compile(r"fld(1|z|pi|l2[et]|l[gn]2)")
_REGISTER = re.compile(r"st\((\d)\)")
_EFFECTS = {
    **dict.fromkeys(("fchs", "fabs", "fsqrt", "frndint", "fsin", "fcos", "f2xm1"), (1, 1)),
    **dict.fromkeys(("fptan", "fsincos", "fxtract"), (1, 2)),
    **dict.fromkeys(("fpatan", "fyl2x", "fyl2xp1"), (2, 1)),
}
"""How many registers each takes, and how many it leaves."""
_SAVED_SIZES = {"fnstenv": 28, "fnsave": 108, "fxsave": 288}
_REPLACES_STATE = ("fninit", "fldenv", "frstor", "fxrstor", "emms")
_CONDITION_BITS = 0x4500
_JUST_AFTER = 32
"""A call that ended so few bytes earlier is taken to be where a value was expected from."""


def build(instruction: Decoded) -> Step | None:
    name, operands = instruction.name, instruction.operands
    indexes = [int(found[1]) for part in operands if (found := _REGISTER.fullmatch(part.text))]
    memory = operands[0] if operands and not indexes else None
    source = memory or (max(indexes) if indexes else 1)
    if name in ("fld", "fild", "fbld"):
        return _load(source, is_integer=name == "fild")
    if _CONSTANT.fullmatch(name):
        return lambda state: _push(state, 0)
    if match := _STORE.fullmatch(name):
        return _store(source, pops=bool(match[1]))
    if match := _ARITHMETIC.fullmatch(name):
        pops = bool(match[1])
        into_source = isinstance(source, int) and (pops or (len(indexes) == 2 and indexes[0]))
        return _arithmetic(source, max(indexes, default=1) if into_source else 0, pops)
    if match := _COMPARISON.fullmatch(name):
        return _compare(source, len(match[1] + match[3]), sets_flags=bool(match[2]))
    if name in _EFFECTS:
        return _function(*_EFFECTS[name])
    if name in ("fprem", "fprem1", "fscale"):
        return _arithmetic(1, 0, pops=False)
    if name.startswith("fcmov"):
        return partial(_choose, max(indexes))
    if name == "ftst":
        return _compare(0, 0, sets_flags=False)
    return _build_management(name, memory, max(indexes, default=1))


def _build_management(name: str, memory: Operand | None, index: int) -> Step | None:
    match name:
        case "fxch":
            return partial(_exchange, index)
        case "ffree" | "ffreep":
            return partial(_free, index, name == "ffreep")
        case "fnstsw" if memory:
            return lambda state: memory.write(state, _status(state))
        case "fxam":
            return _examine
        case "fldcw" | "ldmxcsr" | "fnclex" | "fnop":
            return nothing
        case "fincstp" | "fdecstp":
            return partial(_rotate, 1 if name == "fincstp" else -1)
        case _ if name in _SAVED_SIZES or name in _REPLACES_STATE:
            return partial(_replace_state, memory, _SAVED_SIZES.get(name, 0))
    return None


def _read(state: State, source: Operand | int) -> int:
    """The origin of a memory operand or a register, which is 0 if it is set."""
    if not isinstance(source, int):
        shadow = source.read(state)
        return shadow and origin_of(shadow)
    if value := state.x87.registers[source]:
        return value.origin
    remarks: tuple[Remark, ...] = ()
    call = state.last_return
    if call and 0 <= state.pc - call.return_address < _JUST_AFTER:
        name = state.program.function_name(call.callee)
        if state.x87.depth <= call.x87_depth:
            remarks = (Remark(f"this call of {name} left nothing on the x87 stack", call.address),)
    raise BrokenRule(
        "x87-underflow",
        f"st{source} is used or popped, but that x87 register is empty",
        "the result is NaN: a value was popped twice, or a function that was expected to return "
        "a real number in st0 did not",
        remarks,
    )


def _push(state: State, origin: int) -> None:
    if oldest := state.x87.registers[-1]:
        raise BrokenRule(
            "x87-leak",
            f"load onto a full x87 stack: all {SIZE} registers are in use",
            "the result is NaN: pop each real number, even a result that is not used",
            (Remark("the oldest value was left there by this instruction", oldest.loaded_at),),
        )
    state.x87.push(origin, state.pc)


def _load(source: Operand | int, is_integer: bool) -> Step:
    if isinstance(source, int) or not is_integer or source.size != 8:
        return lambda state: _push(state, _read(state, source))

    def step(state: State) -> None:
        # Compilers copy any 8 bytes this way, padding included.
        shadow = source.read(state)
        _push(state, origin_of(shadow) if unset_bits(shadow) == (1 << 64) - 1 else 0)

    return step


def _store(target: Operand | int, pops: bool) -> Step:
    def step(state: State) -> None:
        origin = _read(state, 0)
        if isinstance(target, int):
            state.x87.registers[target] = state.x87.registers[0]
        else:
            target.write(state, unset(origin, target.size))
        if pops:
            state.x87.pop()

    return step


def _arithmetic(source: Operand | int, target: int, pops: bool) -> Step:
    def step(state: State) -> None:
        if origin := max(_read(state, 0), _read(state, source)):
            state.x87.registers[target] = Float(origin, state.pc)
        state.x87.condition = 0
        if pops:
            state.x87.pop()

    return step


def _compare(source: Operand | int, pops: int, sets_flags: bool) -> Step:
    def step(state: State) -> None:
        origin = max(_read(state, 0), _read(state, source))
        if sets_flags:
            state.flags = unset_flags(origin)
        else:
            state.x87.condition = origin
        for _ in range(pops):
            state.x87.pop()

    return step


def _function(taken: int, left: int) -> Step:
    def step(state: State) -> None:
        origin = max(_read(state, index) for index in range(taken))
        for _ in range(taken):
            state.x87.pop()
        for _ in range(left):
            _push(state, origin)
        state.x87.condition = 0

    return step


def _choose(index: int, state: State) -> None:
    """The result of fcmov is taken to be set if either value is."""
    state.x87.registers[0] = Float(min(_read(state, 0), _read(state, index)), state.pc)


def _exchange(index: int, state: State) -> None:
    _read(state, 0)
    _read(state, index)
    registers = state.x87.registers
    registers[0], registers[index] = registers[index], registers[0]


def _free(index: int, pops: bool, state: State) -> None:
    state.x87.registers[index] = None
    state.x87.has_made_room = index == SIZE - 1
    if pops:
        state.x87.pop()


def _rotate(places: int, state: State) -> None:
    registers = state.x87.registers
    registers[:] = registers[places:] + registers[:places]


def _examine(state: State) -> None:
    top = state.x87.registers[0]
    state.x87.condition = top.origin if top else 0


def _status(state: State) -> int:
    return state.x87.condition and shadow_of(_CONDITION_BITS, state.x87.condition)


def _replace_state(memory: Operand | None, saved_size: int, state: State) -> None:
    if saved_size and memory and memory.address:
        state.memory.fill(memory.address(state), saved_size, 0)
    state.afterwards = partial(_copy_tags, state)


def _copy_tags(state: State) -> None:
    """Ask the processor which registers are in use."""
    real = X87(state.machine)
    state.x87.registers = [None if real.is_empty(st) else Float(0, state.pc) for st in range(SIZE)]
    state.x87.condition = 0
