"""Phi elimination: turns a block's phis into a parallel copy on each edge that leads to it.

A copy waits until nothing still needs the register that it overwrites; most vanish in coalescing.
Requires critical edges to be split. Preserves that all the phis take their values at once.
"""

from collections import Counter
from collections.abc import Mapping

from diybench.compiler import ir
from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.operands import Operand, Register
from diybench.compiler.i386.selection.emitter import Emitter

Incoming = dict[ir.Temp, ir.Value]


def incoming_values(function: ir.Function) -> dict[tuple[ir.Block, ir.Block], Incoming]:
    """For each edge into a block with phis, the value that each of them takes."""
    edges: dict[tuple[ir.Block, ir.Block], Incoming] = {}
    for block in function.blocks:
        for phi in block.phis:
            assert phi.result
            for source, value in zip(phi.blocks, phi.args, strict=True):
                edges.setdefault((source, block), {})[phi.result] = value
    return edges


def copy_in_parallel(emitter: Emitter, incoming: Mapping[ir.Temp, ir.Value]) -> None:
    waiting: dict[Register, Register] = {}
    constants: list[tuple[Register, Operand]] = []
    for phi, value in incoming.items():
        for target, source in zip(emitter.registers_of(phi), emitter.parts(value), strict=True):
            if not isinstance(source, Register):
                constants.append((target, source))
            elif source is not target:
                waiting[target] = source
    readers = Counter(waiting.values())

    def copy_chain(target: Register) -> None:
        while target in waiting and not readers[target]:
            source = waiting.pop(target)
            emitter.move(target, source, target.type)
            readers[source] -= 1
            target = source

    for target in list(waiting):
        copy_chain(target)
    # Only cycles are left. A temporary turns a cycle into a chain.
    for target in list(waiting):
        if target in waiting:
            source = waiting.pop(target)
            aside = emitter.compute(opcodes.MOVE[target.type], source, type=target.type)
            readers[source] -= 1
            copy_chain(source)
            emitter.move(target, aside, target.type)
    for target, constant in constants:
        emitter.move(target, constant, target.type)
