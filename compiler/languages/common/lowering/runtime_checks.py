"""Run-time checks, which stop a program with `file:line: message` and status 2.

A message is a format for checks.asm: `%d` and `%s` stand for the values after it.
The line is the one that the builder is at.
"""

import os

from diybench.compiler import ir
from diybench.compiler.ir import Address, Block, Builder, Op, Value, integer
from diybench.runtime.image import Location


class Checks:
    def __init__(self, module: ir.Module) -> None:
        self.module = module
        self._texts: dict[bytes, Address] = {}

    def text(self, value: bytes) -> Address:
        """Read-only text that ends with a zero byte. Equal texts are stored once."""
        if value not in self._texts:
            name = f"text.{len(self._texts) + 1}"
            location = Location(self.module.source.name, 1)
            data = ir.Data(name, ir.Placement.READ_ONLY, (value + b"\0",), location)
            self.module.data.append(data)
            self._texts[value] = Address(name)
        return self._texts[value]

    def place(self, builder: Builder) -> tuple[Value, Value]:
        """The file and line, as the first arguments of a library routine that can fail."""
        return self.text(os.fsencode(builder.location.file)), integer(builder.location.line)

    def fail(self, builder: Builder, message: str, *values: Value) -> None:
        arguments = (*self.place(builder), self.text(message.encode()), *values)
        builder.call_void(Address("checks.fail"), *arguments)
        builder.unreachable()

    def require(self, builder: Builder, condition: Value, message: str, *values: Value) -> None:
        passed, failed = Block("checked"), Block("failed")
        builder.branch(condition, passed, failed)
        builder.start(failed)
        self.fail(builder, message, *values)
        builder.start(passed)

    def index(
        self,
        builder: Builder,
        index: Value,
        length: Value,
        unit: str = "element",
        holder: str = "array",
        signed: bool = True,
    ) -> None:
        """The length is an I32. As unsigned, a negative index is too large, so one test does."""
        is_wide = index.type is ir.Type.I64
        limit = builder.emit(Op.ZEXT, index.type, length) if is_wide else length
        passed, failed = Block("checked"), Block("failed")
        builder.branch(builder.binary(Op.ULT, index, limit), passed, failed)
        builder.start(failed)
        shown = "%d"
        if is_wide or not signed:
            wide = index if is_wide else builder.emit(Op.ZEXT, ir.Type.I64, index)
            index = builder.call(ir.Type.I32, Address("format.digits"), wide, integer(signed))
            shown = "%s"
        message = f"index {shown} is out of range: the {holder} has %d {unit}"
        if isinstance(length, ir.Const):
            self.fail(builder, message + "s" * (length.value != 1), index, length)
        else:  # For a length of 1 the ending points past the "s", at the empty text.
            is_one = builder.binary(Op.EQ, length, integer(1))
            ending = builder.binary(Op.ADD, self.text(b"s"), is_one)
            self.fail(builder, f"{message}%s", index, length, ending)
        builder.start(passed)
