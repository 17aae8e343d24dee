"""Alias analysis, by base object and constant offset: which loads and stores may overlap.

Indexing never leaves a slot, an alloca, a string or an array. It may lead from one global
variable to the others, so once the address of any escapes, pointers may reach them all.
Requires SSA form. Stays valid, if less precise, while passes remove or move instructions.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from diybench.compiler.ir import (
    Address,
    Block,
    Const,
    Data,
    Instruction,
    Module,
    Op,
    Placement,
    Slot,
    Temp,
    Value,
)
from diybench.compiler.ir.program import ACCESSES, STORES, access_type
from diybench.compiler.ir.values import integer_of

# A signal's handler may read and write memory between any two instructions.
_INSTALLS_HANDLER = "_signal"
_MAKES_POINTERS = {Op.ADD, Op.ALLOCA}

# Sets of regions are bit masks. The first bits stand for what has no bit of its own.
EVERYWHERE = -1
_FOREIGN = 1
_OWN_BITS = 60
_OBJECTS = (1 << 1 + _OWN_BITS) - 1
_VARIABLES = ((1 << _OWN_BITS) - 1) << 1 + _OWN_BITS


class GlobalUsage:
    """How a module uses its globals: which are written, and whether their addresses escape."""

    def __init__(self, module: Module) -> None:
        self.data = {data.name: data for data in module.data}
        self._defined = {*self.data, *(function.name for function in module.functions)}
        self.variables = {data.name: size for data in module.data if (size := _scalar_size(data))}
        """The size of each writable number or pointer."""
        public = [data.name for data in module.data if data.exported]
        self.escaped = not self.variables.keys().isdisjoint(public + module.symbols_in_data())
        """Whether pointers may reach the variables."""
        self.written: set[str] = set()
        self.volatile = False
        for function in module.functions:
            for instruction in function.instructions():
                for index, arg in enumerate(instruction.args):
                    if type(arg) is Address:
                        self._note_use(arg, instruction, index)

    def is_import(self, value: Value) -> bool:
        return type(value) is Address and value.symbol not in self._defined

    def is_variable(self, access: Instruction) -> bool:
        """Whether a load or store names one variable, and takes all of it."""
        address = access.args[0]
        return (
            type(address) is Address
            and not address.offset
            and self.variables.get(address.symbol) == _access_size(access)
        )

    def _note_use(self, address: Address, user: Instruction, index: int) -> None:
        self.volatile |= address.symbol == _INSTALLS_HANDLER
        if address.symbol in self.variables:
            if index or user.op not in ACCESSES or not self.is_variable(user):
                self.escaped = True
            elif user.op in STORES:
                self.written.add(address.symbol)


def _scalar_size(data: Data) -> int:
    if data.placement is Placement.READ_ONLY or len(data.items) != 1:
        return 0
    (item,) = data.items
    if isinstance(item, Const | Address):
        return item.type.size
    return item if isinstance(item, int) and item <= 8 else 0


def _access_size(access: Instruction) -> int:
    type = access_type(access)
    return type.size if type else 1


class MemoryLocation(NamedTuple):
    """`size` bytes at a constant offset from a base, somewhere in a set of regions."""

    base: Value | str
    offset: int
    size: int
    regions: int

    def overlaps(self, other: MemoryLocation) -> bool:
        if not self.regions & other.regions:
            return False
        if self.base != other.base:
            return True
        return (other.offset - self.offset + other.size - 1) % 2**32 < self.size + other.size - 1


class AliasAnalysis:
    """The locations of one function's accesses. Definitions must come before uses in `blocks`."""

    def __init__(self, blocks: Iterable[Block], usage: GlobalUsage) -> None:
        self._usage = usage
        self._anywhere = _OBJECTS | _VARIABLES if usage.escaped else _OBJECTS
        self._numbers: dict[Value | str, int] = {}
        self._pointers: dict[Value, int] = {}
        self._sums: dict[Value, tuple[Value, int]] = {}
        self.writes: dict[Block, int] = {}
        """The regions that each block may change."""
        for block in blocks:
            self.writes[block] = self._scan(block)

    def written_in(self, blocks: Iterable[Block]) -> int:
        regions = 0
        for block in blocks:
            regions |= self.writes[block]
        return regions

    def _scan(self, block: Block) -> int:
        writes = 0
        for instruction in block.instructions:
            if instruction.op in STORES:
                writes |= self.location(instruction).regions
            elif instruction.op is Op.CALL:
                writes = EVERYWHERE
            elif instruction.op in _MAKES_POINTERS:
                self.note(instruction)
        return writes

    def note(self, instruction: Instruction) -> None:
        """Record where its result may point."""
        result = instruction.result
        if result is None or instruction.op not in _MAKES_POINTERS:
            return
        left, right = instruction.args
        if instruction.op is Op.ALLOCA:
            self._pointers[result] = 2 << self._number(result)
            return
        if (offset := integer_of(right)) is not None:
            self._sums[result] = (left, offset)
        if regions := self._regions(left) | self._regions(right):
            self._pointers[result] = regions

    def location(self, access: Instruction) -> MemoryLocation:
        address, size = access.args[0], _access_size(access)
        regions = self._regions(address) or self._anywhere
        if type(address) is not Address:
            return MemoryLocation(*self._sums.get(address, (address, 0)), size, regions)
        if self._usage.is_variable(access):
            regions = 2 << _OWN_BITS + self._number(address.symbol)
        return MemoryLocation(address.symbol, address.offset, size, regions)

    def _regions(self, pointer: Value) -> int:
        """What it points into, or 0 if that is unknown."""
        if type(pointer) is Temp:
            return self._pointers.get(pointer, 0)
        if type(pointer) is Slot:
            return 2 << self._number(pointer)
        if type(pointer) is not Address:
            return 0
        if pointer.symbol in self._usage.variables:
            return _VARIABLES
        if pointer.symbol in self._usage.data:
            return 2 << self._number(pointer.symbol)
        return _FOREIGN

    def _number(self, name: Value | str) -> int:
        """When there are very many, some share a bit."""
        return self._numbers.setdefault(name, len(self._numbers) % _OWN_BITS)
