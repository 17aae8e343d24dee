"""Algebraic simplification. Each identity holds under wrap-around, and for every float.

A rule gives the value that the instruction equals, or None, having perhaps rewritten it in
place. In canonical form a constant is on the right, and is added rather than subtracted.
"""

import math
from collections.abc import Callable

from diybench.compiler.analysis.constant_folding import evaluate
from diybench.compiler.ir import Address, Const, Instruction, Op, Temp, Type, Value
from diybench.compiler.ir.program import (
    COMMUTATIVE,
    COMPARISONS,
    CONVERSIONS,
    MIRRORED,
    NEGATED,
    UNSIGNED,
)
from diybench.compiler.ir.values import integer_of
from diybench.runtime.integers import signed

_SHIFTS = (Op.SHL, Op.SHR, Op.SAR)
_IDENTITIES = {
    **dict.fromkeys((Op.ADD, Op.OR, Op.XOR, *_SHIFTS), 0),
    **dict.fromkeys((Op.MUL, Op.DIV, Op.UDIV), 1),
    Op.AND: -1,
}
_GIVES_ZERO = {Op.MUL: 0, Op.AND: 0, Op.REM: 1, Op.UREM: 1}
_REFLEXIVE = (Op.EQ, Op.LE, Op.GE, Op.ULE, Op.UGE)
_SWAPPABLE = COMMUTATIVE | COMPARISONS
_SIGN_BIT = 1 << 31
_ZERO = Const(Type.I32, 0)


