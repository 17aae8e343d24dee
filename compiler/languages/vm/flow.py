"""Divides a program into basic blocks, and finds how high the stack is at the start of each.

Where every path to a block agrees on the height, as in all of progz's listings, the compiled code
needs no stack pointer. Blocks are known by the position of their first instruction.
"""

from itertools import pairwise, takewhile

from diybench.compiler.languages.progz.machine import MAX_CELLS
from diybench.compiler.languages.vm.instructions import Instruction, Program

SPARE_CELLS = 1 << 20

_ENDS_BLOCK = frozenset({"jump", "jz", "call", "return", "stop"})

# Two more nodes of the graph: on the way to whatever a computed `call` runs, and back from any.
_CALLED, _RETURNED = -1, -2


class Flow:
    def __init__(self, program: Program) -> None:
        code = program.instructions
        self.labels = {label.name: label.position for label in program.labels}
        starts = {*self.labels.values(), len(code)}
        starts.update(index + 1 for index, step in enumerate(code) if step.name in _ENDS_BLOCK)
        self.prologue = tuple(
            takewhile(lambda step: step.name in ("pushi", "pushn"), code[: min(starts)])
        )
        """The pushes that open the program and that nothing jumps into: its declarations."""
        starts.update((0, len(self.prologue)))
        self.blocks = {start: code[start:end] for start, end in pairwise(sorted(starts))}
        reserved = sum(step.growth for step in code if step.name in ("pushi", "pushn"))
        self.capacity = min(reserved, MAX_CELLS) + SPARE_CELLS
        self.heights = self._find_heights()
        """None where the height varies. A block that is never reached is left out."""

    def arrays(self) -> dict[int, int]:
        """The length of each array that the prologue declares, by its first cell."""
        lengths, cell = {}, 0
        for instruction in self.prologue:
            if instruction.name == "pushn" and instruction.number:
                lengths[cell] = instruction.number
            cell += instruction.growth
        return lengths

    def after(self, start: int) -> int:
        return start + len(self.blocks[start])

    def target(self, instruction: Instruction) -> int:
        return self.labels[instruction.label]

    def routine(self, entry: int) -> list[int]:
        """The blocks that can run from `entry` on, before its `return`."""
        reached, pending = {entry}, [entry]
        while pending:
            new = set(self._successors(pending.pop())) - reached
            reached |= new
            pending += new
        return sorted(reached)

    def _successors(self, start: int) -> list[int]:
        last = self.blocks[start][-1]
        onwards = [] if last.name in ("jump", "return", "stop") else [self.after(start)]
        return [*onwards, self.target(last)] if last.name in ("jump", "jz") else onwards

    def _find_heights(self) -> dict[int, int | None]:
        edges = self._edges()
        heights: dict[int, int | None] = {0: 0}
        pending = [0]
        while pending:
            node = pending.pop()
            height = heights[node]
            if height is not None:
                height += sum(step.growth for step in self.blocks.get(node, ()))
                if not 0 <= height <= self.capacity:
                    continue  # Lowering reports it, and what follows would only be cascades.
            for successor in edges[node]:
                merged = height if heights.get(successor, height) == height else None
                if successor not in heights or heights[successor] != merged:
                    heights[successor] = merged
                    pending.append(successor)
        return heights

    def _edges(self) -> dict[int, list[int]]:
        """Where control can go next, into and out of subroutines too."""
        edges: dict[int, list[int]] = {_CALLED: [], _RETURNED: []}
        for start, block in self.blocks.items():
            edges[_CALLED] += [self.target(step) for step in block if step.name == "pusha"]
            match block[-2:]:
                case [Instruction("pusha") as address, Instruction("call")]:
                    edges[start] = [self.target(address)]
                case [*_, Instruction("call")]:
                    edges[start] = [_CALLED]
                case [*_, Instruction("return")]:
                    edges[start] = [_RETURNED]
                case _:
                    edges[start] = self._successors(start)
            if block[-1].name == "call":
                edges[_RETURNED].append(self.after(start))
        return edges
