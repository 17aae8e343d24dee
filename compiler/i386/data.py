"""Writes static data: the module's own, and the floats that instructions take from memory."""

import math
from collections.abc import Iterator
from itertools import groupby

from diybench.compiler.i386.operands import CONSTANT_PREFIX
from diybench.compiler.i386.syntax import displaced, line_directive, statement, symbol
from diybench.compiler.ir import Address, Const, Data, Module, Placement, Type

_BYTES_ON_A_LINE = 64


class FloatPool:
    """One read-only copy of each float constant, since SSE2 has no immediates."""

    def __init__(self) -> None:
        self._labels: dict[Const, str] = {}

    def label(self, constant: Const) -> str:
        return self._labels.setdefault(constant, f"{CONSTANT_PREFIX}{len(self._labels) + 1}")

    def labels(self) -> list[str]:
        return list(self._labels.values())

    def lines(self) -> Iterator[str]:
        for constant, label in self._labels.items():
            yield f"{label}:"
            yield _number(constant)


def data_lines(module: Module, floats: FloatPool) -> Iterator[str]:
    for placement in Placement:
        lines = [
            line for data in module.data if data.placement is placement for line in _define(data)
        ]
        if placement is Placement.READ_ONLY:
            lines += floats.lines()
        if lines:
            yield from ("", f"section {placement.value}", *lines)


def _define(data: Data) -> Iterator[str]:
    zeroed = data.placement is Placement.ZEROED
    if data.exported:
        yield f"global {symbol(data.name)}:object"
    yield line_directive(data.location.line, data.location.file)
    yield f"{symbol(data.name)}:"
    size = sum(map(_size, data.items))
    if zeroed:
        yield statement("resb", str(size + -size % 4))
        return
    for item in data.items:
        if isinstance(item, Const):
            yield _number(item)
        elif isinstance(item, Address):
            yield statement("dd", displaced(symbol(item.symbol), item.offset))
        elif isinstance(item, bytes):
            yield from _text(item)
        elif item:
            yield statement("times", f"{item} db 0")
    if size % 4:
        yield statement("align", "4, db 0")


def _size(item: Const | Address | bytes | int) -> int:
    if isinstance(item, int):
        return item
    return len(item) if isinstance(item, bytes) else item.type.size


def _number(constant: Const) -> str:
    directive, value = "dd" if constant.type.size == 4 else "dq", constant.value
    if not constant.type.is_float:
        return statement(directive, str(value))
    smallest_normal = 2.0 ** (-126 if constant.type is Type.F32 else -1022)
    if not math.isfinite(value) or 0 < abs(value) < smallest_normal:
        return statement(directive, hex(int.from_bytes(constant.encode(), "little")), str(value))
    digits, mark, exponent = repr(value).partition("e")
    return statement(directive, f"{digits}{'' if '.' in digits else '.0'}{mark}{exponent}")


def _text(data: bytes) -> Iterator[str]:
    for start in range(0, len(data), _BYTES_ON_A_LINE):
        pieces: list[str] = []
        for legible, run in groupby(data[start : start + _BYTES_ON_A_LINE], _is_legible):
            values = bytes(run)
            pieces += [f'"{values.decode()}"'] if legible else map(str, values)
        yield statement("db", ", ".join(pieces))


def _is_legible(byte: int) -> bool:
    return ord(" ") <= byte <= ord("~") and byte != ord('"')
