"""Preheader insertion: gives each loop one entry that leads nowhere else, for what runs once."""

from diybench.compiler.analysis.loops import Loops, loops_of
from diybench.compiler.ir import Function
from diybench.compiler.passes.utils.editing import split_predecessors


def add_preheaders(function: Function, loops: Loops) -> bool:
    count = len(function.blocks)
    for loop in loops.inner_first:
        entries = loops.entries(loop)
        if len(entries) > 1 or len(entries[0].successors) > 1:
            split_predecessors(function, entries, loop.header, "preheader")
    return len(function.blocks) > count


def with_preheaders(function: Function) -> Loops:
    loops = loops_of(function)
    return loops_of(function) if add_preheaders(function, loops) else loops
