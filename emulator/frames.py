"""Works out, from its machine code alone, where a function keeps its return address.

Optimised code has no frame pointer, and assembly has no unwind tables. So each path through the
function is followed from its first instruction, noting what happens to esp and ebp.
"""

from __future__ import annotations

import functools
import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from diybench.emulator.disassembly import Instruction, number_in
from diybench.runtime.image import Image
from diybench.runtime.integers import signed

_PUSHED_BYTES = {"pushal": 32, "pushfd": 4, "pushf": 2, "popal": -32, "popfd": -4, "popf": -2}
_RET_WITH_COUNT = 0xC2
_CALLEE_SAVED = ("ebx", "esi", "edi")
_PARTS = {"bl": "ebx", "bh": "ebx", "bx": "ebx"}
_ENDS_PATH = ("ret", "jmp", "ud2", "hlt")
_STACK_ADDRESS = re.compile(r"(?:dword ptr )?\[(esp|ebp)(?: ([-+]) (0x[0-9a-f]+|\d+))?\]")
_WORD_OPERAND = re.compile(r"word |([a-d]x|[sd]i|[bs]p)$")


class Layout(NamedTuple):
    """Distances in bytes below the return address, just before an instruction. None is unknown."""

    esp: int | None = 0
    ebp: int | None = None
    saved_ebp: int | None = None
    """Where the caller's ebp is. If it is nowhere, it is still in the register."""
    saved: tuple[tuple[str, int], ...] = ()
    """Likewise for those of ebx, esi and edi that were pushed."""
    changed: frozenset[str] = frozenset()
    """Those of the three that were overwritten without being saved."""


def popped_by(image: Image, address: int) -> int:
    """The count of the `ret n` with which the function at an address ends, if it does."""
    function = image.symbol_at(address)
    end = image.read(function.address + function.size - 3, 3) if function else b""
    return end[1] if len(end) == 3 and end[0] == _RET_WITH_COUNT and not end[2] else 0


def trace_layouts(
    function: range,
    decode: Callable[[int], Instruction | None],
    popped_by: Callable[[int], int],
) -> dict[int, Layout]:
    """The layout at each instruction that can be reached.

    `popped_by` says how many bytes of arguments the function at an address removes.
    """
    layouts: dict[int, Layout] = {}
    work = deque([(function.start, Layout())])
    after_dead_ends: deque[int] = deque()
    at_indirect_jump: Layout | None = None
    while work or (at_indirect_jump and after_dead_ends):
        if not work and at_indirect_jump:  # What no direct jump reaches is a case of a switch.
            work.append((after_dead_ends.popleft(), at_indirect_jump))
        address, layout = work.popleft()
        if address in layouts or address not in function or not (instruction := decode(address)):
            continue
        layouts[address] = layout
        mnemonic, operands = instruction.mnemonic, instruction.operands
        target = number_in(operands) if mnemonic.startswith(("call", "j", "loop")) else None
        if mnemonic == "call":
            # A call of the next instruction only pushes. Any other may never return, in which case
            # what follows belongs to a different path: so let every other path get there first.
            pushed = 4 if target == instruction.end else -popped_by(target or 0)
            # Our own private functions need not preserve anything.
            changed = layout.changed | (set(_CALLEE_SAVED) - dict(layout.saved).keys())
            work.append((instruction.end, _pushed(layout, pushed)._replace(changed=changed)))
            continue
        if target is not None:
            work.appendleft((target, layout))
        elif mnemonic.endswith("jmp"):
            at_indirect_jump = at_indirect_jump or layout
        if mnemonic.endswith(_ENDS_PATH):
            after_dead_ends.append(instruction.end)
        else:
            work.appendleft((instruction.end, _with_saves(mnemonic, operands, layout)))
    return layouts


