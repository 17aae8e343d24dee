"""Greedy register allocation with live-range splitting, after LLVM's (Olesen, 2011).

live range: the positions at which a virtual register holds a value that is still needed.
reference: one read or write of a register by an instruction.
interference: two live ranges overlap, and so cannot share a physical register.
spill, reload: a store to, and a load from, the value's spill slot in the frame.
spill weight: what spilling a range would cost, over the time for which it holds a register.

Requires code over virtual registers, without phis. Preserves the CFG, but for split edges.
"""

from diybench.compiler.i386.allocation.coalescing import coalesce
from diybench.compiler.i386.allocation.greedy import GreedyAllocator
from diybench.compiler.i386.allocation.live_ranges import substitute
from diybench.compiler.i386.allocation.liveness import Liveness
from diybench.compiler.i386.loop_nest import LoopNest
from diybench.compiler.i386.machine import Routine


def allocate_registers(routine: Routine, nest: LoopNest) -> None:
    live = Liveness(nest)
    allocator = GreedyAllocator(routine, live)
    ranges = allocator.assign(coalesce(live, routine.never_coalesced))
    for current in ranges:
        assert current.register.assigned
        substitute(current.references, current.register, current.register.assigned)
    if allocator.splitter:
        from diybench.compiler.i386.allocation.spill_code import colour_slots, insert_spill_code

        insert_spill_code(routine, live, ranges)
        colour_slots(routine, allocator.splitter.spilled)
