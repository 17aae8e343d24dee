"""Seeded random IR, shaped as front ends write it: variables in slots, and no phis.

`main()` is exported, gives an I32 and always ends, though now and then by a fault. Its output
goes to the imported `observe(i32)`, and depends on no address and on no NaN's bits.
"""

import math
import random

from diybench.compiler.ir import (
    Address,
    Block,
    Builder,
    Const,
    Data,
    Function,
    Module,
    Op,
    Placement,
    Temp,
    Type,
)
from diybench.compiler.source import Source
from diybench.runtime.image import Location
from support.ir_interpreter import OBSERVE

I32, I64, F32, F64 = Type
FILE = "random.ir"

_LENGTH = 16
_INTEGERS = [0, 0, 1, 1, 2, 2, 3, 4, 5, 7, 8, 10, 31, 32, 255, 1000003, -1, -1, -2, -7, -8]
_EXTREMES = [2**31 - 1, 2**31 - 2, -(2**31), 1 - 2**31, 2**30, 2**32, 2**63 - 1, -(2**63)]
_FLOATS = [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, 0.1, 3.0, -7.25, 3e9, 1e30, 1e-40, math.inf, math.nan]
_SIGNED = [Op.EQ, Op.NE, Op.LT, Op.LE, Op.GT, Op.GE]
_UNSIGNED = [Op.ULT, Op.ULE, Op.UGT, Op.UGE]
_DIVISIONS = [Op.DIV, Op.DIV, Op.REM, Op.REM, Op.UDIV, Op.UREM]
_FLOAT_OPS = [Op.ADD, Op.SUB, Op.MUL, Op.DIV]
_INTEGER_OPS = [Op.ADD, Op.ADD, Op.ADD, Op.SUB, Op.SUB, Op.MUL, Op.MUL, Op.AND, Op.OR, Op.XOR]
_OPS = {
    I32: [*_INTEGER_OPS, Op.SHL, Op.SHR, Op.SAR, Op.MULHI, Op.UMULHI],
    I64: _INTEGER_OPS,
    F32: _FLOAT_OPS,
    F64: _FLOAT_OPS,
}
_CONVERSIONS = {
    I32: [(Op.TRUNC, I64), (Op.FTOI, F32), (Op.FTOI, F64)],
    I64: [(Op.SEXT, I32), (Op.ZEXT, I32), (Op.FTOI, F32), (Op.FTOI, F64)],
    F32: [(Op.FCONV, F64), (Op.ITOF, I32), (Op.ITOF, I64), (Op.UTOF, I32), (Op.UTOF, I64)],
    F64: [(Op.FCONV, F32), (Op.ITOF, I32), (Op.ITOF, I64), (Op.UTOF, I32), (Op.UTOF, I64)],
}


def random_module(seed, types=tuple(Type), statements=6):
    """`types` must hold I32. Each function has about `statements` outermost statements."""
    return _Program(random.Random(seed), types, statements).module


def _int(value):
    return Const(I32, value)


