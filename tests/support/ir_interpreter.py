"""Executes IR directly, as the reference for what passes and the back end must preserve.

It shares no arithmetic with the optimiser. A program's only output is what it passes to the
imported function `observe`.
"""

import math
import operator
import struct
from fractions import Fraction
from typing import NamedTuple

from diybench.compiler.ir import Address, Const, Op, Placement, Slot, Temp, Type

OBSERVE = "observe"

_CODE, _READ_ONLY, _WRITABLE, _STACK, _END = 0x1000, 0x4000, 0x8000, 0x10000, 0x30000
_FORMATS = {Type.I32: "<i", Type.I64: "<q", Type.F32: "<f", Type.F64: "<d"}
_BITS = {Type.I32: 32, Type.I64: 64}
_GARBAGE = b"\xa5"


class Result(NamedTuple):
    observed: list
    value: int | float | None = None
    fault: str | None = None
    """SIGFPE or SIGSEGV."""
    backtrace: tuple = ()
    """The (function, line) of the fault and of each call around it, inlined or not."""


class _Fault(Exception):
    pass


def run(module, name="main", args=(), max_steps=1_000_000):
    return Interpreter(module, max_steps).run(name, args)


class Interpreter:
    def __init__(self, module, max_steps=1_000_000):
        self.steps = 0
        self._max_steps = max_steps
        self._memory = bytearray(_END)
        self._stack = _STACK
        self._observed = []
        self._frames = []
        self._functions = dict(enumerate([None, *module.functions], _CODE))
        self._symbols = {f.name if f else OBSERVE: at for at, f in self._functions.items()}
        self._place(module.data)

    def run(self, name="main", args=()):
        try:
            return Result(self._observed, self._call(self._symbols[name], args))
        except _Fault as fault:
            return Result(self._observed, None, str(fault), tuple(self._backtrace()))

    def _backtrace(self):
        for name, location in reversed(self._frames):
            while location:
                yield location.inlined or name, location.line
                location = location.caller

    def _place(self, data):
        cursors = {True: _READ_ONLY, False: _WRITABLE}
        for item in data:
            read_only = item.placement is Placement.READ_ONLY
            self._symbols[item.name] = cursors[read_only]
            cursors[read_only] += -(-len(b"".join(map(self._encode, item.items))) // 4) * 4
        for item in data:
            content = b"".join(map(self._encode, item.items))
            start = self._symbols[item.name]
            self._memory[start : start + len(content)] = content

    def _encode(self, item):
        if isinstance(item, Address):
            return struct.pack("<i", self._symbols.get(item.symbol, 0) + item.offset)
        return item.encode() if isinstance(item, Const) else bytes(item)

    def _call(self, address, args):
        if address not in self._functions:
            raise _Fault("SIGSEGV")
        function = self._functions[address]
        if function is None:
            return self._observed.append(args[0])
        frame, stack = [function.name, function.location], self._stack
        self._frames.append(frame)
        values = dict(zip(function.parameters, args, strict=False))
        values.update((slot, self._allocate(slot.size)) for slot in function.slots)
        result = self._execute(function.blocks[0], values, frame)
        self._frames.pop()
        self._stack = stack
        return result

    def _execute(self, block, values, frame):
        def read(value):
            if isinstance(value, Temp | Slot):
                return values[value]
            if isinstance(value, Const):
                return value.value
            return _wrap(self._symbols[value.symbol] + value.offset, Type.I32)

        previous = None
        while True:
            phis = block.phis
            values.update([(p.result, read(p.args[p.blocks.index(previous)])) for p in phis])
            *body, last = block.instructions[len(phis) :]
            self.steps += len(body) + 1
            if self.steps > self._max_steps:
                raise TimeoutError
            for instruction in body:
                frame[1] = instruction.location
                values[instruction.result] = self._step(instruction, [*map(read, instruction.args)])
            assert last.op is not Op.UNREACHABLE
            if last.op is Op.RETURN:
                return read(last.args[0]) if last.args else None
            previous, block = block, last.blocks[last.op is Op.BRANCH and not read(last.args[0])]

    def _step(self, instruction, args):
        match instruction.op:
            case Op.CALL:
                return self._call(args[0], args[1:])
            case Op.ALLOCA:
                return self._allocate(args[0] * args[1])
            case Op.LOAD:
                return self._load(_FORMATS[instruction.result.type], *args)
            case Op.LOAD_U8:
                return self._load("B", *args)
            case Op.LOAD_S8:
                return self._load("b", *args)
            case Op.STORE:
                return self._store(_FORMATS[instruction.args[1].type], *args)
            case Op.STORE_8:
                return self._store("B", args[0], args[1] % 256)
        return compute(instruction.op, instruction.result.type, instruction.args[0].type, args)

    def _allocate(self, size):
        start = self._stack
        if not 0 <= size <= _END - start:
            raise _Fault("SIGSEGV")
        self._memory[start : start + size] = _GARBAGE * size
        self._stack += -(-size // 4) * 4
        return start

    def _load(self, format, address):
        if not _READ_ONLY <= address <= _END - 8:
            raise _Fault("SIGSEGV")
        return struct.unpack_from(format, self._memory, address)[0]

    def _store(self, format, address, value):
        if not _WRITABLE <= address <= _END - 8:
            raise _Fault("SIGSEGV")
        struct.pack_into(format, self._memory, address, value)


_UNSIGNED = {Op.UDIV, Op.UREM, Op.SHR, Op.UMULHI, Op.ULT, Op.ULE, Op.UGT, Op.UGE, Op.ZEXT, Op.UTOF}
_OPERATORS = {
    Op.NEG: operator.neg,
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.AND: operator.and_,
    Op.OR: operator.or_,
    Op.XOR: operator.xor,
    Op.SHL: lambda a, b: a * 2 ** (b % 32),
    **dict.fromkeys([Op.SHR, Op.SAR], lambda a, b: a // 2 ** (b % 32)),
    **dict.fromkeys([Op.MULHI, Op.UMULHI], lambda a, b: a * b // 2**32),
    Op.EQ: operator.eq,
    Op.NE: operator.ne,
    **dict.fromkeys([Op.LT, Op.ULT], operator.lt),
    **dict.fromkeys([Op.LE, Op.ULE], operator.le),
    **dict.fromkeys([Op.GT, Op.UGT], operator.gt),
    **dict.fromkeys([Op.GE, Op.UGE], operator.ge),
    **dict.fromkeys([Op.COPY, Op.SEXT, Op.ZEXT, Op.TRUNC, Op.FCONV], lambda a: a),
}


def compute(op, type, operand_type, args):
    """An operation that touches no memory, on Python numbers."""
    if op in _UNSIGNED:
        args = [arg % 2 ** _BITS[operand_type] for arg in args]
    if op in _OPERATORS:
        value = _OPERATORS[op](*args)
    elif op in (Op.ITOF, Op.UTOF):
        unit = 2 ** max(0, args[0].bit_length() - (24 if type is Type.F32 else 53))
        value = float(round(Fraction(args[0], unit)) * unit)
    elif op is Op.FTOI:
        limit = 2 ** (_BITS[type] - 1)
        value = int(args[0]) if -limit <= args[0] < limit else -limit
    elif type.is_float:
        value = args[0] / args[1] if args[1] else args[0] * math.copysign(math.inf, args[1])
    elif args[1] == 0 or args == [-(2 ** (_BITS[type] - 1)), -1]:
        raise _Fault("SIGFPE")
    else:
        quotient = int(Fraction(*args))
        value = quotient if op in (Op.DIV, Op.UDIV) else args[0] - quotient * args[1]
    return _wrap(value, type) if type in _BITS else Const(type, value).value


def _wrap(value, type):
    half = 1 << _BITS[type] - 1
    return (value + half) % (2 * half) - half
