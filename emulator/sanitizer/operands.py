"""Turns an operand, as Capstone prints it, into functions that read and write its shadow."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from diybench.emulator.disassembly import number_in
from diybench.emulator.memory import READ
from diybench.emulator.registers import GENERAL
from diybench.emulator.sanitizer.shadow import LANE_BITS, lanes
from diybench.emulator.sanitizer.state import (
    ADDRESS_MASK,
    CALLEE_SAVED,
    ESP,
    REGISTER_NAMES,
    UNICORN_REGISTERS,
    Assignment,
    State,
)

AS_ADDRESS = "is used as an address"

Reader = Callable[[State], int]
Writer = Callable[[State, int], None]

_SIZES = {"byte": 1, "word": 2, "dword": 4, "qword": 8, "tbyte": 10, "xword": 10, "xmmword": 16}
_TERM = re.compile(r"(-?) ?(\w+)(?:\*(\d))?")


class RegisterPart(NamedTuple):
    number: int
    size: int
    offset: int = 0


_REGISTERS = {
    **{name: RegisterPart(n, 4 if n < 8 else 16) for n, name in enumerate(REGISTER_NAMES)},
    **{name[1:]: RegisterPart(number, 2) for number, name in enumerate(GENERAL)},
    **{f"{letter}l": RegisterPart(number, 1) for number, letter in enumerate("acdb")},
    **{f"{letter}h": RegisterPart(number, 1, 1) for number, letter in enumerate("acdb")},
}


class Term(NamedTuple):
    register: int
    scale: int


class Operand(NamedTuple):
    text: str
    size: int
    read: Reader
    write: Writer
    update: Writer
    """As `write`, straight after `read`, which has already found the address."""
    value: Reader
    """The real value. It is slow, so steps ask only when something is unset."""
    register: int | None = None
    address: Reader | None = None
    terms: tuple[Term, ...] = ()
    constant: int | None = None


@cache
def operand(text: str) -> Operand:
    if text in _REGISTERS:
        return _register(text, _REGISTERS[text])
    if (constant := number_in(text)) is not None:
        number = constant & ADDRESS_MASK
        return _untracked(text)._replace(value=lambda state: number, constant=number)
    return _memory(text) if "[" in text else _untracked(text)


def _untracked(text: str, size: int = 4) -> Operand:
    """A constant, a segment or MMX register, or thread-local memory: all count as set."""
    return Operand(text, size, _zero, _ignore, _ignore, _zero)


def _zero(state: State) -> int:
    return 0


def _ignore(state: State, shadow: int) -> None:
    pass


def _register(text: str, part: RegisterPart) -> Operand:
    number, size, offset = part
    shift, mask, name = offset * LANE_BITS, lanes(size), UNICORN_REGISTERS[number]
    others = ~(mask << shift)

    def read_whole(state: State) -> int:
        return state.registers[number]

    def write_whole(state: State, shadow: int) -> None:
        state.registers[number] = shadow

    def read_part(state: State) -> int:
        return state.registers[number] >> shift & mask

    def write_part(state: State, shadow: int) -> None:
        state.registers[number] = state.registers[number] & others | shadow << shift

    def value(state: State) -> int:
        return state.machine.register(name) >> 8 * offset & (1 << 8 * size) - 1

    read: Reader = read_whole if size >= 4 else read_part
    write: Writer = write_whole if size >= 4 else write_part
    if number in CALLEE_SAVED:
        read, write = _with_assignments(CALLEE_SAVED.index(number), read, write)
    elif number == ESP:
        write = _write_esp
    return Operand(text, size, read, write, write, value, number)


def _with_assignments(index: int, plain_read: Reader, plain_write: Writer) -> tuple[Reader, Writer]:
    """Who wrote and read a callee-saved register tells a clobber from a private convention."""

    def read(state: State) -> int:
        state.assignments[index].reader = state.serial
        return plain_read(state)

    def write(state: State, shadow: int) -> None:
        state.assignments[index] = Assignment(state.pc, state.serial)
        plain_write(state, shadow)

    return read, write


def _write_esp(state: State, shadow: int) -> None:
    state.require_set(shadow, "moves the stack pointer")
    state.afterwards = state.follow_stack


def _memory(text: str) -> Operand:
    size = _SIZES.get(text.split()[0], 4)
    terms, displacement = [], 0
    for minus, term, scale in _TERM.findall(text.partition("[")[2]):
        if term in REGISTER_NAMES:
            terms.append(Term(REGISTER_NAMES.index(term), int(scale or 1)))
        elif (number := number_in(minus + term)) is not None:
            displacement = number
        elif term != "eiz":
            return _untracked(text, size)
    if "fs:" in text or "gs:" in text:
        return _untracked(text, size)
    address = _address(terms, displacement)

    def read(state: State) -> int:
        place = state.operand_address = address(state)
        return state.load(place, size)

    def write(state: State, shadow: int) -> None:
        state.store(address(state), size, shadow)

    def update(state: State, shadow: int) -> None:
        state.store(state.operand_address, size, shadow)

    def value(state: State) -> int:
        place, memory = address(state), state.machine.memory
        return int.from_bytes(memory.read(place, memory.extent(place, size, READ)), "little")

    return Operand(text, size, read, write, update, value, None, address, tuple(terms))


def _address(terms: list[Term], displacement: int) -> Reader:
    if not terms:
        return lambda state: displacement & ADDRESS_MASK
    first = _term(terms[0], displacement)
    if len(terms) == 1:
        return first
    second = _term(terms[1], 0)
    return lambda state: first(state) + second(state) & ADDRESS_MASK


def _term(term: Term, displacement: int) -> Reader:
    if term.register == ESP:
        return lambda state: state.esp + displacement & ADDRESS_MASK
    read = operand(REGISTER_NAMES[term.register]).read
    name, scale = UNICORN_REGISTERS[term.register], term.scale

    def compute(state: State) -> int:
        if shadow := read(state):
            state.require_set(shadow, AS_ADDRESS)
        return state.value(name) * scale + displacement & ADDRESS_MASK

    return compute
