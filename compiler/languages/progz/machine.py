"""What lowered progz and lowered `.vm` programs share: cells, symbols, input and output."""

from diybench.compiler import ir
from diybench.compiler.ir import Address, Builder, Op, Value, integer
from diybench.compiler.languages.common.lowering.runtime_checks import Checks

MAX_CELLS = 1 << 25
CELL_BYTES = 4

ENTRY = Address("_entry")
EXIT = Address("_exit")
COPY_TEXT = Address("_strdup")
WRITE_INTEGER = Address("_printi")
WRITE_TEXT = Address("_prints")

_TAKEN = {ENTRY, EXIT, COPY_TEXT, WRITE_INTEGER, WRITE_TEXT}


def function_address(name: str) -> Address:
    """No name holds a dot, so one sets a function apart from a library routine that we call."""
    usual = Address(f"_{name}")
    return Address(f"_{name}.func") if usual in _TAKEN else usual


def cell_address(builder: Builder, base: Address, index: Value) -> Value:
    if isinstance(index, ir.Const):
        return Address(base.symbol, base.offset + int(index.value) * CELL_BYTES)
    return builder.binary(Op.ADD, base, builder.binary(Op.MUL, index, integer(CELL_BYTES)))


def read_line(builder: Builder, checks: Checks) -> Value:
    """The text lasts until the next line is read."""
    return builder.call(ir.Type.I32, Address("progz.read_line"), *checks.place(builder))


def to_integer(builder: Builder, checks: Checks, text: Value) -> Value:
    return builder.call(ir.Type.I32, Address("progz.to_integer"), *checks.place(builder), text)
