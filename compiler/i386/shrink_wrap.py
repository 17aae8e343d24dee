"""Shrink-wrapping: early exits, such as a recursion's base case, run without the frame.

Before allocation, live ranges are split where the paths to calls begin, so that callee-saved
registers are needed no sooner. Afterwards, the prologue moves past the blocks that do without it.
Requires a routine with no frame pointer. Preserves one prologue on every path that needs it.
"""

from collections.abc import Callable, Iterable

from diybench.compiler.analysis.cfg import reachable
from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.allocation.live_ranges import existing_location, substitute
from diybench.compiler.i386.allocation.liveness import Liveness
from diybench.compiler.i386.allocation.segments import covers
from diybench.compiler.i386.layout import is_short_return
from diybench.compiler.i386.loop_nest import LoopNest
from diybench.compiler.i386.machine import Block, Instruction, Routine
from diybench.compiler.i386.operands import FrameSlot, Memory, Operand, Register

# Each edge from the early blocks to the rest has copies, or a prologue, of its own.
_MOST_EDGES = 4

_Blocks = dict[Block, None]


def separate_early_exits(routine: Routine, nest: LoopNest) -> LoopNest:
    """Returns the loops as they are afterwards."""
    late = _late_blocks(routine, lambda instruction: instruction.opcode is opcodes.CALL)
    if _separate_returns(routine, late):
        nest = LoopNest(routine)
    early = _early_blocks(routine, late)
    if not early:
        return nest
    live = Liveness(nest)
    copies: dict[tuple[Block, Block], list[Instruction]] = {edge: [] for edge in _edges_out(early)}
    for old, references in live.references.items():
        later = [ref for ref in references if live.block_at(ref.position) not in early]
        if old.name or len(later) in (0, len(references)):
            continue
        new = Register(old.type)
        substitute(later, old, new)
        source: Operand = old
        if incoming := existing_location(references):
            # The new register loads the value itself, and alone may be spilled to its slot.
            source, load = incoming, references[0].instruction
            if len(later) == len(references) - 1:
                load.opcode, load.operands = opcodes.DELETED, []
            elif incoming.slot:
                load.operands[1] = Memory(slot=FrameSlot(0, "", incoming.slot.offset))
        for (before, after), code in copies.items():
            if covers(live.segments[old], live.start_of(after)):
                routine.never_coalesced.add(new)
                code.append(Instruction(opcodes.MOVE[old.type], (new, source), before.location))
    for (before, after), code in copies.items():
        routine.insert_on_edge(before, after, code)
    routine.link()
    return LoopNest(routine)


def frameless_blocks(routine: Routine, saved: Iterable[Register]) -> list[Block]:
    registers = set(saved)

    def in_frame(operand: Operand) -> bool:
        if isinstance(operand, Memory):
            is_local = operand.slot is not None and operand.slot.offset <= 0
            return is_local or operand.base in registers or operand.scaled in registers
        return operand in registers

    def needs_frame(instruction: Instruction) -> bool:
        named = any(map(in_frame, instruction.operands))
        return named or not registers.isdisjoint(instruction.writes)

    late = _late_blocks(routine, needs_frame)
    _separate_returns(routine, late)
    return list(_early_blocks(routine, late))


def _late_blocks(routine: Routine, is_late: Callable[[Instruction], bool]) -> _Blocks:
    """The blocks that hold a late instruction, and all that can come after them."""
    if routine.frame_pointer:
        return {}
    holders = [block for block in routine.blocks if any(map(is_late, block.instructions))]
    return reachable(holders, lambda block: block.successors)


def _separate_returns(routine: Routine, late: _Blocks) -> bool:
    """Where a block joins the late ones only to return, give it a copy of that return."""
    edges = [
        (block, after)
        for after in late
        if is_short_return(after) and any(source in late for source in after.predecessors)
        for block in after.predecessors
        if block not in late
    ]
    for block, after in edges:
        (routine.split_edge(block, after) if block.condition else block).copy_from(after)
    if edges:
        routine.link()
    return bool(edges)


def _early_blocks(routine: Routine, late: _Blocks) -> _Blocks:
    """The blocks on paths from entry to a return that pass no late block."""
    if not late:
        return {}
    exits = [block for block in routine.blocks if block.returns and block not in late]
    early = reachable(exits, lambda block: block.predecessors)
    return early if len(_edges_out(early)) <= _MOST_EDGES else {}


def _edges_out(early: _Blocks) -> list[tuple[Block, Block]]:
    return [(block, after) for block in early for after in block.successors if after not in early]
