"""Removes a load of what was just loaded or stored, and a store that is soon overwritten.

What is known flows down the dominator tree, less whatever may be written on the way. Nothing is
remembered across a call, where keeping a value costs as much as loading it again. This extends
`simplify`, since one load that goes often shows the address of the next to be an old one.
"""

from __future__ import annotations

from diybench.compiler.analysis.aliases import EVERYWHERE, Memory, Place, Statics
from diybench.compiler.analysis.loops import Loops, loops_of
from diybench.compiler.ir import Block, Function, Instruction, Op, Type, Value
from diybench.compiler.ir.program import LOADS, STORES, access_type
from diybench.compiler.passes.promote import as_loaded
from diybench.compiler.passes.simplify import Simplifier
from diybench.compiler.passes.utils.editing import Code

_MOST_REMEMBERED = 12
_LONGEST_UPDATE = 8

_Known = dict[Place, Instruction]
"""The last access to each place that has not changed since."""


def run(function: Function, statics: Statics) -> bool:
    return (Simplifier(function) if statics.volatile else _Forwarder(function, statics)).run()


def _written_on_the_way(loops: Loops, memory: Memory) -> dict[Block, int]:
    """For each block, the regions that may change between its immediate dominator and it."""
    dominators = loops.dominators
    between: dict[Block, int] = {}
    for block in dominators.reverse_postorder:
        passed = {dominators.parent.get(block)}
        loop = loops.innermost.get(block)
        latches = set(loop.latches) if loop and loop.header is block else ()
        regions = memory.written_in(loop.blocks) if loop and latches else 0
        for source in dominators.predecessors[block]:
            if source in latches:
                continue
            if source not in between:
                regions = EVERYWHERE  # A cycle with several entries.
            while source not in passed and regions != EVERYWHERE:
                passed.add(source)
                regions |= memory.writes[source] | between[source]
                source = dominators.parent[source]
        between[block] = regions
    return between


class _Forwarder(Simplifier):
    def __init__(self, function: Function, statics: Statics) -> None:
        super().__init__(function)
        self._statics = statics
        self._memory = Memory(self._dominators.preorder, statics)
        self._on_the_way = _written_on_the_way(loops_of(function), self._memory)
        self._updates = _updating_loads(function)
        self._known_after: dict[Block | None, _Known] = {None: {}}
        self._known: _Known = {}
        self._unseen: _Known = {}
        """This block's stores that cannot fault, and that nothing has had a chance to read."""
        self._overwritten: set[Instruction] = set()

    def visit(self, block: Block) -> None:
        inherited = self._known_after[self._dominators.parent.get(block)]
        lost = self._on_the_way[block]
        self._known = {place: each for place, each in inherited.items() if not place.regions & lost}
        self._known_after[block], self._unseen = self._known, {}
        super().visit(block)
        if self._overwritten:
            block.instructions = [i for i in block.instructions if i not in self._overwritten]
            self._overwritten = set()

    def add(self, instruction: Instruction) -> Value | None:
        op = instruction.op
        if op in LOADS and (value := self._load(instruction)):
            return value
        value = super().add(instruction)
        if op in STORES:
            self._store(instruction)
        elif op is Op.CALL:
            self._known.clear()
            self._unseen.clear()
        elif value is instruction.result:
            self._memory.note(instruction)
        return value

    def _load(self, load: Instruction) -> Value | None:
        place = self._memory.place(load)
        earlier = self._known.get(place)
        is_wanted = place in self._unseen or load not in self._updates
        if earlier and is_wanted and access_type(load) is access_type(earlier):
            value, code = earlier.result or earlier.args[1], Code(load.location)
            if earlier.op is not load.op:
                value = as_loaded(load.op, value, code)
            self._add_all(code.instructions)
            return self._resolve(value)
        _forget(self._unseen, place)
        _remember(self._known, place, load)
        return None

    def _store(self, store: Instruction) -> None:
        place = self._memory.place(store)
        if place in self._unseen:
            self._overwritten.add(self._unseen[place])
        if self._statics.is_variable(store):
            _remember(self._unseen, place, store)
        _forget(self._known, place)
        _remember(self._known, place, store)


def _updating_loads(function: Function) -> set[Instruction]:
    """Those that begin `x := x + y`, which is one instruction if the load stays."""
    found: set[Instruction] = set()
    for block in function.blocks:
        code = block.instructions
        for place, store in enumerate(code):
            if store.op is Op.STORE and store.args[1].type is Type.I32:
                recent = code[max(0, place - _LONGEST_UPDATE) : place]
                step = next((each for each in recent if each.result is store.args[1]), None)
                if step and step.op in (Op.ADD, Op.SUB):
                    found.update(
                        each
                        for each in recent
                        if each.op is Op.LOAD
                        and each.result in step.args
                        and each.args[0] == store.args[0]
                    )
    return found


def _remember(known: _Known, place: Place, access: Instruction) -> None:
    known[place] = access
    if len(known) > _MOST_REMEMBERED:
        del known[next(iter(known))]


def _forget(known: _Known, changed: Place) -> None:
    for place in [each for each in known if each.overlaps(changed)]:
        del known[place]
