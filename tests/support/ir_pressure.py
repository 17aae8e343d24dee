"""Seeded random IR that is hard on a register allocator, for the same interpreter as ir_generator.

It is in SSA form already, so no pass can make it easier. Many values stay alive through nested
loops, early exits and calls, and phis exchange them in cycles.
"""

import random

from diybench.compiler.ir import (
    Address,
    Block,
    Builder,
    Const,
    Data,
    Function,
    Instruction,
    Module,
    Op,
    Placement,
    Temp,
    Type,
)
from diybench.compiler.source import Source
from diybench.runtime.image import Location
from support.ir_interpreter import OBSERVE

I32, I64, _, F64 = Type
_HERE = Location("pressure.ir", 1)
_OPS = {
    I32: [Op.ADD, Op.ADD, Op.SUB, Op.MUL, Op.XOR, Op.AND, Op.SHL, Op.SAR, Op.UMULHI, Op.LT],
    I64: [Op.ADD, Op.SUB, Op.MUL, Op.XOR],
    F64: [Op.ADD, Op.SUB, Op.MUL],
}


def _int(value):
    return Const(I32, value)


def crowded_module(seed, statements=8):
    rng, module = random.Random(seed), Module(Source(_HERE.file, ""))
    module.data.append(Data("cells", Placement.ZEROED, (64,), _HERE))
    for name in ("f", "g", "main"):
        types = [] if name == "main" else [I32, *rng.choices([I32, I32, F64], k=rng.randrange(8))]
        exported = name == "main" or rng.random() < 0.3
        function = Function(name, [*map(Temp, types)], I32, _HERE, exported)
        _Body(rng, module, function).write(statements if name == "main" else 3)
        module.functions.append(function)
    return module


