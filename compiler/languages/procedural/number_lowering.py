"""Lowers arithmetic, comparison and conversion of numbers, whose operands are already in IR."""

from diybench.compiler import ir
from diybench.compiler.ir import Address, Const, Op, Value, integer
from diybench.compiler.ir.program import UNSIGNED
from diybench.compiler.languages.common.lowering.operators import OPERATIONS
from diybench.compiler.languages.procedural.emitter import F32, F64, I32, Emitter, ir_type
from diybench.compiler.languages.procedural.types import Kind, Type

_UNSIGNED = {**UNSIGNED, Op.DIV: Op.UDIV, Op.REM: Op.UREM}


class NumberLowering(Emitter):
    def operate(self, operator: str, kind: Kind, left: Value, right: Value) -> Value:
        build = self.builder
        if operator == "digits":
            return build.call(I32, Address("arithmetic.leading_digits"), left, right)
        if operator == "places":
            return self.library("arithmetic.round", left, right, result=F32)
        op = OPERATIONS[operator]
        if kind is Kind.UNSIGNED:
            op = _UNSIGNED.get(op, op)
        elif kind is Kind.FLOAT and op is Op.REM:
            # The remainder of two floats is exact as a float too.
            operands = self.as_double(left), self.as_double(right)
            return build.call(left.type, Address("arithmetic.remainder"), *operands)
        elif kind is Kind.SIGNED and op in (Op.DIV, Op.REM):
            return self._divide(op, left, right)
        return build.binary(op, left, right)

    def _divide(self, op: Op, left: Value, right: Value) -> Value:
        """The minimum divided by -1 wraps, as all else does, though the processor would fault."""
        build, minus_one = self.builder, Const(left.type, -1)
        if isinstance(right, Const) and right != minus_one:
            return build.binary(op, left, right)
        return self.choose(
            build.binary(Op.NE, right, minus_one),
            lambda: build.binary(op, left, right),
            lambda: build.emit(Op.NEG, left.type, left) if op is Op.DIV else Const(left.type, 0),
        )

    def as_double(self, value: Value) -> Value:
        return value if value.type is F64 else self.builder.emit(Op.FCONV, F64, value)

    def resize(self, value: Value, type: ir.Type, signed: bool) -> Value:
        if value.type is type:
            return value
        if isinstance(value, Const):
            return Const(type, value.value if signed else int(value.value) % (1 << 32))
        op = Op.TRUNC if type is I32 else Op.SEXT if signed else Op.ZEXT
        return self.builder.emit(op, type, value)

    def convert(self, value: Value, source: Type, target: Type) -> Value:
        build, type = self.builder, ir_type(target)
        if target.kind is Kind.BOOLEAN:
            return build.binary(Op.NE, value, Const(value.type, 0))
        if source.kind is Kind.FLOAT:
            if target.kind is Kind.FLOAT:
                return value if value.type is type else build.emit(Op.FCONV, type, value)
            return self._truncate(self.as_double(value), target)
        if target.kind is Kind.FLOAT:
            return build.emit(Op.UTOF if source.kind is Kind.UNSIGNED else Op.ITOF, type, value)
        value = self.resize(value, type, source.kind is Kind.SIGNED)
        if target.kind is Kind.CHARACTER:
            return build.binary(Op.AND, value, integer(0xFF))
        return value

    def _truncate(self, value: Value, target: Type) -> Value:
        """What does not fit becomes the nearest that does, and a NaN becomes 0.

        FTOI is signed, and gives just the highest bit for all of those. Masks put that right.
        """
        build, type = self.builder, ir_type(target)

        def where(op: Op, other: Value) -> Value:
            holds = build.emit(Op.NEG, I32, build.binary(op, value, other))
            return self.resize(holds, type, signed=True)

        result = build.emit(Op.FTOI, type, value)
        too_large = where(Op.GE, Const(F64, target.highest + 1))
        if target.kind is Kind.SIGNED:
            return build.binary(
                Op.AND, build.binary(Op.XOR, result, too_large), where(Op.EQ, value)
            )
        highest_bit = Const(F64, (target.highest + 1) // 2)
        other_bits = build.emit(Op.FTOI, type, build.binary(Op.SUB, value, highest_bit))
        other_bits = build.binary(Op.AND, other_bits, where(Op.GE, highest_bit))
        result = build.binary(Op.OR, build.binary(Op.OR, result, other_bits), too_large)
        return build.binary(Op.AND, result, where(Op.GT, Const(F64, 0)))
