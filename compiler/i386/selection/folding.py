"""Decides which IR instructions become part of another's machine instruction.

Additions and small multiplications turn into addressing modes, loads into memory operands,
comparisons into the branches that test them, and `x := x + y` into one instruction on memory.
A folded instruction is skipped where it stands, and selected by whatever uses its result.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from diybench.compiler.i386.loops import Loop
from diybench.compiler.ir import Address, Block, Const, Instruction, Op, Slot, Temp, Type, Value
from diybench.compiler.ir.program import COMMUTATIVE, COMPARISONS, DIVISIONS, LOADS, STORES
from diybench.runtime.image import Location

_LINEAR = frozenset({Op.ADD, Op.SUB, Op.SHL, Op.MUL})
_UPDATES = frozenset({Op.ADD, Op.SUB, Op.AND, Op.OR, Op.XOR, Op.SHL, Op.SHR, Op.SAR})
# A load may not move past these: they change memory, or could fault before it does.
_BARRIERS = STORES | DIVISIONS | {Op.CALL, Op.ALLOCA}
_ZERO = Const(Type.I32, 0)


class Sum(NamedTuple):
    """What an addressing mode can add up. Each term is a value and its scale."""

    terms: tuple[tuple[Temp, int], ...] = ()
    offset: int = 0
    symbol: str = ""
    slot: Slot | None = None

    @classmethod
    def of(cls, value: Value) -> Sum:
        if isinstance(value, Temp):
            return cls(((value, 1),))
        if isinstance(value, Slot):
            return cls(slot=value)
        if isinstance(value, Address):
            return cls((), value.offset, value.symbol)
        return cls((), int(value.value))

    def plus(self, other: Sum) -> Sum | None:
        terms, slot = self.terms + other.terms, self.slot or other.slot
        if (self.symbol and other.symbol) or (self.slot and other.slot):
            return None
        if len(terms) + bool(slot) > 2 or (len(terms) == 2 and terms[0][1] > 1 < terms[1][1]):
            return None
        return Sum(terms, self.offset + other.offset, self.symbol or other.symbol, slot)

    def times(self, factor: int) -> Sum | None:
        if self.symbol or self.slot or len(self.terms) != 1:
            return None
        value, scale = self.terms[0]
        scale *= factor
        if scale in (2, 4, 8):
            return Sum(((value, scale),), self.offset * factor)
        if scale in (3, 5, 9):
            return Sum(((value, 1), (value, scale - 1)), self.offset * factor)
        return None


class _Place(NamedTuple):
    """Where an instruction ends up: how many barriers follow it in its block, and its line."""

    barriers: int
    location: Location


class Folding:
    """`loops` gives each block's innermost loop, with definitions ahead of their uses.

    Only when `optimising` does an addressing mode add up what is not an address, by an lea.
    """

    def __init__(self, loops: Mapping[Block, Loop], optimising: bool) -> None:
        self.optimising = optimising
        self.folded: dict[Value, Instruction] = {}
        self.sums: dict[Value, Sum] = {}
        self.users: defaultdict[Value, list[Instruction]] = defaultdict(list)
        self.definitions: dict[Value | None, Instruction] = {}
        self._loops: dict[Instruction, Loop] = {}
        for block, loop in loops.items():
            for instruction in block.instructions:
                self.definitions[instruction.result] = instruction
                self._loops[instruction] = loop
                for value in instruction.args:
                    if isinstance(value, Temp):
                        self.users[value].append(instruction)
        linear = [e for e in self._loops if e.op in _LINEAR and e.args[0].type is Type.I32]
        for instruction in linear if optimising else self._parts_of_addresses(linear):
            self._fold_sum(instruction)
        for block in loops:
            self._fold_within(block)

    def sum_for(self, address: Value) -> Sum:
        if isinstance(address, Temp) and address in self.folded and address in self.sums:
            return self.sums[address]
        return Sum.of(address)

    def _parts_of_addresses(self, linear: list[Instruction]) -> Iterable[Instruction]:
        parts: dict[Instruction, None] = {}
        for instruction in reversed(linear):
            result = instruction.result
            assert result
            if all(user in parts or _is_address(user, result) for user in self.users[result]):
                parts[instruction] = None
        return reversed(parts)

    def _fold_sum(self, instruction: Instruction) -> None:
        result = instruction.result
        assert result
        total = self._sum(instruction)
        # What does not fit in one addressing mode is computed beforehand, the widest part first.
        parts = [each for each in instruction.args if each in self.folded]
        parts.sort(key=lambda part: len(self.sums[part].terms))
        while total is None and parts:
            self.folded.pop(parts.pop(), None)
            total = self._sum(instruction)
        if total is None:
            return
        self.sums[result] = total
        users = self.users[result]
        # Carried into another loop, two terms would occupy two registers in place of one.
        if len(total.terms) > 1 and not self._used_in_its_loop(instruction):
            return
        if users and all(user.op in _LINEAR or _is_address(user, result) for user in users):
            self.folded[result] = instruction

    def _sum(self, instruction: Instruction) -> Sum | None:
        left, right = instruction.args
        if instruction.op is Op.ADD:
            return self.sum_for(left).plus(self.sum_for(right))
        if instruction.op is Op.MUL and isinstance(left, Const):
            left, right = right, left
        if not isinstance(right, Const):
            return None
        amount = int(right.value)
        if instruction.op is Op.SUB:
            return self.sum_for(left).plus(Sum(offset=-amount))
        return self.sum_for(left).times(amount if instruction.op is Op.MUL else 1 << amount % 32)

    def _used_in_its_loop(self, instruction: Instruction) -> bool:
        assert instruction.result
        loop = self._loops[instruction]
        return all(self._loops[user] is loop for user in self.users[instruction.result])

    def _fold_within(self, block: Block) -> None:
        places: dict[Instruction, _Place | None] = {}
        barriers = 0
        for instruction in reversed(block.instructions):
            barriers += instruction.op in _BARRIERS
            place: _Place | None = _Place(barriers, instruction.location)
            result = instruction.result
            if result and (users := self.users.get(result)):
                destination = places.get(users[0]) if len(users) == 1 else None
                if result in self.folded or self._folds(instruction, users, barriers, destination):
                    self.folded[result] = instruction
                    place = destination
            if instruction.op is not Op.PHI:
                places[instruction] = place

    def _folds(
        self,
        instruction: Instruction,
        users: list[Instruction],
        barriers: int,
        destination: _Place | None,
    ) -> bool:
        op, user = instruction.op, users[0]
        if op in COMPARISONS:
            only_branches = all(each.op is Op.BRANCH for each in users)
            # In another loop, two operands would occupy two registers in place of one.
            has_one = (
                isinstance(instruction.args[1], Const) and instruction.args[1].type is Type.I32
            )
            return only_branches and (has_one or self._used_in_its_loop(instruction))
        if destination is None or destination.barriers != barriers:
            return False
        assert instruction.result
        if op in LOADS:
            # A fault must name the load's own line.
            safe = not isinstance(instruction.args[0], Temp)
            narrow = instruction.result.type is not Type.I64
            return narrow and (safe or destination.location == instruction.location)
        if op not in _UPDATES or instruction.result.type is not Type.I32:
            return False
        if op is Op.AND and _tests_for_zero(user):
            return True
        return user.op is Op.STORE and self._updates(instruction, user)

    def _updates(self, instruction: Instruction, store: Instruction) -> bool:
        """Whether it changes a value loaded from where `store` puts the result."""
        if store.args[1] is not instruction.result:
            return False
        for value in instruction.args[: 2 if instruction.op in COMMUTATIVE else 1]:
            load = self.definitions.get(value)
            if load and load.op is Op.LOAD and load.args[0] == store.args[0]:
                return len(self.users[value]) == 1
        return False


def _is_address(user: Instruction, value: Temp) -> bool:
    return user.op in LOADS or (user.op in STORES and user.args[1] is not value)


def _tests_for_zero(user: Instruction) -> bool:
    return user.op is Op.BRANCH or (user.op in (Op.EQ, Op.NE) and user.args[1] == _ZERO)