class Algebra:
    """`add` puts a new instruction ahead of the one being simplified, and gives its value."""

    def __init__(self, add: Callable[[Instruction], Value | None]) -> None:
        self.definitions: dict[Value, Instruction] = {}
        self.in_block: set[Value] = set()
        self._add = add

    def simplify(self, instruction: Instruction) -> Value | None:
        rule = _RULES.get(instruction.op)
        if rule is None:
            return None
        args, result = instruction.args, instruction.result
        if result and type(first := args[0]) is Const:
            if type(last := args[-1]) is Const:
                return evaluate(instruction.op, result.type, (first, last)[: len(args)])
            if instruction.op in _SWAPPABLE:
                instruction.op = MIRRORED.get(instruction.op, instruction.op)
                args.reverse()
        return rule(self, instruction)

    def _operands(self, value: Value, op: Op) -> list[Value] | None:
        """Those of the instruction that defines the value, if it is an `op`."""
        definition = self.definitions.get(value) if type(value) is Temp else None
        return definition.args if definition and definition.op is op else None

    def _rewrite_as(self, instruction: Instruction, op: Op, *args: Value) -> Value | None:
        instruction.op, instruction.args = op, list(args)
        return self.simplify(instruction)

    def _emit(self, before: Instruction, op: Op, left: Value, right: int) -> Value:
        args = (left, Const(left.type, right))
        value = self._add(Instruction(op, Temp(left.type), args, before.location))
        assert value
        return value

    def _copy(self, instruction: Instruction) -> Value | None:
        return instruction.args[0]

    def _negation(self, instruction: Instruction) -> Value | None:
        inner = self._operands(instruction.args[0], Op.NEG)
        return inner[0] if inner else None

    def _conversion(self, instruction: Instruction) -> Value | None:
        value = instruction.args[0]
        if instruction.op is Op.TRUNC:
            inner = self._operands(value, Op.SEXT) or self._operands(value, Op.ZEXT)
            return inner[0] if inner else None
        if instruction.op is Op.ITOF and (inner := self._operands(value, Op.SEXT)):
            instruction.args[0] = inner[0]
        return None

    def _arithmetic(self, instruction: Instruction) -> Value | None:
        op, (left, right) = instruction.op, instruction.args
        if left.type.is_float:
            return self._float_arithmetic(instruction)
        if type(right) is Const:
            return self._with_constant(instruction, right)
        if left is right and op in (Op.SUB, Op.XOR, Op.AND, Op.OR):
            return left if op in (Op.AND, Op.OR) else Const(left.type, 0)
        if op is Op.ADD:
            for one, other in ((left, right), (right, left)):
                if (inner := self._operands(one, Op.SUB)) and inner[1] is other:
                    return inner[0]
                if inner := self._operands(one, Op.NEG):
                    return self._rewrite_as(instruction, Op.SUB, other, inner[0])
        elif op is Op.SUB:
            if integer_of(left) == 0:
                return self._rewrite_as(instruction, Op.NEG, right)
            if (inner := self._operands(left, Op.ADD)) and right in inner:
                return inner[1 - inner.index(right)]
            if inner := self._operands(right, Op.NEG):
                return self._rewrite_as(instruction, Op.ADD, left, inner[0])
        return None

    def _with_constant(self, instruction: Instruction, constant: Const) -> Value | None:
        op, left, amount = instruction.op, instruction.args[0], int(constant.value)
        if op is Op.SUB:
            return self._rewrite_as(instruction, Op.ADD, left, Const(left.type, -amount))
        if amount == _IDENTITIES.get(op):
            return left
        if amount == _GIVES_ZERO.get(op):
            return Const(left.type, 0)
        if op is Op.MUL and amount == -1:
            return self._rewrite_as(instruction, Op.NEG, left)
        if op is Op.UREM and _is_power_of_two(amount):
            return self._rewrite_as(instruction, Op.AND, left, Const(left.type, amount - 1))
        if op is Op.ADD and type(left) is Address:
            return Address(left.symbol, signed(left.offset + amount))
        inner = self._operands(left, Op.SAR) if op is Op.MUL else None
        if inner and (count := integer_of(inner[1])) is not None and amount == 1 << count % 32:
            return self._rewrite_as(instruction, Op.AND, inner[0], Const(left.type, -amount))
        inner = self._operands(left, op) if op in COMMUTATIVE else None
        if inner and type(inner[1]) is Const:
            combined = evaluate(op, left.type, (inner[1], constant))
            # Across blocks, reassociation would lengthen the inner operand's live range.
            if combined and (left in self.in_block or combined.value == _IDENTITIES[op]):
                return self._rewrite_as(instruction, op, inner[0], combined)
        return None

    def _float_arithmetic(self, instruction: Instruction) -> Value | None:
        op, (left, right) = instruction.op, instruction.args
        if type(right) is not Const:
            return None
        if op is Op.MUL and right.value == 1:
            return left
        if op is Op.MUL and right.value == 2:
            return self._rewrite_as(instruction, Op.ADD, left, left)
        fraction, exponent = math.frexp(right.value)
        if op is Op.DIV and abs(fraction) == 0.5 and abs(exponent) < 100:  # An exact reciprocal.
            return self._rewrite_as(instruction, Op.MUL, left, Const(left.type, 1 / right.value))
        return None

    def _comparison(self, instruction: Instruction) -> Value | None:
        op, (left, right) = instruction.op, instruction.args
        if left.type.is_float:
            return None
        if left == right:
            return Const(Type.I32, op in _REFLEXIVE)
        if left.type is Type.I64:
            # Sign extension keeps both orders. After zero extension, signed order is unsigned.
            for extension, order in ((Op.SEXT, op), (Op.ZEXT, UNSIGNED.get(op, op))):
                one, other = self._narrowed(left, extension), self._narrowed(right, extension)
                if one and other:
                    return self._rewrite_as(instruction, order, one, other)
        if op not in (Op.EQ, Op.NE) or (amount := integer_of(right)) is None:
            return None
        inner = self.definitions.get(left)
        if inner and inner.op in COMPARISONS and amount in (0, 1):
            if (op is Op.EQ) == (amount == 1):
                return left
            if not inner.args[0].type.is_float:
                return self._rewrite_as(instruction, NEGATED[inner.op], *inner.args)
        instruction.args[0] = self._remainder_as_mask(instruction, left, amount)
        return None

    def _narrowed(self, value: Value, extension: Op) -> Value | None:
        """The I32 that extends to this I64."""
        if type(value) is Const:
            narrow = Const(Type.I32, value.value)
            return narrow if evaluate(extension, Type.I64, [narrow]) == value else None
        inner = self._operands(value, extension)
        return inner[0] if inner else None

    def _remainder_as_mask(self, test: Instruction, value: Value, compared: int) -> Value:
        """To compare a remainder by a power of two, a few bits of the dividend are enough."""
        inner = self._operands(value, Op.REM)
        divisor = (inner and integer_of(inner[1])) or 0
        if inner and _is_power_of_two(divisor):
            if compared == 0:
                return self._emit(test, Op.AND, inner[0], divisor - 1)
            if compared > 0 and value.type is Type.I32:
                return self._emit(test, Op.AND, inner[0], _SIGN_BIT | divisor - 1)
        return value

    def _branch(self, branch: Instruction) -> Value | None:
        condition = branch.args[0]
        inner = self._operands(condition, Op.EQ)
        if inner and inner[1] == _ZERO:
            branch.args[0] = inner[0]
            branch.blocks.reverse()
        elif (inner := self._operands(condition, Op.NE)) and inner[1] == _ZERO:
            branch.args[0] = inner[0]
        else:
            branch.args[0] = self._remainder_as_mask(branch, condition, 0)
        return None

    def _byte_store(self, store: Instruction) -> Value | None:
        inner = self._operands(store.args[1], Op.AND)
        if inner and integer_of(inner[1]) == 0xFF:
            store.args[1] = inner[0]
        return None


def _is_power_of_two(number: int) -> bool:
    return number > 0 and number.bit_count() == 1


_RULES: dict[Op, Callable[[Algebra, Instruction], Value | None]] = {
    **dict.fromkeys((*_IDENTITIES, *_GIVES_ZERO, Op.SUB, Op.MULHI, Op.UMULHI), Algebra._arithmetic),
    **dict.fromkeys(COMPARISONS, Algebra._comparison),
    **dict.fromkeys(CONVERSIONS, Algebra._conversion),
    Op.COPY: Algebra._copy,
    Op.NEG: Algebra._negation,
    Op.BRANCH: Algebra._branch,
    Op.STORE_8: Algebra._byte_store,
}
