"""Selects comparisons: each sets the flags, and names the condition under which it holds."""

from diybench.compiler import ir
from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.operands import ZERO, Immediate, Memory, Operand
from diybench.compiler.i386.selection.arithmetic import combined
from diybench.compiler.i386.selection.emitter import Emitter
from diybench.compiler.ir import Op, Type
from diybench.compiler.ir.program import COMPARISONS, MIRRORED, UNSIGNED

_CONDITIONS = {
    Op.EQ: "e",
    Op.NE: "ne",
    Op.LT: "l",
    Op.LE: "le",
    Op.GT: "g",
    Op.GE: "ge",
    Op.ULT: "b",
    Op.ULE: "be",
    Op.UGT: "a",
    Op.UGE: "ae",
}
_BYTE_VALUES = {Op.LOAD_U8: range(256), Op.LOAD_S8: range(-128, 128)}
# "Above" is the one order that a NaN fails, so the others are mirrored into it.
_FLOAT_CONDITIONS = {
    Op.EQ: opcodes.FLOAT_EQUAL,
    Op.NE: opcodes.FLOAT_UNEQUAL,
    Op.GT: "a",
    Op.GE: "ae",
}


def test(emitter: Emitter, value: ir.Value) -> str:
    """Set the flags for a branch on `value`."""
    folded = emitter.folding.folded.get(value)
    if folded and folded.op in COMPARISONS:
        return _compare(emitter, folded.op, *folded.args)
    return _compare(emitter, Op.NE, value, ir.Const(Type.I32, 0))


def materialise(emitter: Emitter, instruction: ir.Instruction) -> None:
    """A comparison's result as 0 or 1."""
    condition = _compare(emitter, instruction.op, *instruction.args)
    if condition in (opcodes.FLOAT_EQUAL, opcodes.FLOAT_UNEQUAL):
        zero, joint, parity = condition.split()
        flags = [emitter.compute(opcodes.set_if(part)) for part in (zero, parity)]
        flag = emitter.compute(opcodes.AND if joint == "and" else opcodes.OR, *flags)
    else:
        flag = emitter.compute(opcodes.set_if(condition))
    emitter.emit(opcodes.MOVZX, emitter.result(instruction), flag)


def _compare(emitter: Emitter, op: Op, left: ir.Value, right: ir.Value) -> str:
    if left.type is Type.I64:
        return _compare_pairs(emitter, op, left, right)
    if left.type is Type.I32:
        return _compare_integers(emitter, op, left, right)
    if op not in _FLOAT_CONDITIONS:
        op, left, right = MIRRORED[op], right, left
    emitter.emit(
        opcodes.FLOAT[left.type].compare, emitter.shared_register(left), emitter.operand(right)
    )
    return _FLOAT_CONDITIONS[op]


def _compare_integers(emitter: Emitter, op: Op, left: ir.Value, right: ir.Value) -> str:
    is_fixed = isinstance(left, ir.Const | ir.Address) and not isinstance(right, ir.Const)
    if is_fixed or (_is_byte_in_memory(emitter, right) and left not in emitter.folding.folded):
        op, left, right = MIRRORED.get(op, op), right, left
    folded = emitter.folding.folded.get(left)
    if folded and folded.op is Op.AND:
        mask, value = sorted(folded.args, key=lambda arg: isinstance(arg, ir.Temp))
        emitter.emit(
            opcodes.TEST, *_legalise(emitter, emitter.operand(value), emitter.operand(mask))
        )
    elif _is_byte_in_memory(emitter, left) and (
        condition := _compare_bytes(emitter, op, left, right)
    ):
        return condition
    else:
        emitter.emit(
            opcodes.CMP, *_legalise(emitter, emitter.operand(left), emitter.operand(right))
        )
    return _CONDITIONS[op]


def _compare_pairs(emitter: Emitter, op: Op, left: ir.Value, right: ir.Value) -> str:
    if op in (Op.EQ, Op.NE):
        differences = [
            one if other == ZERO else combined(emitter, opcodes.XOR, one, other)
            for one, other in zip(emitter.parts(left), emitter.parts(right), strict=True)
        ]
        combined(emitter, opcodes.OR, *differences)
        return _CONDITIONS[op]
    # After cmp and sbb the zero flag describes the upper half only, so avoid it.
    if op in (Op.GT, Op.LE, Op.UGT, Op.ULE):
        op, left, right = MIRRORED[op], right, left
    (left_low, left_high), (right_low, right_high) = emitter.parts(left), emitter.parts(right)
    emitter.emit(opcodes.CMP, *_legalise(emitter, left_low, right_low))
    emitter.compute(opcodes.SBB, left_high, right_high)
    return _CONDITIONS[op]


def _is_byte_in_memory(emitter: Emitter, value: ir.Value) -> bool:
    return value in emitter.folding.folded and emitter.folding.folded[value].op in _BYTE_VALUES


def _compare_bytes(emitter: Emitter, op: Op, left: ir.Value, right: ir.Value) -> str | None:
    """Compare a byte in memory, if the other side is known to be such a byte too."""
    load = emitter.folding.folded[left]
    if isinstance(right, ir.Const):
        if right.value not in _BYTE_VALUES[load.op]:
            return None
    elif (other := emitter.folding.definitions.get(right)) is None or other.op is not load.op:
        return None
    second = emitter.operand(right)
    emitter.emit(opcodes.CMP_BYTE, emitter.address(load.args[0]), second)
    return _CONDITIONS[UNSIGNED.get(op, op) if load.op is Op.LOAD_U8 else op]


def _legalise(emitter: Emitter, left: Operand, right: Operand) -> tuple[Operand, Operand]:
    """The operands in a form that cmp and test accept."""
    if isinstance(left, Immediate) or (isinstance(left, Memory) and isinstance(right, Memory)):
        return emitter.in_register(left), right
    return left, right