def addresses_of_varying_depth(
    layouts: dict[int, Layout], decode: Callable[[int], Instruction | None]
) -> set[int]:
    """Where esp depends on the path taken, so that the layout holds for only one of them."""
    successors: dict[int, list[int]] = {}
    work = []
    for address, layout in layouts.items():
        instruction = decode(address)
        assert instruction
        following = [] if instruction.mnemonic.endswith(_ENDS_PATH) else [instruction.end]
        is_jump = instruction.mnemonic.startswith(("j", "loop"))
        if is_jump and (target := number_in(instruction.operands)) is not None:
            following.append(target)
        successors[address] = [after for after in following if after in layouts]
        # Only jumps are believed: other code may follow a call that never returns.
        if is_jump:
            work += [after for after in successors[address] if layouts[after].esp != layout.esp]
    varying: set[int] = set()
    while work:
        if (address := work.pop()) not in varying:
            varying.add(address)
            instruction = decode(address)
            assert instruction
            unknown = layouts[address]._replace(esp=None)
            if _after(instruction.mnemonic, instruction.operands, unknown).esp is None:
                work += successors[address]
    return varying


@functools.lru_cache(maxsize=4096)
def _with_saves(mnemonic: str, operands: str, before: Layout) -> Layout:
    """The layout after an instruction. A push saves a register that has not yet been changed."""
    layout = _after(mnemonic, operands, before)
    saved, changed = dict(before.saved), before.changed
    register = operands.partition(",")[0]
    register = _PARTS.get(register, register)
    if register in _CALLEE_SAVED and register not in saved:
        if mnemonic not in ("push", "cmp", "test"):
            changed |= {register}
        elif mnemonic == "push" and register not in changed and layout.esp:
            saved[register] = layout.esp
    kept = ((name, at) for name, at in saved.items() if layout.esp is None or at <= layout.esp)
    return Layout(layout.esp, layout.ebp, layout.saved_ebp, tuple(kept), changed)


def _after(mnemonic: str, operands: str, layout: Layout) -> Layout:
    first, _, second = operands.partition(", ")
    match mnemonic, first:
        case "push", _:
            layout = _pushed(layout, 2 if _WORD_OPERAND.match(first) else 4)
            saves = first == "ebp" and layout.saved_ebp is None
            return layout._replace(saved_ebp=layout.esp) if saves else layout
        case "pop", "ebp":
            saved = None if layout.esp == layout.saved_ebp else layout.saved_ebp
            return Layout(_pushed(layout, -4).esp, None, saved)
        case "pop", _ if first != "esp":
            return _pushed(layout, -2 if _WORD_OPERAND.match(first) else -4)
        case "enter", _:
            frame = _pushed(layout, 4).esp
            return _pushed(Layout(frame, frame, frame), number_in(first) or 0)
        case "leave", _:
            return _pushed(Layout(layout.ebp), -4)
        case "mov", _ if second == "ebp" and first != "esp" and layout.saved_ebp is None:
            return layout._replace(saved_ebp=depth_of(first, layout))
        case _, "esp" if mnemonic not in ("cmp", "test"):
            return layout._replace(esp=_result(mnemonic, layout.esp, second, layout))
        case _, "ebp" if mnemonic not in ("cmp", "test"):
            return layout._replace(ebp=_result(mnemonic, layout.ebp, second, layout))
    return _pushed(layout, _PUSHED_BYTES.get(mnemonic, 0))


def _result(mnemonic: str, depth: int | None, source: str, layout: Layout) -> int | None:
    """The depth that a register points at, after an instruction that writes it."""
    if mnemonic == "lea":
        return depth_of(source, layout)
    if mnemonic == "mov":
        return {"esp": layout.esp, "ebp": layout.ebp}.get(source)
    amount = number_in(source)
    if depth is None or amount is None or mnemonic not in ("add", "sub"):
        return None
    return depth + signed(amount) if mnemonic == "sub" else depth - signed(amount)


def depth_of(operand: str, layout: Layout) -> int | None:
    match = _STACK_ADDRESS.fullmatch(operand)
    if match is None:
        return None
    register, sign, offset = match.groups("")
    depth = layout.esp if register == "esp" else layout.ebp
    return None if depth is None else depth - int(sign + offset or "0", 0)


def _pushed(layout: Layout, size: int) -> Layout:
    return layout._replace(esp=layout.esp + size) if size and layout.esp is not None else layout
