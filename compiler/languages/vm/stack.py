"""The machine's stack, as the compiled code keeps it.

What a basic block pushes stays in IR values, and reaches memory only if it outlives the block or
may be read by its cell's number. A check whose outcome is known now costs nothing when it holds,
and is a compile error when it does not.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from diybench.compiler import ir
from diybench.compiler.ir import Address, Builder, Const, Op, Value, integer
from diybench.compiler.languages.common.lowering.runtime_checks import Checks
from diybench.compiler.languages.progz.machine import cell_address

VALUES, KINDS, HEIGHT = Address("vm.values"), Address("vm.kinds"), Address("vm.height")


class Kind(IntEnum):
    INTEGER = 0
    ADDRESS = 1  # The number of a cell.
    STRING = 2
    SUBROUTINE = 3

    def describe(self) -> str:
        return ("an integer", "an address", "a string", "a subroutine")[self]


class Item(NamedTuple):
    value: Value
    kind: Value
    array_length: int = 0
    """Set on the address of a declared array."""


class Layout(NamedTuple):
    capacity: int
    keeps_height: bool
    """Whether HEIGHT exists: only if some block cannot know the height it starts at."""
    keeps_kinds: bool
    """Whether KINDS exists, with a cell beside each of VALUES. Without it all are integers."""


class Misuse(Exception):
    """The instruction fails whenever it runs."""


class KindsNeeded(Exception):
    """Something other than an integer goes to memory, and the layout has no room for its kind."""


class Stack:
    """For one basic block."""

    def __init__(self, build: Builder, checks: Checks, layout: Layout, height: int | None) -> None:
        self._build = build
        self._checks = checks
        self._layout = layout
        self._settled: Value = (
            build.load(ir.Type.I32, HEIGHT) if height is None else integer(height)
        )
        """How many items lie below the pending ones."""
        self._pending: list[Item] = []
        self._copied = 0
        """How many of the pending items are in memory too."""

    def push(self, item: Item) -> None:
        self._pending.append(item)

    def push_zeros(self, count: int, already_zero: bool) -> None:
        self._settle()
        first, self._settled = self._settled, self._grown_by(count)
        if not already_zero:
            for base in (VALUES, KINDS) if self._layout.keeps_kinds else (VALUES,):
                address = cell_address(self._build, base, first)
                self._build.call_void(Address("progz.clear"), address, integer(count))

    def pop(self, user: str, kind: Kind | None = None) -> Item:
        if self._pending:
            item = self._pending.pop()
            self._copied = min(self._copied, len(self._pending))
        else:
            message = f"`{user}` needs more values than the stack holds"
            self._require_below(integer(0), self._settled, message)
            self._settled = self.sum(self._settled, integer(-1))
            item = self._read(self._settled)
        if kind is not None and item.kind != integer(kind):
            message = f"`{user}` needs {kind.describe()}"
            if isinstance(item.kind, Const):
                raise Misuse(f"{message}, but finds {Kind(int(item.kind.value)).describe()}")
            is_right = self._build.binary(Op.EQ, item.kind, integer(kind))
            self._checks.require(self._build, is_right, f"{message}, but finds something else")
        return item

    def load(self, cell: Value, limit: int | None) -> Item:
        """`limit`, if there is one, is known to be above `cell`."""
        if not self._is_settled(limit):
            self._copy_to_memory()
            self._require_cell(cell)
        return self._read(cell)

    def store(self, cell: Value, limit: int | None, item: Item) -> None:
        if not self._is_settled(limit):
            self._settle()
            self._require_cell(cell)
        self._write(cell, item)

    def leave_block(self) -> None:
        self._settle()
        if self._layout.keeps_height:
            self._build.store(HEIGHT, self._settled)

    def sum(self, left: Value, right: Value) -> Value:
        if isinstance(left, Const) and isinstance(right, Const):
            return integer(int(left.value + right.value))
        return left if right == integer(0) else self._build.binary(Op.ADD, left, right)

    def _is_settled(self, limit: int | None) -> bool:
        return (
            limit is not None and isinstance(self._settled, Const) and limit <= self._settled.value
        )

    def _settle(self) -> None:
        self._copy_to_memory()
        self._settled = self.sum(self._settled, integer(len(self._pending)))
        self._pending, self._copied = [], 0

    def _copy_to_memory(self) -> None:
        if self._copied < len(self._pending):
            self._grown_by(len(self._pending))
        for offset in range(self._copied, len(self._pending)):
            self._write(self.sum(self._settled, integer(offset)), self._pending[offset])
        self._copied = len(self._pending)

    def _grown_by(self, count: int) -> Value:
        height, capacity = self.sum(self._settled, integer(count)), self._layout.capacity
        message = f"the stack is full: it has room for {capacity:,} values"
        self._require_below(height, integer(capacity + 1), message)
        return height

    def _require_cell(self, cell: Value) -> None:
        height = self.sum(self._settled, integer(len(self._pending)))
        message = "there is no cell %d: the height of the stack is %d"
        self._require_below(cell, height, message, cell, height)

    def _require_below(self, left: Value, right: Value, message: str, *values: Value) -> None:
        if not (isinstance(left, Const) and isinstance(right, Const)):
            is_below = self._build.binary(Op.ULT, left, right)
            self._checks.require(self._build, is_below, message, *values)
        elif not 0 <= left.value < right.value:
            raise Misuse(message % tuple(item.value for item in values if isinstance(item, Const)))

    def _read(self, cell: Value) -> Item:
        value = self._build.load(ir.Type.I32, cell_address(self._build, VALUES, cell))
        if not self._layout.keeps_kinds:
            return Item(value, integer(Kind.INTEGER))
        return Item(value, self._build.load(ir.Type.I32, cell_address(self._build, KINDS, cell)))

    def _write(self, cell: Value, item: Item) -> None:
        self._build.store(cell_address(self._build, VALUES, cell), item.value)
        if self._layout.keeps_kinds:
            self._build.store(cell_address(self._build, KINDS, cell), item.kind)
        elif item.kind != integer(Kind.INTEGER):
            raise KindsNeeded
