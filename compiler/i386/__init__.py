"""The i386 back end: from the IR to NASM text. It knows nothing of any language.

Each function goes through instruction selection, register allocation and frame lowering, at every
level. Level 0 does no more, and has an ebp frame and cdecl throughout.
"""

from diybench.compiler.analysis.cfg import is_huge
from diybench.compiler.i386 import layout
from diybench.compiler.i386.allocation import allocate_registers
from diybench.compiler.i386.conventions import Conventions
from diybench.compiler.i386.copy_propagation import propagate_copies
from diybench.compiler.i386.frame import Frame
from diybench.compiler.i386.loop_nest import LoopNest
from diybench.compiler.i386.machine import Routine
from diybench.compiler.i386.opcodes import PROBING
from diybench.compiler.i386.peephole import drop_repeated_comparisons, run_peepholes
from diybench.compiler.i386.selection import select
from diybench.compiler.i386.shrink_wrap import frameless_blocks, separate_early_exits
from diybench.compiler.i386.two_address import make_two_address
from diybench.compiler.i386.writer import Writer
from diybench.compiler.ir import Module

__all__ = ["generate"]


def generate(module: Module, level: int) -> str:
    conventions, writer = Conventions(module, optimising=level > 0), Writer(module)
    for function in conventions.callees_first:
        optimising = level > 0 and not is_huge(function)
        routine, nest = select(function, conventions, writer.floats, optimising)
        if optimising:
            _finish_optimised(routine, nest)
            conventions.record_clobbers(routine)
        else:
            _finish_unoptimised(routine, nest)
        writer.add(routine)
        for block in routine.blocks:
            block.instructions.clear()  # Blocks form cycles, which wait for the garbage collector.
    return writer.text(level)


def _finish_unoptimised(routine: Routine, nest: LoopNest) -> None:
    allocate_registers(routine, nest)
    make_two_address(routine)
    layout.bypass_empty_blocks(routine)
    Frame(routine).build([], merge_pops=False)
    layout.place_edge_blocks(routine)
    _probe_stack(routine)


def _finish_optimised(routine: Routine, nest: LoopNest) -> None:
    allocate_registers(routine, separate_early_exits(routine, nest))
    make_two_address(routine)
    propagate_copies(routine)
    layout.bypass_empty_blocks(routine)
    layout.duplicate_returns(routine)
    frame = Frame(routine)
    frame.build(frameless_blocks(routine, frame.saved), merge_pops=True)
    layout.place_edge_blocks(routine)
    run_peepholes(routine)
    _probe_stack(routine)
    layout.duplicate_jump_targets(routine)
    drop_repeated_comparisons(routine)


def _probe_stack(routine: Routine) -> None:
    if any(i.opcode in PROBING for block in routine.blocks for i in block.instructions):
        from diybench.compiler.i386.stack_probes import expand_probes

        expand_probes(routine)
