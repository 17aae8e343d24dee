"""Aggressive coalescing: merges copy-related virtual registers that do not interfere.

The hottest copies go first, and include those that two-address instructions would need.
Requires liveness. Preserves positions: a coalesced move is only marked as deleted.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter

from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.allocation.live_ranges import (
    LiveRange,
    copy_partners,
    existing_location,
    substitute,
    whole_range,
)
from diybench.compiler.i386.allocation.liveness import WRITE, Liveness, Reference
from diybench.compiler.i386.allocation.segments import add, overlap
from diybench.compiler.i386.machine import Instruction
from diybench.compiler.i386.operands import Immediate, Register


def coalesce(live: Liveness, never_coalesced: set[Register]) -> list[LiveRange]:
    segments = {reg: list(found) for reg, found in live.segments.items() if not reg.name}
    members = {register: [register] for register in segments}
    leaders = {register: register for register in segments}
    for target, source in _candidates(live, never_coalesced):
        large, small = leaders[target], leaders[source]
        if len(members[large]) + len(segments[large]) < len(members[small]) + len(segments[small]):
            large, small = small, large
        if large is not small and not overlap(segments[large], segments[small]):
            for segment in segments.pop(small):
                add(segments[large], segment)
            for register in members[small]:
                leaders[register] = large
            members[large] += members.pop(small)
    ranges = []
    for leader, group in members.items():
        if references := _merge(leader, group, live):
            ranges.append(whole_range(leader, references, segments[leader], live))
    return ranges


def _candidates(live: Liveness, excluded: set[Register]) -> Iterator[tuple[Register, Register]]:
    by_benefit: defaultdict[float, list[tuple[Register, Register]]] = defaultdict(list)
    for block in reversed(live.nest.order):
        for instruction in reversed(block.instructions):
            opcode, operands = instruction.opcode, instruction.operands
            target = operands[0] if opcode.defines else None
            if isinstance(target, Register) and not target.name and target not in excluded:
                for source in copy_partners(instruction, 0):
                    if isinstance(source, Register) and not source.name and _saves(instruction):
                        by_benefit[block.frequency * _saves(instruction)].append((target, source))
    return (copy for benefit in sorted(by_benefit, reverse=True) for copy in by_benefit[benefit])


def _saves(instruction: Instruction) -> float:
    """What it is worth that the result shares a register with an input."""
    opcode = instruction.opcode
    if opcode is opcodes.ADD and isinstance(instruction.operands[2], Immediate):
        return 0.0  # An lea adds a constant into any register.
    if not opcode.tied:
        return 1.5  # A move may need a block of its own, on an edge.
    return 0.7 if opcode.commutative else 1.0


def _merge(leader: Register, group: list[Register], live: Liveness) -> list[Reference]:
    """Rename the group's registers to its leader, and return the references that still matter."""
    references = []
    for register in group:
        if register is not leader:
            substitute(live.references[register], register, leader)
        references += live.references[register]
    kept = []
    for reference in references:
        instruction = reference.instruction
        if instruction.opcode in opcodes.MOVES and instruction.operands == [leader, leader]:
            instruction.opcode = opcodes.DELETED
        elif instruction.opcode is not opcodes.DELETED:
            kept.append(reference)
    if len(kept) == 1 and _is_dead_move(kept[0]):
        kept.pop().instruction.opcode = opcodes.DELETED
    return sorted(kept, key=attrgetter("position", "access")) if len(group) > 1 else kept


def _is_dead_move(reference: Reference) -> bool:
    """Whether an unused value comes from a physical register, or is in memory already."""
    instruction = reference.instruction
    if reference.access != WRITE or instruction.opcode not in opcodes.MOVES:
        return False
    source = instruction.operands[1]
    return bool(source.name if isinstance(source, Register) else existing_location([reference]))