class _Body:
    """`values` holds each variable's present value."""

    def __init__(self, rng, module, function):
        self.rng, self.callees, self.function = rng, module.functions, function
        self.code = Builder(function)
        types = (
            [I32] * rng.randint(2, 12) + [F64] * rng.choice([1, 3, 10]) + [I64] * rng.randrange(2)
        )
        self.values = [*function.parameters]
        self.values += [self.code.emit(Op.COPY, t, Const(t, rng.randint(-9, 99))) for t in types]
        self.exits = []
        self.counters = []
        self.cells = Address("cells")

    def write(self, statements):
        code, parameters = self.code, self.function.parameters
        if parameters:
            depth = code.binary(Op.AND, parameters[0], _int(3))
            base, deeper = Block("base"), Block("deeper")
            code.branch(depth, deeper, base)
            code.start(base)
            code.ret(code.binary(Op.MUL, self.pick(I32), self.pick(I32)))
            code.start(deeper)
            if self.rng.random() < 0.5:
                self.call(self.function, code.binary(Op.SUB, depth, _int(1)))
        if self.rng.random() < 0.25:
            self.cells = code.emit(Op.ALLOCA, I32, _int(16), _int(4))
            for offset in range(0, 64, 4):
                code.store(code.binary(Op.ADD, self.cells, _int(offset)), _int(offset))
        for _ in range(statements):
            self.statement(2 if parameters else 3)
        total = _int(0)
        for value in self.values:
            if value.type is not I32:
                value = code.emit(Op.FTOI if value.type is F64 else Op.TRUNC, I32, value)
            total = code.binary(Op.ADD, code.binary(Op.MUL, total, _int(5)), value)
        code.ret(total)
        code.finish()

    def pick(self, type):
        return self.rng.choice([value for value in self.values if value.type is type])

    def assign(self, value):
        self.values[self.values.index(self.pick(value.type))] = value

    def statement(self, depth):
        simple = [self.compute] * 5 + [self.exchange, self.divide, self.access, self.show]
        if depth and self.rng.random() < 0.4:
            self.rng.choice([self.loop, self.choose])(depth - 1)
        elif self.callees and len(self.exits) < 2 and self.rng.random() < 0.08:
            self.call(self.rng.choice(self.callees), self.pick(I32))
        else:
            self.rng.choice([*simple, self.leave] if self.exits else simple)()

    def statements(self, depth):
        for _ in range(self.rng.randint(1, 5)):
            self.statement(depth)

    def compute(self):
        index = self.rng.randrange(len(self.values))
        old = self.values[index]
        operands = [old, self.rng.choice([self.pick(old.type)] * 3 + [Const(old.type, 3)])]
        self.rng.shuffle(operands)
        self.values[index] = self.code.binary(self.rng.choice(_OPS[old.type]), *operands)

    def exchange(self):
        type = self.rng.choice(self.values).type
        places = [index for index, value in enumerate(self.values) if value.type is type][:4]
        shuffled = self.rng.sample([self.values[index] for index in places], len(places))
        for index, value in zip(places, shuffled, strict=True):
            self.values[index] = value

    def divide(self):
        dividend, divisor = self.pick(I32), self.code.binary(Op.OR, self.pick(I32), _int(1))
        for op in self.rng.sample([Op.UDIV, Op.UREM], self.rng.randint(1, 2)):
            self.assign(self.code.binary(op, dividend, divisor))

    def access(self):
        code = self.code
        index = code.binary(Op.AND, self.pick(I32), _int(15))
        if self.counters and self.rng.random() < 0.5:
            index = self.rng.choice(self.counters)
        index = code.binary(Op.SHL, index, _int(2))
        cell = code.binary(Op.ADD, self.cells, index)
        loaded = code.emit(self.rng.choice([Op.LOAD, Op.LOAD, Op.LOAD_U8]), I32, cell)
        self.assign(code.binary(Op.SUB, self.pick(I32), loaded))
        code.store(cell, self.pick(I32), self.rng.choice([Op.STORE, Op.STORE_8]))

    def show(self):
        self.code.call_void(Address(OBSERVE), self.pick(I32))

    def call(self, callee, first):
        rest = [self.pick(parameter.type) for parameter in callee.parameters[1:]]
        self.assign(self.code.call(I32, Address(callee.name), first, *rest))

    def condition(self):
        type = self.rng.choice(self.values).type
        right = self.rng.choice([self.pick(type), self.pick(type), Const(type, 20)])
        return self.code.binary(Op.LT, self.pick(type), right)

    def here(self):
        return self.function.blocks[-1], list(self.values)

    def join(self, block, arrivals):
        """Start `block`, with a phi for each variable whose value depends on the way in."""
        self.code.start(block)
        sources, states = zip(*arrivals, strict=True)
        self.values = []
        for choices in zip(*states, strict=True):
            self.values.append(choices[0] if len(set(choices)) == 1 else Temp(choices[0].type))
            if self.values[-1] is not choices[0]:
                phi = Instruction(Op.PHI, self.values[-1], choices, _HERE, sources)
                block.instructions.append(phi)

    def choose(self, depth):
        then, done = Block("then"), Block("done")
        self.code.branch(self.condition(), then, done)
        skipped = self.here()
        self.code.start(then)
        self.statements(depth)
        self.join(done, [skipped, self.here()])

    def leave(self):
        stay, (done, arrivals) = Block("stay"), self.rng.choice(self.exits)
        self.code.branch(self.condition(), done, stay)
        arrivals.append(self.here())
        self.code.start(stay)

    def loop(self, depth):
        code, body, done = self.code, Block("body"), Block("done")
        before, initial = self.here()
        initial.append(_int(self.rng.randint(1, 3)))
        *self.values, turns = phis = [Temp(value.type) for value in initial]
        code.start(body)
        self.exits.append((done, []))
        left = code.binary(Op.SUB, turns, _int(1))
        self.counters += turns, left
        self.statements(depth)
        del self.counters[-2:]
        code.branch(left, body, done)
        latch, final = self.here()
        body.instructions[:0] = [
            Instruction(Op.PHI, phi, values, _HERE, [before, latch])
            for phi, *values in zip(phis, initial, [*final, left], strict=True)
        ]
        self.join(done, [*self.exits.pop()[1], (latch, final)])
