"""The IR's structure: a module of data and functions, each a graph of blocks of instructions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

from diybench.compiler.ir.values import Address, Const, Slot, Temp, Type, Value
from diybench.compiler.source import Source
from diybench.runtime.image import Location


class Op(Enum):
    # Operands and result have one type. Integers wrap; floats are IEEE, rounded to nearest.
    COPY = "copy"
    NEG = "neg"
    ADD = "add"
    SUB = "sub"
    MUL = "mul"
    DIV = "div"  # Signed or float. Integer x / 0 and minimum / -1 fault with SIGFPE.
    # Integers only. The remainders fault where their divisions do.
    REM = "rem"
    UDIV = "udiv"
    UREM = "urem"
    AND = "and"
    OR = "or"
    XOR = "xor"
    # I32 only. A shift's count is taken modulo 32.
    SHL = "shl"
    SHR = "shr"
    SAR = "sar"
    MULHI = "mulhi"  # The upper half of the signed product.
    UMULHI = "umulhi"

    # Two operands of one type give an I32, 0 or 1. With a NaN, only NE holds.
    EQ = "eq"
    NE = "ne"
    LT = "lt"  # Signed or float, as are the next three.
    LE = "le"
    GT = "gt"
    GE = "ge"
    ULT = "ult"
    ULE = "ule"
    UGT = "ugt"
    UGE = "uge"

    # Conversions, from the operand's type to the result's.
    SEXT = "sext"  # I32 to I64.
    ZEXT = "zext"
    TRUNC = "trunc"  # I64 to I32.
    ITOF = "itof"  # Signed, to the nearest float.
    UTOF = "utof"
    FTOI = "ftoi"  # Truncates to signed; the minimum for a NaN and for what does not fit.
    FCONV = "fconv"  # Between the float widths.

    # Memory. A load takes an address; a store takes an address, then a value.
    LOAD = "load"
    LOAD_U8 = "load.u8"
    LOAD_S8 = "load.s8"
    STORE = "store"
    STORE_8 = "store.8"
    # Takes a count and a constant element size, and gives 4-aligned stack that lasts until the
    # function returns. A count that is negative or beyond the stack is a stack overflow.
    ALLOCA = "alloca"

    CALL = "call"  # The callee, then the arguments. It has a result if the callee has.
    PHI = "phi"  # One operand for each predecessor, which `blocks` names in the same order.

    # Each block ends with one of these, whose successors are in `blocks`.
    JUMP = "jump"
    BRANCH = "branch"  # On an I32: to the first block unless it is 0. The two blocks differ.
    RETURN = "return"
    UNREACHABLE = "unreachable"  # Follows a call that never returns.

    # Passes look operations up in sets all the time, and Enum's own hash runs in Python.
    __hash__ = object.__hash__


COMPARISONS = frozenset({Op.EQ, Op.NE, Op.LT, Op.LE, Op.GT, Op.GE, Op.ULT, Op.ULE, Op.UGT, Op.UGE})
COMMUTATIVE = frozenset({Op.ADD, Op.MUL, Op.AND, Op.OR, Op.XOR})
CONVERSIONS = frozenset({Op.SEXT, Op.ZEXT, Op.TRUNC, Op.ITOF, Op.UTOF, Op.FTOI, Op.FCONV})
DIVISIONS = frozenset({Op.DIV, Op.REM, Op.UDIV, Op.UREM})
LOADS = frozenset({Op.LOAD, Op.LOAD_U8, Op.LOAD_S8})
STORES = frozenset({Op.STORE, Op.STORE_8})
ACCESSES = LOADS | STORES
TERMINATORS = frozenset({Op.JUMP, Op.BRANCH, Op.RETURN, Op.UNREACHABLE})
SCALES = (1, 2, 4, 8)
"""What an index in an address can be multiplied by at no cost."""


def _both_ways(*pairs: tuple[Op, Op]) -> dict[Op, Op]:
    return {**dict(pairs), **{second: first for first, second in pairs}}


MIRRORED = _both_ways((Op.LT, Op.GT), (Op.LE, Op.GE), (Op.ULT, Op.UGT), (Op.ULE, Op.UGE))
"""The same order, with the operands exchanged."""
NEGATED = _both_ways(
    (Op.EQ, Op.NE), (Op.LT, Op.GE), (Op.LE, Op.GT), (Op.ULT, Op.UGE), (Op.ULE, Op.UGT)
)
"""The comparison of integers that holds when this one does not."""
UNSIGNED = {Op.LT: Op.ULT, Op.LE: Op.ULE, Op.GT: Op.UGT, Op.GE: Op.UGE}


class Instruction:
    __slots__ = ("args", "blocks", "location", "op", "result")

    def __init__(
        self,
        op: Op,
        result: Temp | None,
        args: Sequence[Value],
        location: Location,
        blocks: Sequence[Block] = (),
    ) -> None:
        self.op = op
        self.result = result
        self.args = list(args)
        self.location = location
        self.blocks = list(blocks)

    def copy(self) -> Instruction:
        return Instruction(self.op, self.result, self.args, self.location, self.blocks)


def access_type(access: Instruction) -> Type | None:
    """The type that a load or a store moves, or None for a byte."""
    if access.op is Op.STORE:
        return access.args[1].type
    return access.result.type if access.op is Op.LOAD and access.result else None


class Block:
    """Phis, then ordinary instructions, then one terminator. The name is a hint for readers."""

    __slots__ = ("instructions", "name")

    def __init__(self, name: str) -> None:
        self.name = name
        self.instructions: list[Instruction] = []

    @property
    def phis(self) -> list[Instruction]:
        count = 0
        while self.instructions[count].op is Op.PHI:
            count += 1
        return self.instructions[:count]

    @property
    def terminator(self) -> Instruction:
        return self.instructions[-1]

    @property
    def comparison(self) -> Op | None:
        """The comparison that the block's branch tests, if it comes straight before it."""
        *body, last = self.instructions[-2:]
        is_tested = body and last.op is Op.BRANCH and body[0].result is last.args[0]
        return body[0].op if is_tested and body[0].op in COMPARISONS else None

    @property
    def successors(self) -> list[Block]:
        return self.instructions[-1].blocks


