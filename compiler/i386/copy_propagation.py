"""Machine copy propagation: drops redundant moves, and reads spilled values from registers.

Copies are tracked along forward edges; none is assumed at a loop's header. Requires allocated
registers in two-address form, and unresolved frame slots. Preserves the CFG.
"""

from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.machine import Block, Instruction, Routine
from diybench.compiler.i386.operands import ESP, Memory, Operand, Register
from diybench.compiler.i386.two_address import move

# For each register, the last thing that it was copied from or to, while the two stay equal.
_Copies = dict[Register, Operand]


def propagate_copies(routine: Routine) -> None:
    leaving: dict[Block, _Copies] = {}
    waiting = {block: len(block.predecessors) for block in routine.blocks}
    for first in routine.blocks:
        ready = [] if first in leaving else [first]
        while ready:
            block = ready.pop()
            copies = leaving[block] = _meet([leaving.get(p, {}) for p in block.predecessors])
            block.instructions = [i for old in block.instructions for i in _transfer(old, copies)]
            for successor in block.successors:
                waiting[successor] -= 1
                if not waiting[successor] and successor not in leaving:
                    ready.append(successor)


def _meet(states: list[_Copies]) -> _Copies:
    if not states:
        return {}
    facts = states[0].items()
    return {key: value for key, value in facts if all(s.get(key) == value for s in states)}


def _transfer(instruction: Instruction, copies: _Copies) -> list[Instruction]:
    """What is left of the instruction. Brings `copies` up to date."""
    opcode, operands = instruction.opcode, instruction.operands
    if opcode in opcodes.MOVES or opcode is opcodes.MOVAPS:
        return _move(instruction, copies)
    if copies and opcode.byte is None:
        for index in opcode.memory:
            is_input = index < len(operands) and (index or not opcode.defines)
            if is_input and (holder := _holder(operands[index], copies)):
                operands[index] = holder
    for place in (*instruction.writes, *operands[: opcode.defines]):
        _kill(place, copies)
    return [instruction]


def _move(instruction: Instruction, copies: _Copies) -> list[Instruction]:
    target, source = instruction.operands
    for one, other in (target, source), (source, target):
        if isinstance(one, Register) and copies.get(one) == other:
            return []
    holder = _holder(source, copies)
    _kill(target, copies)
    if _is_tracked(target) and _is_tracked(source):
        if isinstance(target, Register):
            copies[target] = source
        elif isinstance(source, Register):
            copies[source] = target
    if holder:
        return move(target, holder, instruction.opcode.type, instruction.location)
    return [instruction]


def _is_tracked(operand: Operand) -> bool:
    """Whether it cannot change except as an instruction's explicit destination."""
    if isinstance(operand, Memory):
        return operand.slot is not None and operand.slot.private
    return operand is not ESP


def _holder(operand: Operand, copies: _Copies) -> Register | None:
    if isinstance(operand, Memory) and operand.slot:
        for register, value in copies.items():
            if value == operand:
                return register
    return None


def _kill(place: Operand, copies: _Copies) -> None:
    if type(place) is Register:
        copies.pop(place, None)
        stale = [held for held, value in copies.items() if value is place]
    else:
        stale = [held for held, value in copies.items() if _storage(value) is _storage(place)]
    for register in stale:
        del copies[register]


def _storage(operand: Operand) -> object:
    if isinstance(operand, Memory) and operand.slot:
        return operand.slot.shares or operand.slot
    return operand
