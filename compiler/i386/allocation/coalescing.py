"""Aggressive coalescing: merges copy-related virtual registers that do not interfere.

The hottest copies go first, and include those that two-address instructions would need.
Requires liveness. Preserves positions: a coalesced move is only marked as deleted.
"""

from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter

from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.allocation import live_ranges
from diybench.compiler.i386.allocation.live_ranges import LiveRange
from diybench.compiler.i386.allocation.liveness import WRITE, Liveness, Reference
from diybench.compiler.i386.allocation.segments import add, overlap
from diybench.compiler.i386.machine import Instruction
from diybench.compiler.i386.operands import Immediate, Register


def coalesce(live: Liveness, never_coalesced: set[Register]) -> list[LiveRange]:
    """Takes the virtual registers' segments and references out of `live`, to save memory."""
    segments, live.segments = live.segments, {}
    merged: defaultdict[Register, list[Register]] = defaultdict(list)
    leaders: dict[Register, Register] = {}
    for target, source in _candidates(live, never_coalesced):
        large, small = leaders.get(target, target), leaders.get(source, source)
        if len(merged[large]) + len(segments[large]) < len(merged[small]) + len(segments[small]):
            large, small = small, large
        if large is not small and not overlap(segments[large], segments[small]):
            for segment in segments.pop(small):
                add(segments[large], segment)
            group = [small, *merged.pop(small)]
            leaders.update(dict.fromkeys(group, large))
            merged[large] += group
    return [
        live_ranges.whole_range(leader, references, extent, live)
        for leader, extent in segments.items()
        if (references := _merge(leader, merged.pop(leader, []), live))
    ]


def _candidates(live: Liveness, excluded: set[Register]) -> Iterator[tuple[Register, Register]]:
    by_benefit: defaultdict[float, list[tuple[Register, Register]]] = defaultdict(list)
    for block in reversed(live.nest.order):
        for instruction in reversed(block.instructions):
            opcode, operands = instruction.opcode, instruction.operands
            target = operands[0] if opcode.defines else None
            if isinstance(target, Register) and not target.name and target not in excluded:
                for source in live_ranges.copy_partners(instruction, 0):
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
    references = live.references.pop(leader)
    for register in group:
        live_ranges.substitute(live.references[register], register, leader)
        references += live.references.pop(register)
    kept = []
    for reference in references:
        instruction = reference.instruction
        if instruction.opcode in opcodes.MOVES and instruction.operands == [leader, leader]:
            instruction.opcode = opcodes.DELETED
        elif instruction.opcode is not opcodes.DELETED:
            kept.append(reference)
    if len(kept) == 1 and _is_dead_move(kept[0]):
        kept.pop().instruction.opcode = opcodes.DELETED
    return sorted(kept, key=attrgetter("position", "access")) if group else kept


def _is_dead_move(reference: Reference) -> bool:
    """Whether an unused value comes from a physical register, or is in memory already."""
    instruction = reference.instruction
    if reference.access != WRITE or instruction.opcode not in opcodes.MOVES:
        return False
    source = instruction.operands[1]
    return bool(
        source.name if isinstance(source, Register) else live_ranges.existing_location([reference])
    )
