"""Works out from machine code what a function takes and gives, since an image has no types.

An argument is a place above the return address that the function uses, or, for a private function,
a register that it reads before writing it. A result is a register that the caller reads likewise.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from diybench.emulator.disassembly import Instruction, registers_used
from diybench.emulator.frames import depth_of, trace_layouts
from diybench.emulator.profiling.code import Code, Flow, Op

_INTEGER_ARGUMENTS = ("eax", "edx", "ecx", "ebx")
_FLOAT_ARGUMENTS = tuple(f"xmm{number}" for number in range(5))
_MOST_WORDS = 12
_MOST_INSTRUCTIONS = 400
_DEEPEST = 3

_ON_STACK = re.compile(r"(qword ptr )?(\[e[sb]p.*?\])")
_CLEARS = re.compile(r"p?(?:xor|sub)\w* (\w+), \1$")
_WRITES_LOW_LANE = ("movs", "cvt", "sqrts")


class Signature(NamedTuple):
    registers: tuple[str, ...]
    stack: str
    """The arguments after the return address, as a format for `struct`."""


class Signatures:
    def __init__(self, code: Code) -> None:
        self._code = code
        self._signatures: dict[Op, Signature] = {}
        self._results: dict[Op, str | None] = {}

    def of(self, entry: Op, depth: int = 0) -> Signature:
        if entry not in self._signatures:
            symbol = entry.image.symbol_at(entry.address)
            is_private = symbol is not None and not symbol.is_global and depth < _DEEPEST
            read = self._read_first(entry, depth) if is_private else set()
            registers = (
                *_up_to_last(_INTEGER_ARGUMENTS, read),
                *_up_to_last(_FLOAT_ARGUMENTS, read),
            )
            end = symbol.address + symbol.size if symbol else entry.address + _MOST_INSTRUCTIONS
            self._signatures[entry] = Signature(registers, self._stack(range(entry.address, end)))
        return self._signatures[entry]

    def result_for(self, landing: Op) -> str | None:
        """The register, other than st0, from which the code after a call takes the result."""
        if landing not in self._results:
            read = self._read_first(landing, 0, returning="eax")
            self._results[landing] = next((name for name in ("eax", "xmm0") if name in read), None)
        return self._results[landing]

    def _stack(self, function: range) -> str:
        def decode(address: int) -> Instruction | None:
            op = self._code.at(address)
            return Instruction(address, op.size, op.mnemonic, op.operands) if op else None

        doubles: dict[int, bool] = {}
        for address, layout in trace_layouts(function, decode, lambda _: 0).items():
            op = self._code.at(address)
            if op and (operand := _ON_STACK.search(op.operands)):
                is_double, place = operand.groups()
                if (depth := depth_of(place, layout)) is not None:
                    word = -depth // 4
                    doubles[word] = doubles.get(word, False) or bool(is_double)
        last = max((word for word in doubles if word <= _MOST_WORDS), default=0)
        codes, word = "", 1
        while word <= last:
            codes += "d" if doubles.get(word) else "I"
            word += 2 if doubles.get(word) else 1
        return codes

    def _read_first(self, start: Op, depth: int, returning: str = "") -> set[str]:
        """The registers that some path from `start` reads before it writes them or makes a call."""
        read: set[str] = set()
        seen: set[Op] = set()
        paths: list[tuple[Op | None, frozenset[str]]] = [(start, frozenset())]
        while paths and len(seen) < _MOST_INSTRUCTIONS:
            op, written = paths.pop()
            if op is None or op in seen:
                continue
            seen.add(op)
            reads, writes = self._accesses(op)
            target = self._code.at(op.target) if op.flow and op.target is not None else None
            if op.flow is Flow.RETURN:
                reads.add(returning)
            elif target and op.calls(target):
                reads.update(self.of(target, depth + 1).registers)
            elif target:
                paths.append((target, written | writes))
            read |= reads - written
            if op.flow in (Flow.NEXT, Flow.BRANCH, Flow.REPEAT):
                paths.append((self._code.at(op.end), written | writes))
        return read

    def _accesses(self, op: Op) -> tuple[set[str], set[str]]:
        reads, writes = map(set, registers_used(op.code))
        first = op.operands.partition(",")[0]
        overwrites = first.startswith("xmm") and op.name.startswith(_WRITES_LOW_LANE)
        if overwrites or _CLEARS.match(f"{op.name} {op.operands}"):
            return reads - {first}, writes | {first}
        # To push ebx is to save it.
        return reads - {"ebx"} if op.name == "push" else reads, writes


def _up_to_last(registers: tuple[str, ...], read: set[str]) -> tuple[str, ...]:
    used = [index + 1 for index, register in enumerate(registers) if register in read]
    return registers[: max(used, default=0)]
