"""Redundant-load elimination, store-to-load forwarding and local dead-store elimination.

Available values flow down the dominator tree, less what may be written on the way. None is kept
across a call, where spilling costs as much as loading again. Values are numbered on the way,
since removing one load often shows the address of the next to be an old one.
Requires alias analysis. Preserves faults, and every access in a program that handles signals.
"""

from diybench.compiler.analysis.alias_analysis import (
    EVERYWHERE,
    AliasAnalysis,
    GlobalUsage,
    MemoryLocation,
)
from diybench.compiler.analysis.loops import Loops, loops_of
from diybench.compiler.ir import Block, Function, Instruction, Module, Op, Type
from diybench.compiler.ir.program import LOADS, STORES, access_type
from diybench.compiler.passes.mem2reg import as_loaded
from diybench.compiler.passes.simplify import ValueNumbering
from diybench.compiler.passes.utils.editing import InstructionBuffer

_MOST_REMEMBERED = 12
_LONGEST_UPDATE = 8

_Accesses = dict[MemoryLocation, Instruction]
"""The last access to each location that has not changed since."""


def run(module: Module, functions: list[Function]) -> list[Function]:
    usage = GlobalUsage(module)
    return [] if usage.volatile else [f for f in functions if _Elimination(f, usage).run()]


def _written_on_the_way(loops: Loops, aliases: AliasAnalysis) -> dict[Block, int]:
    """For each block, the regions that may change between its immediate dominator and it."""
    dominators = loops.dominators
    between: dict[Block, int] = {}
    for block in dominators.reverse_postorder:
        passed = {dominators.parent.get(block)}
        loop = loops.innermost.get(block)
        latches = set(loop.latches) if loop and loop.header is block else ()
        regions = aliases.written_in(loop.blocks) if loop and latches else 0
        for source in dominators.predecessors[block]:
            if source in latches:
                continue
            if source not in between:
                regions = EVERYWHERE  # A cycle with several entries.
            while source not in passed and regions != EVERYWHERE:
                passed.add(source)
                regions |= aliases.writes[source] | between[source]
                source = dominators.parent[source]
        between[block] = regions
    return between


class _Elimination:
    def __init__(self, function: Function, usage: GlobalUsage) -> None:
        self._usage = usage
        self._loops = loops_of(function)
        self._numbering = ValueNumbering(function)
        self._aliases = AliasAnalysis(self._loops.dominators.preorder, usage)
        self._updates = _updating_loads(function)
        self._available: _Accesses = {}
        self._unread: _Accesses = {}
        """This block's stores that cannot fault, and that nothing may have read yet."""
        self._dead_stores: set[Instruction] = set()
        self._changed = False

    def run(self) -> bool:
        killed = _written_on_the_way(self._loops, self._aliases)
        available_after: dict[Block | None, _Accesses] = {None: {}}
        for block, instructions in self._numbering.rebuild_blocks():
            inherited = available_after[self._loops.dominators.parent.get(block)].items()
            self._available = {at: i for at, i in inherited if not at.regions & killed[block]}
            available_after[block], self._unread = self._available, {}
            for instruction in instructions:
                self._visit(instruction)
            if self._dead_stores:
                block.instructions = [i for i in block.instructions if i not in self._dead_stores]
                self._dead_stores, self._changed = set(), True
        return self._changed

    def _visit(self, instruction: Instruction) -> None:
        if instruction.op in LOADS:
            self._load(instruction)
        value = self._numbering.add(instruction)
        if instruction.op in STORES:
            self._store(instruction)
        elif instruction.op is Op.CALL:
            self._available.clear()
            self._unread.clear()
        elif value is instruction.result:
            self._aliases.note(instruction)

    def _load(self, load: Instruction) -> None:
        """Turn it into a copy, if its value is available."""
        load.args[0] = self._numbering.resolve(load.args[0])
        location = self._aliases.location(load)
        earlier = self._available.get(location)
        is_wanted = location in self._unread or load not in self._updates
        if earlier and is_wanted and access_type(load) is access_type(earlier):
            value, code = earlier.result or earlier.args[1], InstructionBuffer(load.location)
            if earlier.op is not load.op:
                value = as_loaded(load.op, value, code)
            for instruction in code.instructions:
                self._numbering.add(instruction)
            load.op, load.args, self._changed = Op.COPY, [value], True
        else:
            _kill(self._unread, location)
            _remember(self._available, location, load)

    def _store(self, store: Instruction) -> None:
        location = self._aliases.location(store)
        if location in self._unread:
            self._dead_stores.add(self._unread[location])
        if self._usage.is_variable(store):
            _remember(self._unread, location, store)
        _kill(self._available, location)
        _remember(self._available, location, store)


def _updating_loads(function: Function) -> set[Instruction]:
    """The loads that begin `x := x + y`, which is one instruction if the load stays."""
    found: set[Instruction] = set()
    for block in function.blocks:
        code = block.instructions
        for index, store in enumerate(code):
            if store.op is Op.STORE and store.args[1].type is Type.I32:
                recent = code[max(0, index - _LONGEST_UPDATE) : index]
                step = next((i for i in recent if i.result is store.args[1]), None)
                if step and step.op in (Op.ADD, Op.SUB):
                    loads = (i for i in recent if i.op is Op.LOAD and i.result in step.args)
                    found.update(load for load in loads if load.args[0] == store.args[0])
    return found


def _remember(accesses: _Accesses, location: MemoryLocation, access: Instruction) -> None:
    accesses[location] = access
    if len(accesses) > _MOST_REMEMBERED:
        del accesses[next(iter(accesses))]


def _kill(accesses: _Accesses, changed: MemoryLocation) -> None:
    for location in [old for old in accesses if old.overlaps(changed)]:
        del accesses[location]
