"""Operand folding, by maximal munch: which IR instructions become part of their user's.

Additions and small multiplications turn into addressing modes, loads into memory operands,
comparisons into the branches that test them, and `x := x + y` into a read-modify-write.
Requires SSA form. Preserves faults and their lines: no load moves past a side effect.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from diybench.compiler.i386.loop_nest import Loop
from diybench.compiler.ir import Address, Block, Const, Instruction, Op, Slot, Temp, Type, Value
from diybench.compiler.ir.program import COMMUTATIVE, COMPARISONS, DIVISIONS, LOADS, STORES
from diybench.runtime.image import Location

_LINEAR = frozenset({Op.ADD, Op.SUB, Op.SHL, Op.MUL})
_UPDATES = frozenset({Op.ADD, Op.SUB, Op.AND, Op.OR, Op.XOR, Op.SHL, Op.SHR, Op.SAR})
# A load may not move past these: they change memory, or could fault before it does.
_BARRIERS = STORES | DIVISIONS | {Op.CALL, Op.ALLOCA}
_ZERO = Const(Type.I32, 0)
_DEEPEST = 8  # Selection recurses through folded loads, as in `a[a[a[i]]]`.


class Term(NamedTuple):
    value: Temp
    scale: int = 1


class AddressMode(NamedTuple):
    """A sum that one memory operand or one lea can compute."""

    terms: tuple[Term, ...] = ()
    offset: int = 0
    symbol: str = ""
    slot: Slot | None = None

    @classmethod
    def of(cls, value: Value) -> AddressMode:
        if isinstance(value, Temp):
            return cls((Term(value),))
        if isinstance(value, Slot):
            return cls(slot=value)
        if isinstance(value, Address):
            return cls((), value.offset, value.symbol)
        return cls((), int(value.value))

    def plus(self, other: AddressMode) -> AddressMode | None:
        terms, slot = self.terms + other.terms, self.slot or other.slot
        if (self.symbol and other.symbol) or (self.slot and other.slot):
            return None
        if len(terms) + bool(slot) > 2 or (len(terms) == 2 and terms[0].scale > 1 < terms[1].scale):
            return None
        return AddressMode(terms, self.offset + other.offset, self.symbol or other.symbol, slot)

    def times(self, factor: int) -> AddressMode | None:
        if self.symbol or self.slot or len(self.terms) != 1:
            return None
        value, scale = self.terms[0]
        scale *= factor
        if scale in (2, 4, 8):
            return AddressMode((Term(value, scale),), self.offset * factor)
        if scale in (3, 5, 9):
            return AddressMode((Term(value), Term(value, scale - 1)), self.offset * factor)
        return None


class _Destination(NamedTuple):
    """Where an instruction ends up: how many barriers follow it in its block, and its line."""

    barriers: int
    location: Location
    loads: int = 0
    """The folded loads whose address it is part of."""


class Folding:
    """`loops` gives each block's innermost loop, with definitions ahead of their uses.

    Only when `optimising` does an addressing mode add up what is not an address, by an lea.
    """

    def __init__(self, loops: Mapping[Block, Loop], optimising: bool) -> None:
        self.optimising = optimising
        self.folded: dict[Value, Instruction] = {}
        self.modes: dict[Value, AddressMode] = {}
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
        linear = [i for i in self._loops if i.op in _LINEAR and i.args[0].type is Type.I32]
        for instruction in linear if optimising else self._parts_of_addresses(linear):
            self._fold_address(instruction)
        for block in loops:
            self._fold_within(block)

    def mode_for(self, address: Value) -> AddressMode:
        if isinstance(address, Temp) and address in self.folded and address in self.modes:
            return self.modes[address]
        return AddressMode.of(address)

    def _parts_of_addresses(self, linear: list[Instruction]) -> Iterable[Instruction]:
        parts: dict[Instruction, None] = {}
        for instruction in reversed(linear):
            result = instruction.result
            assert result
            if all(user in parts or _is_address(user, result) for user in self.users[result]):
                parts[instruction] = None
        return reversed(parts)

    def _fold_address(self, instruction: Instruction) -> None:
        result = instruction.result
        assert result
        mode = self._match(instruction)
        # What does not fit in one addressing mode is computed beforehand, the widest part first.
        parts = [arg for arg in instruction.args if arg in self.folded]
        parts.sort(key=lambda part: len(self.modes[part].terms))
        while mode is None and parts:
            self.folded.pop(parts.pop(), None)
            mode = self._match(instruction)
        if mode is None:
            return
        self.modes[result] = mode
        users = self.users[result]
        # Carried into another loop, two terms would occupy two registers in place of one.
        if len(mode.terms) > 1 and not self._used_in_its_loop(instruction):
            return
        if users and all(user.op in _LINEAR or _is_address(user, result) for user in users):
            self.folded[result] = instruction

    def _match(self, instruction: Instruction) -> AddressMode | None:
        left, right = instruction.args
        if instruction.op is Op.ADD:
            return self.mode_for(left).plus(self.mode_for(right))
        if instruction.op is Op.MUL and isinstance(left, Const):
            left, right = right, left
        if not isinstance(right, Const):
            return None
        amount = int(right.value)
        if instruction.op is Op.SUB:
            return self.mode_for(left).plus(AddressMode(offset=-amount))
        return self.mode_for(left).times(amount if instruction.op is Op.MUL else 1 << amount % 32)

    def _used_in_its_loop(self, instruction: Instruction) -> bool:
        assert instruction.result
        loop = self._loops[instruction]
        return all(self._loops[user] is loop for user in self.users[instruction.result])

    def _fold_within(self, block: Block) -> None:
        destinations: dict[Instruction, _Destination | None] = {}
        barriers = 0
        for instruction in reversed(block.instructions):
            barriers += instruction.op in _BARRIERS
            place: _Destination | None = _Destination(barriers, instruction.location)
            result = instruction.result
            if result and (users := self.users.get(result)):
                destination = destinations.get(users[0]) if len(users) == 1 else None
                if result in self.folded or self._folds(instruction, users, barriers, destination):
                    self.folded[result] = instruction
                    place = destination
                    if place and instruction.op in LOADS:
                        place = _Destination(place.barriers, place.location, place.loads + 1)
            if instruction.op is not Op.PHI:
                destinations[instruction] = place

    def _folds(
        self,
        instruction: Instruction,
        users: list[Instruction],
        barriers: int,
        destination: _Destination | None,
    ) -> bool:
        op, user = instruction.op, users[0]
        if op in COMPARISONS:
            only_branches = all(other.op is Op.BRANCH for other in users)
            # In another loop, two operands would occupy two registers in place of one.
            has_one = isinstance(right := instruction.args[1], Const) and right.type is Type.I32
            return only_branches and (has_one or self._used_in_its_loop(instruction))
        if destination is None or destination.barriers != barriers or destination.loads > _DEEPEST:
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
