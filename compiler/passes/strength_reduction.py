"""Strength reduction of the addresses in a loop, to a base, a scaled index and a constant.

An addressing mode adds those for free, so `a[i * n + k]` costs no more than `row[k]`. Where none
has the scale, as in `a[k * n + j]`, a pointer becomes a new induction variable.
Requires invariants to be hoisted, and `simplify` afterwards. Preserves the CFG, but for preheaders.
"""

from typing import NamedTuple

from diybench.compiler.analysis.induction_variables import inductions
from diybench.compiler.analysis.loops import Loop, Loops
from diybench.compiler.ir import Block, Const, Function, Instruction, Op, Temp, Type, Value
from diybench.compiler.ir.program import ACCESSES, SCALES
from diybench.compiler.ir.values import integer_of
from diybench.compiler.passes.interface import function_pass
from diybench.compiler.passes.utils.editing import InstructionBuffer
from diybench.compiler.passes.utils.preheaders import with_preheaders
from diybench.runtime.integers import signed

_MOST_FACTORS = 8

_Polynomial = dict[tuple[Value, ...], int]
"""Over loop-invariant values: for each product of them, its coefficient."""


class _Affine(NamedTuple):
    """`variable * scale + offset`, where the scale and the offset are loop-invariant."""

    variable: Value | None
    scale: _Polynomial
    offset: _Polynomial


@function_pass
def run(function: Function) -> bool:
    loops = with_preheaders(function)
    changed = False
    for loop in loops.inner_first:
        changed |= _Rewriter(loop, loops).run()
    return changed


class _Rewriter:
    def __init__(self, loop: Loop, loops: Loops) -> None:
        self._loop = loop
        self._loops = loops
        (self._preheader,) = loops.entries(loop)
        self._setup = InstructionBuffer(self._preheader.terminator.location)
        self._inside = loop.definitions()
        self._inductions = inductions(loop, self._inside)
        self._forms: dict[Value, _Affine] = {}
        self._pointers: dict[tuple[object, ...], Temp] = {}
        self._steps = InstructionBuffer(loop.latches[0].terminator.location)
        self._phis: list[Instruction] = []

    def run(self) -> bool:
        changed = False
        for block in self._loop.blocks:
            if self._loops.innermost[block] is self._loop:
                changed |= self._visit(block)
        self._setup.append_to(self._preheader)
        self._steps.append_to(self._loop.latches[0])
        self._loop.header.instructions[:0] = self._phis
        return changed

    def _visit(self, block: Block) -> bool:
        instructions, block.instructions = block.instructions, []
        for instruction in instructions:
            if instruction.op in ACCESSES:
                if form := self._forms.get(instruction.args[0]):
                    code = InstructionBuffer(instruction.location)
                    instruction.args[0] = self._address(form, block, code) or instruction.args[0]
                    block.instructions += code.instructions
            elif (
                instruction.result
                and instruction.result.type is Type.I32
                and (form := self._combine(instruction))
            ):
                self._forms[instruction.result] = form
            block.instructions.append(instruction)
        return len(block.instructions) > len(instructions)

    def _form(self, value: Value) -> _Affine:
        if (number := integer_of(value)) is not None:
            return _Affine(None, {}, {(): number})
        if value in self._inside:
            return self._forms.get(value) or _Affine(value, {(): 1}, {})
        return _Affine(None, {}, {(value,): 1})

    def _combine(self, instruction: Instruction) -> _Affine | None:
        op, args = instruction.op, instruction.args
        if op is Op.SHL and (count := integer_of(args[1])) is not None:
            op, args = Op.MUL, [args[0], Const(Type.I32, 1 << count % 32)]
        if op not in (Op.ADD, Op.SUB, Op.MUL):
            return None
        left, right = map(self._form, args)
        index = left.variable or right.variable
        if op is Op.MUL:
            varying, fixed = (left, right) if left.variable else (right, left)
            if fixed.variable or (any(fixed.offset) and index not in self._inductions):
                return None
            scale = _times(varying.scale, fixed.offset)
            offset = _times(varying.offset, fixed.offset)
        elif right.variable in (None, index):
            sign = 1 if op is Op.ADD else -1
            scale = _plus(left.scale, right.scale, sign)
            offset = _plus(left.offset, right.offset, sign)
        else:
            return None
        is_small = sum(map(len, [*scale, *offset])) <= _MOST_FACTORS
        return _Affine(index, scale, offset) if index and is_small else None

    def _address(self, form: _Affine, block: Block, code: InstructionBuffer) -> Value | None:
        index, scale, base = form.variable, form.scale, dict(form.offset)
        displacement = base.pop((), 0)
        assert index
        if list(scale) == [()] and scale[()] in SCALES:
            total = code.emit(Op.ADD, code.emit(Op.MUL, index, scale[()]), self._compute(base))
        elif index in self._inductions and self._runs_every_iteration(block):
            key = (index, frozenset(scale.items()), frozenset(base.items()))
            if key not in self._pointers:
                self._pointers[key] = self._make_pointer(index, scale, base)
            total = self._pointers[key]
        else:
            return None
        return code.emit(Op.ADD, total, displacement)

    def _runs_every_iteration(self, block: Block) -> bool:
        return self._loops.dominators.dominates(block, self._loop.latches[0])

    def _make_pointer(self, index: Value, scale: _Polynomial, base: _Polynomial) -> Temp:
        counter, pointer = self._inductions[index], Temp(Type.I32, "pointer")
        start = self._compute(_plus(base, _times(scale, self._form(counter.start).offset), 1))
        step = self._compute(_times(scale, self._form(counter.step).offset))
        args, sources = [start, self._steps.emit(Op.ADD, pointer, step)], [self._preheader]
        phi = Instruction(Op.PHI, pointer, args, counter.phi.location, sources + self._loop.latches)
        self._phis.append(phi)
        return pointer

    def _compute(self, polynomial: _Polynomial) -> Value:
        """In the preheader. Terms with the same coefficient share one multiplication."""
        emit, zero = self._setup.emit, Const(Type.I32, 0)
        sums: dict[int, Value] = {}
        for factors, coefficient in polynomial.items():
            product: Value = Const(Type.I32, 1)
            for factor in factors:
                product = emit(Op.MUL, product, factor)
            sums[coefficient] = emit(Op.ADD, sums.get(coefficient, zero), product)
        total: Value = zero
        for coefficient in sorted(sums, key=lambda coefficient: coefficient < 0):
            scaled = emit(Op.MUL, sums[coefficient], abs(coefficient))
            total = emit(Op.ADD if coefficient > 0 else Op.SUB, total, scaled)
        return total


def _plus(left: _Polynomial, right: _Polynomial, sign: int) -> _Polynomial:
    total = dict(left)
    for factors, coefficient in right.items():
        total[factors] = total.get(factors, 0) + sign * coefficient
    return {factors: coefficient for factors, coefficient in total.items() if coefficient}


def _times(left: _Polynomial, right: _Polynomial) -> _Polynomial:
    total: _Polynomial = {}
    for factors, coefficient in left.items():
        row = {factors + others: signed(coefficient * factor) for others, factor in right.items()}
        total = _plus(total, row, 1)
    return total
