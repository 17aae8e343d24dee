"""Checks that a module keeps the IR's rules: block shapes, types, phis, dominance and calls."""

from collections import Counter

from diybench.compiler.analysis.cfg import DepthFirstSearch, successors
from diybench.compiler.analysis.dominators import Dominators
from diybench.compiler.ir.printer import Printer
from diybench.compiler.ir.program import TERMINATORS, Block, Function, Instruction, Module, Op
from diybench.compiler.ir.values import Address, Const, Slot, Temp, Type, Value


class VerifyError(Exception):
    """A fault of the compiler, never of the program being compiled."""


_Signature = tuple[Type | None, ...]
"""The result's type, then the operands'."""

_I32, _I64, _F32, _F64 = Type
_INTEGERS = (_I32, _I64)
_FLOATS = (_F32, _F64)
_SIGNATURE_GROUPS: list[tuple[tuple[Op, ...], list[_Signature]]] = [
    ((Op.COPY, Op.NEG), [(t, t) for t in Type]),
    ((Op.ADD, Op.SUB, Op.MUL, Op.DIV), [(t, t, t) for t in Type]),
    ((Op.REM, Op.UDIV, Op.UREM, Op.AND, Op.OR, Op.XOR), [(t, t, t) for t in _INTEGERS]),
    ((Op.SHL, Op.SHR, Op.SAR, Op.MULHI, Op.UMULHI, Op.ALLOCA), [(_I32, _I32, _I32)]),
    ((Op.EQ, Op.NE, Op.LT, Op.LE, Op.GT, Op.GE), [(_I32, t, t) for t in Type]),
    ((Op.ULT, Op.ULE, Op.UGT, Op.UGE), [(_I32, t, t) for t in _INTEGERS]),
    ((Op.SEXT, Op.ZEXT), [(_I64, _I32)]),
    ((Op.TRUNC,), [(_I32, _I64)]),
    ((Op.ITOF, Op.UTOF), [(f, i) for f in _FLOATS for i in _INTEGERS]),
    ((Op.FTOI,), [(i, f) for f in _FLOATS for i in _INTEGERS]),
    ((Op.FCONV,), [(_F32, _F64), (_F64, _F32)]),
    ((Op.LOAD,), [(t, _I32) for t in Type]),
    ((Op.LOAD_U8, Op.LOAD_S8), [(_I32, _I32)]),
    ((Op.STORE,), [(None, _I32, t) for t in Type]),
    ((Op.STORE_8,), [(None, _I32, _I32)]),
    ((Op.JUMP, Op.UNREACHABLE), [(None,)]),
    ((Op.BRANCH,), [(None, _I32)]),
]
_SIGNATURES = {op: signatures for ops, signatures in _SIGNATURE_GROUPS for op in ops}
_TARGET_COUNTS = {Op.JUMP: 1, Op.BRANCH: 2}


def verify(module: Module, *, signatures: bool = True) -> None:
    """Raise a VerifyError that names the first broken rule, and where.

    Calls by name keep to their `signatures` only as lowered: a call through a pointer may pass
    anything, and the optimiser may find out what the pointer is.
    """
    names = [data.name for data in module.data] + [f.name for f in module.functions]
    for name, count in Counter(names).items():
        if count > 1:
            raise VerifyError(f"${name} is defined {count} times")
    functions = {function.name: function for function in module.functions if signatures}
    for function in module.functions:
        _FunctionVerifier(function, functions).run()


