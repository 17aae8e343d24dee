"""Instruction selection, by macro expansion with folded operands, onto virtual registers.

Requires SSA form. Preserves the order of blocks and of side effects, and each instruction's line.
"""

from collections.abc import Callable

from diybench.compiler import ir
from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.conventions import Conventions
from diybench.compiler.i386.data import FloatPool
from diybench.compiler.i386.loop_nest import LoopNest
from diybench.compiler.i386.machine import Block, Routine
from diybench.compiler.i386.selection import arithmetic, calls, comparisons, phi_elimination
from diybench.compiler.i386.selection.emitter import Emitter
from diybench.compiler.i386.selection.folding import Folding
from diybench.compiler.i386.selection.post_increment import PostIncrements
from diybench.compiler.ir import Op, Type
from diybench.compiler.ir.program import COMPARISONS, DIVISIONS, LOADS

Rule = Callable[[Emitter, ir.Instruction], None]

_RULES_FOR_ANY_TYPE: dict[Op, Rule] = {
    **dict.fromkeys(LOADS, Emitter.load),
    **dict.fromkeys(COMPARISONS, comparisons.materialise),
    Op.COPY: arithmetic.copy,
    Op.STORE: arithmetic.store,
    Op.STORE_8: arithmetic.store_byte,
    Op.ALLOCA: arithmetic.alloca,
    Op.CALL: calls.call,
}
_RULES_WITHOUT_I64: dict[Op, Rule] = {
    **dict.fromkeys(arithmetic.INTEGER_OPCODES, arithmetic.binary),
    **dict.fromkeys(DIVISIONS, arithmetic.divide),
    **dict.fromkeys((Op.MULHI, Op.UMULHI), arithmetic.multiply_high),
    **dict.fromkeys((Op.ITOF, Op.FTOI, Op.FCONV), arithmetic.convert),
    Op.NEG: arithmetic.negate,
}


def select(
    function: ir.Function, conventions: Conventions, floats: FloatPool, optimising: bool
) -> tuple[Routine, LoopNest]:
    preserved = conventions.of(ir.Address(function.name)).preserved
    frame_pointer = not optimising or any(function.find(Op.ALLOCA))
    routine = Routine(function.name, function.location, preserved, frame_pointer)
    selector = _Selector(function, routine, optimising)
    return routine, selector.run(conventions, floats)


class _Selector:
    """Builds the graph of blocks first, as what may be folded depends on its loops."""

    def __init__(self, function: ir.Function, routine: Routine, optimising: bool) -> None:
        self._function = function
        self._routine = routine
        self._optimising = optimising
        self._incoming = phi_elimination.incoming_values(function)
        self._blocks = {old: Block(old.name, old.terminator.location) for old in function.blocks}
        # The machine block in which each edge's copies go.
        self._edges: dict[tuple[ir.Block, ir.Block], Block] = {}
        routine.blocks = list(self._blocks.values())
        itself = ir.Address(function.name)
        for source, block in self._blocks.items():
            block.successors = [self._blocks[target] for target in source.successors]
            callees = [call.args[0] for call in source.instructions if call.op is Op.CALL]
            block.recursive_calls = callees.count(itself)
        for source, target in self._incoming:
            edge = self._blocks[source]
            if len(source.successors) > 1:
                edge = routine.split_edge(edge, self._blocks[target])
            if optimising and _only_returns(target):
                edge.successors = []
            self._edges[source, target] = edge
        routine.link()

    def run(self, conventions: Conventions, floats: FloatPool) -> LoopNest:
        nest = LoopNest(self._routine)
        # A block that only returned is gone, but still counts as a user of its values.
        order = sorted(self._blocks, key=lambda b: nest.number.get(self._blocks[b], nest.root.end))
        loops = {block: nest.loop_of.get(self._blocks[block], nest.root) for block in order}
        folding = Folding(loops, self._optimising)
        increments = PostIncrements(self._function, folding)
        emitter = Emitter(self._routine, folding, increments, conventions, floats)
        skipped = calls.receive_parameters(emitter, self._function)
        for source in order:
            emitter.block, increments.block = self._blocks[source], source
            if emitter.block in nest.number:
                for instruction in source.instructions[skipped:-1]:
                    if instruction.op is not Op.PHI and instruction.result not in folding.folded:
                        emitter.location = instruction.location
                        _rule_for(instruction)(emitter, instruction)
                        increments.note(instruction, emitter.block.frequency)
                self._terminate(emitter, source)
            skipped = 0
        return nest

    def _terminate(self, emitter: Emitter, source: ir.Block) -> None:
        last = source.terminator
        emitter.location = last.location
        if last.op is Op.BRANCH:
            emitter.block.condition = comparisons.test(emitter, last.args[0])
        elif last.op is Op.RETURN:
            calls.return_value(emitter, last.args[0] if last.args else None)
        elif last.op is Op.UNREACHABLE:
            emitter.emit(opcodes.UD2)
        for target in source.successors:
            if incoming := self._incoming.get((source, target)):
                emitter.block, emitter.location = self._edges[source, target], last.location
                if emitter.block.successors:
                    phi_elimination.copy_in_parallel(emitter, incoming)
                else:
                    emitter.location = target.terminator.location
                    calls.return_value(emitter, *incoming.values())


def _only_returns(block: ir.Block) -> bool:
    """Whether all it does is return a phi, which each predecessor can do for itself."""
    first, last = block.instructions[0], block.terminator
    return len(block.instructions) == 2 and last.op is Op.RETURN and last.args == [first.result]


def _rule_for(instruction: ir.Instruction) -> Rule:
    op = instruction.op
    if op in _RULES_FOR_ANY_TYPE:
        return _RULES_FOR_ANY_TYPE[op]
    assert instruction.result
    if op is not Op.UTOF and Type.I64 not in (instruction.result.type, instruction.args[0].type):
        return _RULES_WITHOUT_I64[op]
    from diybench.compiler.i386.selection import int64

    return int64.RULES[op]