class Function:
    """`name` is the assembly symbol. Blocks are in layout order, and all can be reached.

    The first is the entry, which nothing jumps to.
    """

    def __init__(
        self,
        name: str,
        parameters: Sequence[Temp],
        result: Type | None,
        location: Location,
        exported: bool = False,
    ) -> None:
        self.name = name
        self.parameters = list(parameters)
        self.result = result
        self.location = location
        self.exported = exported
        self.slots: list[Slot] = []
        self.blocks: list[Block] = []
        self.analyses: dict[type, object] = {}
        """Cached results, by their class."""

    def instructions(self) -> Iterator[Instruction]:
        for block in self.blocks:
            yield from block.instructions

    def find(self, *ops: Op) -> Iterator[Instruction]:
        """The instructions that have one of these operations."""
        return (i for block in self.blocks for i in block.instructions if i.op in ops)


class Placement(Enum):
    WRITABLE = ".data"
    READ_ONLY = ".rodata"
    ZEROED = ".bss"


class Data(NamedTuple):
    """Static storage, 4-aligned. Among the `items`, an int stands for that many zero bytes."""

    name: str
    placement: Placement
    items: tuple[Const | Address | bytes | int, ...]
    location: Location
    exported: bool = False


class Module:
    """One source file. A symbol that it uses and does not define is imported.

    Writable data lies in memory in the order of `data`. Programs may index from a variable, which
    is data of one number or pointer, into its neighbours, but never out of a text or an array.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.data: list[Data] = []
        self.functions: list[Function] = []
        self.lowered_size = 0
        """What the builders have counted."""

    def symbols_in_data(self) -> list[str]:
        return [item.symbol for data in self.data for item in data.items if type(item) is Address]


def incoming(phi: Instruction, source: Block) -> Value:
    """The phi's operand for one predecessor."""
    return phi.args[phi.blocks.index(source)]