class _FunctionVerifier:
    def __init__(self, function: Function, functions: dict[str, Function]) -> None:
        self._function = function
        self._functions = functions
        self._slots = set(function.slots)
        self._definitions: dict[Temp, tuple[Block, int]] = {}

    def run(self) -> None:
        self._check_graph()
        dominators = Dominators(successors(self._function))
        self._collect_definitions()
        for block in self._function.blocks:
            for index, instruction in enumerate(block.instructions):
                self._check_types(block, instruction)
                if instruction.op is not Op.PHI:
                    uses = [(arg, block, index) for arg in instruction.args]
                else:
                    self._check_phi(block, index, dominators.predecessors[block])
                    edges = zip(instruction.args, instruction.blocks, strict=True)
                    uses = [(arg, source, len(source.instructions)) for arg, source in edges]
                for use in uses:
                    if problem := self._unavailable(*use, dominators):
                        raise self._error(block, problem, instruction)

    def _check_graph(self) -> None:
        blocks = self._function.blocks
        known = set(blocks)
        if not blocks or len(known) != len(blocks):
            raise VerifyError(f"${self._function.name} has no blocks, or lists one twice")
        for block in blocks:
            if not block.instructions or block.terminator.op not in TERMINATORS:
                raise self._error(block, "the block has no terminator")
            for instruction in block.instructions:
                if instruction.op in TERMINATORS and instruction is not block.terminator:
                    raise self._error(block, "a terminator before the block's end", instruction)
                count = _TARGET_COUNTS.get(instruction.op, 0)
                found = (len(instruction.blocks), len(set(instruction.blocks)))
                if instruction.op is not Op.PHI and found != (count, count):
                    raise self._error(block, f"expected {count} distinct targets", instruction)
            if blocks[0] in block.successors or not known.issuperset(block.successors):
                raise self._error(block, "a jump to the entry or out of the function")
        reached = DepthFirstSearch(successors(self._function)).numbers
        for block in blocks:
            if block not in reached:
                raise self._error(block, "the block cannot be reached")

    def _collect_definitions(self) -> None:
        for parameter in self._function.parameters:
            self._definitions[parameter] = (self._function.blocks[0], -1)
        for block in self._function.blocks:
            for index, instruction in enumerate(block.instructions):
                if instruction.result in self._definitions:
                    raise self._error(block, "the result is defined twice", instruction)
                if instruction.result:
                    self._definitions[instruction.result] = (block, index)

    def _check_phi(self, block: Block, index: int, sources: list[Block]) -> None:
        phi = block.instructions[index]
        if index and block.instructions[index - 1].op is not Op.PHI:
            raise self._error(block, "a phi after an ordinary instruction", phi)
        if not 0 < len(phi.args) == len(phi.blocks) == len(sources) or {*phi.blocks} != {*sources}:
            raise self._error(block, "a phi needs one operand for each predecessor", phi)

    def _unavailable(self, value: Value, block: Block, index: int, dominators: Dominators) -> str:
        """Why `value` cannot be used at this place, if it cannot."""
        if isinstance(value, Slot) and value not in self._slots:
            return "the slot is not one of the function's"
        if not isinstance(value, Temp):
            return ""
        if value not in self._definitions:
            return "an operand is never defined"
        defining, position = self._definitions[value]
        comes_first = (
            position < index if defining is block else dominators.dominates(defining, block)
        )
        return "" if comes_first else "an operand's definition does not dominate its use"

    def _check_types(self, block: Block, instruction: Instruction) -> None:
        op, args = instruction.op, instruction.args
        result = instruction.result.type if instruction.result else None
        types = [arg.type for arg in args]
        if op is Op.PHI:
            fits = set(types) <= {result}
        elif op is Op.RETURN:
            fits = not result and types == list(filter(None, [self._function.result]))
        elif op is Op.CALL:
            fits = types[:1] == [_I32] and self._call_fits(args[0], result, types[1:])
        else:
            fits = (result, *types) in _SIGNATURES[op]
        if not fits:
            raise self._error(block, "wrong types, or wrong number of operands", instruction)
        if op is Op.ALLOCA and not isinstance(args[1], Const):
            raise self._error(block, "the element size is not a constant", instruction)

    def _call_fits(self, target: Value, result: Type | None, types: list[Type]) -> bool:
        """Only a direct call within the module has a signature to keep to."""
        if not isinstance(target, Address) or target.offset or target.symbol not in self._functions:
            return True
        callee = self._functions[target.symbol]
        return result is callee.result and types == [p.type for p in callee.parameters]

    def _error(self, block: Block, problem: str, at: Instruction | None = None) -> VerifyError:
        printer = Printer(self._function)
        place = f"${self._function.name}, {printer.name(block)}"
        return VerifyError(f"{place}: {problem}" + (f": {printer.instruction(at)}" if at else ""))