class _Program:
    def __init__(self, rng, types, statements):
        self.rng = rng
        self.types = [I32] * 4 + list(types if rng.random() < 0.6 else [])
        self.line = 0
        self.module = Module(Source(FILE, "\n" * 5000))
        self.indexes_globals = rng.random() < 0.4
        self.globals = {type: [] for type in Type}
        for index, type in enumerate([I32] * 4 + [t for t in types if t is not I32]):
            self.globals[type].append(self.data(f"g{index}", self.constant(type)))
        self.fixed = self.data("fixed", self.constant(I32), Placement.READ_ONLY)
        self.scratch = self.data("scratch", Const(I64, 0))
        for index in range(rng.randrange(4)):
            parameters = [Temp(t) for t in [I32, *rng.choices(self.types, k=rng.randrange(4))]]
            result = rng.choice([*self.types, None])
            function = Function(f"f{index}", parameters, result, self.place(), rng.random() < 0.2)
            _Body(self, function).write(rng.randint(1, statements // 2 + 1))
        _Body(self, Function("main", [], I32, self.place(), exported=True)).write(statements)

    def place(self):
        self.line += 1
        return Location(FILE, self.line)

    def data(self, name, value, placement=Placement.WRITABLE):
        self.module.data.append(Data(name, placement, (value,), self.place()))
        return Address(name)

    def constant(self, type):
        if type.is_float:
            return Const(type, self.rng.choice(_FLOATS))
        pools = [_INTEGERS, _EXTREMES, [self.rng.getrandbits(64)]]
        return Const(type, self.rng.choice(self.rng.choices(pools, [8, 1, 1])[0]))


class _Body:
    def __init__(self, program, function):
        self.program = program
        self.rng = program.rng
        self.function = function
        self.code = Builder(function)
        self.locals = {type: [] for type in Type}
        self.counters = []
        self.loops = []
        self.array = None
        self.calls_left = 4
        self.exit = Block("exit")

    def chance(self, probability):
        return self.rng.random() < probability

    def write(self, statements):
        code, function = self.code, self.function
        for value in [*function.parameters, *map(self.program.constant, self.program.types)]:
            self.locals[value.type].append(self.variable(value))
        self.byte = code.slot(1)
        code.store(self.byte, self.program.constant(I32), Op.STORE_8)
        if self.chance(0.6):
            self.make_array()
        for _ in range(statements):
            self.statement(3)
        if function.parameters and self.chance(0.4):
            self.recurse()
        code.start(self.exit)
        if not function.parameters:
            for type in dict.fromkeys(self.program.types):
                for place in self.locals[type][:3] + self.program.globals[type]:
                    self.observe(code.load(type, place))
        code.ret(self.expression(function.result, 2) if function.result else None)
        self.program.module.functions.append(code.finish())

    def variable(self, value):
        slot = self.code.slot(value.type.size)
        self.code.store(slot, value)
        return slot

    def make_array(self):
        code = self.code
        if self.chance(0.5):
            self.array = code.slot(4 * _LENGTH)
        else:
            self.array = code.emit(Op.ALLOCA, I32, _int(_LENGTH), _int(4))
        index, fill, done = self.variable(_int(0)), Block("fill"), Block("filled")
        code.start(fill)
        code.store(self.element(self.array, code.load(I32, index)), code.load(I32, index))
        code.store(index, code.binary(Op.ADD, code.load(I32, index), _int(1)))
        code.branch(code.binary(Op.LT, code.load(I32, index), _int(_LENGTH)), fill, done)
        code.start(done)

    def recurse(self):
        """The first parameter counts down, from 3 at most."""
        code, function = self.code, self.function
        depth, deeper = code.binary(Op.AND, function.parameters[0], _int(3)), Block("deeper")
        code.branch(depth, deeper, self.exit)
        code.start(deeper)
        earlier = self.leaf(function.result) if function.result else None
        for _ in range(self.rng.randint(1, 2)):
            code.location = self.program.place()
            rest = [
                p if self.chance(0.3) else self.expression(p.type, 1)
                for p in function.parameters[1:]
            ]
            args = [code.binary(Op.SUB, depth, _int(1)), *rest]
            result = self.invoke(function, Address(function.name), args)
            if result:
                if self.chance(0.6):
                    op = self.rng.choice([Op.ADD, Op.ADD, Op.MUL, Op.SUB])
                    result = code.binary(op, *self.rng.sample([earlier, result], 2))
                code.store(self.locals[result.type][0], earlier := result)
        if self.chance(0.6):
            code.ret(result)

    def statement(self, depth):
        self.code.location = self.program.place()
        simple = [self.assign] * 5 + [self.bump, self.show, self.show, self.call, self.leave]
        nested = [self.choose] * 4 + [self.loop] * 3 + [self.tangle]
        if depth and self.chance(0.45):
            self.rng.choice(nested)(depth - 1)
        else:
            self.rng.choice(simple)()

    def statements(self, depth):
        for _ in range(self.rng.randint(1, 3)):
            self.statement(depth)

    def assign(self):
        type = self.rng.choice(self.program.types)
        if self.chance(0.1):
            self.code.store(self.byte_place(), self.expression(I32, 2), Op.STORE_8)
        elif self.chance(0.003):
            self.code.store(self.program.fixed, _int(1))
        else:
            self.code.store(self.place(type), self.expression(type, self.rng.randrange(4)))

    def bump(self):
        place = self.place(I32)
        value = self.code.binary(Op.ADD, self.code.load(I32, place), self.expression(I32, 0))
        self.code.store(place, value)

    def show(self):
        self.observe(self.expression(self.rng.choice(self.program.types), 2))

    def observe(self, value):
        code, scratch = self.code, self.program.scratch
        if value.type is I32:
            code.call_void(Address(OBSERVE), value)
            return
        number, done = Block("number"), Block("shown")
        code.branch(code.binary(Op.EQ, value, value), number, done)
        code.start(number)
        code.store(scratch, value)
        for offset in range(0, value.type.size, 4):
            self.observe(code.load(I32, Address(scratch.symbol, offset)))
        code.start(done)

    def call(self):
        functions = self.program.module.functions
        if not functions or not self.calls_left or len(self.loops) > 1:
            return
        self.calls_left -= 1
        callee = self.rng.choice(functions)
        target, args = Address(callee.name), [self.expression(p.type, 1) for p in callee.parameters]
        if self.chance(0.15):
            target = self.code.load(I32, self.variable(target))
            args += [_int(9)] * self.rng.randrange(2)
        if result := self.invoke(callee, target, args):
            self.code.store(self.rng.choice(self.locals[result.type]), result)

    def invoke(self, callee, target, args):
        if callee.result:
            return self.code.call(callee.result, target, *args)
        return self.code.call_void(target, *args)

    def leave(self):
        targets = [target for loop in self.loops for target in loop]
        if targets or self.function.parameters:
            stay = Block("stay")
            self.code.branch(self.condition(1), self.rng.choice(targets or [self.exit]), stay)
            self.code.start(stay)

    def choose(self, depth):
        then, otherwise, done = Block("then"), Block("else"), Block("done")
        self.code.branch(self.condition(2), then, otherwise)
        self.code.start(then)
        self.statements(depth)
        self.code.jump(done)
        self.code.start(otherwise)
        if self.chance(0.5):
            self.statements(depth)
        self.code.start(done)

    def loop(self, depth):
        """A few turns, up or down, tested at either end, perhaps across the point of wrapping."""
        code, rng = self.code, self.rng
        step = rng.choice([1, 1, 1, -1, -1, 2, -3])
        first = rng.choice([0, 0, 0, 1, 3, -2, 2**31 - 3, 2 - 2**31])
        start, bound = _int(first), _int(first + step * rng.randrange(4))
        if self.chance(0.4):
            turns = code.binary(Op.AND, self.expression(I32, 1), _int(3))
            bound = code.binary(Op.ADD, code.binary(Op.MUL, turns, _int(step)), start)
        op = rng.choice([Op.LT, Op.LE] if step > 0 else [Op.GT, Op.GE])
        counter, tested_first = self.variable(start), self.chance(0.5)
        fuel = self.variable(_int(5)) if abs(first) > 3 else None
        test, body, advance, done = Block("test"), Block("body"), Block("next"), Block("done")
        code.jump(test if tested_first else body)
        code.start(test)
        code.branch(code.binary(op, code.load(I32, counter), bound), body, done)
        code.start(body)
        if fuel:
            self.burn(fuel, done)
        self.counters.append(counter)
        self.loops.append((advance, done))
        self.statements(depth)
        self.loops.pop()
        code.start(advance)
        code.store(counter, code.binary(Op.ADD, code.load(I32, counter), _int(step)))
        code.jump(test)
        code.start(done)
        if self.chance(0.3):
            self.observe(code.load(I32, counter))
        self.counters.pop()

    def burn(self, fuel, done):
        more = Block("more")
        self.code.store(fuel, self.code.binary(Op.SUB, self.code.load(I32, fuel), _int(1)))
        self.code.branch(self.code.binary(Op.GT, self.code.load(I32, fuel), _int(0)), more, done)
        self.code.start(more)

    def tangle(self, depth):
        """A cycle with two ways in, as a language with goto can write."""
        fuel, first, second, done = self.variable(_int(3)), Block("a"), Block("b"), Block("done")
        self.code.branch(self.condition(1), first, second)
        for block in (first, second):
            self.code.start(block)
            self.statement(depth // 2)
        self.burn(fuel, done)
        self.code.jump(first)
        self.code.start(done)

    def place(self, type):
        code = self.code
        if type is I32 and self.array and self.chance(0.3):
            return self.element(self.array, self.index())
        if type is I32 and self.program.indexes_globals and self.chance(0.15):
            index = code.binary(Op.AND, self.expression(I32, 0), _int(3))
            return self.element(self.program.globals[I32][0], index)
        if self.chance(0.002):
            return code.load(I32, self.variable(_int(0)))
        place = self.rng.choice((self.program.globals if self.chance(0.3) else self.locals)[type])
        return code.load(I32, self.variable(place)) if self.chance(0.03) else place

    def byte_place(self):
        if self.array and self.chance(0.5):
            return self.code.binary(Op.ADD, self.array, self.index())
        return self.byte

    def element(self, base, index):
        return self.code.binary(Op.ADD, base, self.code.binary(Op.MUL, index, _int(4)))

    def index(self):
        """Below the array's length: a sum of terms, some of them linear in a loop's counter."""
        code = self.code
        index = code.binary(Op.AND, self.expression(I32, 0), _int(self.rng.choice([0, 3])))
        if self.chance(0.5):
            index = code.binary(Op.ADD, index, _int(self.rng.randrange(4)))
        if self.counters and self.chance(0.7):
            counter = code.load(I32, self.rng.choice(self.counters))
            factor = code.binary(Op.AND, code.load(I32, self.locals[I32][0]), _int(3))
            term = code.binary(Op.MUL, counter, self.rng.choice([factor, _int(1), _int(-1)]))
            safe, inside, done = self.variable(index), Block("inside"), Block("indexed")
            index = code.binary(Op.ADD, index, term)
            code.branch(code.binary(Op.ULT, index, _int(_LENGTH)), inside, done)
            code.start(inside)
            code.store(self.locals[I32][1], code.load(I32, self.element(self.array, index)))
            code.store(safe, index)
            code.start(done)
            return code.load(I32, safe)
        return index

    def condition(self, depth):
        code = self.code
        if depth and self.chance(0.3):
            result, right, done = self.variable(self.condition(depth - 1)), Block("r"), Block("j")
            code.branch(code.load(I32, result), *self.rng.sample([right, done], 2))
            code.start(right)
            code.store(result, code.binary(Op.NE, self.condition(depth - 1), _int(0)))
            code.start(done)
            return code.load(I32, result)
        if depth and self.chance(0.15):
            return code.binary(Op.EQ, self.expression(I32, depth), _int(self.rng.randrange(2)))
        type = self.rng.choice(self.program.types)
        op = self.rng.choice(_SIGNED if type.is_float or self.chance(0.8) else _UNSIGNED)
        return code.binary(op, self.expression(type, depth), self.expression(type, 0))

    def expression(self, type, depth):
        code, roll = self.code, self.rng.random()
        if depth == 0 or roll < 0.15:
            return self.leaf(type)
        if roll < 0.2:
            return code.emit(Op.NEG, type, self.expression(type, depth - 1))
        if roll < 0.3 and type is I32:
            return self.condition(depth - 1)
        if roll < 0.4:
            op, source = self.rng.choice(_CONVERSIONS[type])
            if source in self.program.types:
                return code.emit(op, type, self.expression(source, depth - 1))
        left = self.expression(type, depth - 1)
        if roll < 0.5 and not type.is_float:
            return code.binary(self.rng.choice(_DIVISIONS), left, self.divisor(type))
        right = self.expression(type, self.rng.randrange(depth))
        return code.binary(self.rng.choice(_OPS[type]), left, right)

    def divisor(self, type):
        if self.chance(0.6):
            return Const(type, self.program.constant(type).value or 6)
        value = self.leaf(type)
        return value if self.chance(0.05) else self.code.binary(Op.OR, value, Const(type, 1))

    def leaf(self, type):
        roll = self.rng.random()
        if roll < 0.3:
            return self.program.constant(type)
        if type is I32 and roll < 0.5 and self.counters:
            return self.code.load(I32, self.rng.choice(self.counters))
        if type is I32 and roll > 0.97:
            return self.code.load(I32, self.program.fixed)
        if type is I32 and roll > 0.92:
            return self.code.emit(self.rng.choice([Op.LOAD_U8, Op.LOAD_S8]), I32, self.byte_place())
        return self.code.load(type, self.place(type))
