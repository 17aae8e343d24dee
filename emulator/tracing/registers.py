"""Takes snapshots of the registers, as bytes, and tells what differs between two of them.

A snapshot has the integer registers, and may go on with the SSE ones, and then the x87's.
"""

from __future__ import annotations

import functools
import math
import re
import struct
from collections.abc import Callable, Iterator
from itertools import zip_longest

from unicorn import Uc

from diybench.emulator.binding import RegisterBatch
from diybench.emulator.profiling.code import Op
from diybench.emulator.registers import register_id

Value = int | float | None
"""An x87 register that has become empty is None."""

_GENERAL = ("eax", "ebx", "ecx", "edx", "esi", "edi", "ebp", "esp")
_NUMBERED = tuple(enumerate(_GENERAL))
_INTEGER = (*_GENERAL, "eflags")
_SSE = (*(f"xmm{number}" for number in range(8)), "mxcsr")
_X87 = (*(f"fp{number}" for number in range(8)), "fpcw", "fpsw", "fptag")
_FLAGS = {"CF": 0, "PF": 2, "AF": 4, "ZF": 6, "SF": 7, "DF": 10, "OF": 11}
_FLAGS_MASK = sum(1 << bit for bit in _FLAGS.values())

_WIDE = 16
_INTEGER_END = 4 * len(_INTEGER)
_SSE_END = _INTEGER_END + _WIDE * len(_SSE)
_general = struct.Struct(f"<{len(_GENERAL)}I").unpack_from
_eflags = struct.Struct(f"<{4 * len(_GENERAL)}xI").unpack_from
_sse = struct.Struct(f"{_INTEGER_END}x" + f"{_WIDE}s" * len(_SSE)).unpack_from
_x87 = struct.Struct(f"<{_SSE_END}x" + "10s6x" * 8 + "H14x" * 3).unpack_from

_TOP_SHIFT, _EMPTY = 11, 3
_INTEGER_SSE = ("p", "movd", "movq", "cvtt", "cvtps2dq", "cvtpd2dq", "cmp")


class Snapshots:
    def __init__(self, uc: Uc) -> None:
        self._integers = _reader(uc, ())
        self._with_sse = _reader(uc, _SSE)
        self.everything = _reader(uc, (*_SSE, *_X87))

    def enough_for(self, op: Op) -> Callable[[], bytes]:
        """The quickest way to take all that the instruction may change."""
        if op.name.startswith(("f", "emms")) or re.search(r"\bmm\d", op.operands):
            return self.everything
        return self._with_sse if "xmm" in op.operands or "mxcsr" in op.name else self._integers


def _reader(uc: Uc, wide: tuple[str, ...]) -> Callable[[], bytes]:
    sizes = dict.fromkeys(_INTEGER, 4) | dict.fromkeys(wide, _WIDE)
    return RegisterBatch(uc, {register_id(name): size for name, size in sizes.items()}).read


def changed(before: bytes, after: bytes, mnemonic: str) -> dict[str, Value]:
    found: dict[str, Value] = {}
    old, new = _general(before), _general(after)
    if old != new:
        for index, name in _NUMBERED:
            if old[index] != new[index]:
                found[name] = new[index]
    if len(after) == _INTEGER_END:
        return found
    for name, was, bits in zip(_SSE, _sse(before), _sse(after), strict=True):
        if was != bits:
            found[name] = _vector(bits, mnemonic) if name != "mxcsr" else _integer(bits)
    if before[_SSE_END:] != after[_SSE_END:]:
        (old_stack, *old_words), (new_stack, *new_words) = _stack(before), _stack(after)
        for index, (was, bits) in enumerate(zip_longest(old_stack, new_stack)):
            if was != bits:
                found[f"st{index}"] = _extended(bits)
        for name, was, word in zip(("fcw", "fsw"), old_words, new_words, strict=True):
            if was != word:
                found[name] = word
    return found


def changed_flags(before: bytes, after: bytes) -> dict[str, int]:
    (old,), (new,) = _eflags(before), _eflags(after)
    return dict(_flags((old ^ new) & _FLAGS_MASK, new & _FLAGS_MASK)) if old != new else {}


@functools.cache
def _flags(which: int, values: int) -> dict[str, int]:
    return {name: values >> bit & 1 for name, bit in _FLAGS.items() if which >> bit & 1}


def value_of(snapshot: bytes, name: str) -> Value:
    """That of st0, or of a general or an SSE register."""
    if name in _GENERAL:
        return int(_general(snapshot)[_GENERAL.index(name)])
    if name in _SSE:
        return _vector(_sse(snapshot)[_SSE.index(name)], "")
    stack, _, _ = _stack(snapshot)
    return _extended(stack[0])


def stack_pointer(snapshot: bytes) -> int:
    return int(_general(snapshot)[-1])


def contents(snapshot: bytes) -> Iterator[tuple[str, int | bytes | None]]:
    """Each register's bits. The x87's go by their fixed places, with `top` for that of st0."""
    yield from zip(_INTEGER, (*_general(snapshot), *_eflags(snapshot)), strict=True)
    if len(snapshot) >= _SSE_END:
        yield from zip(_SSE[:-1], _sse(snapshot), strict=False)
    if len(snapshot) > _SSE_END:
        *values, _, status, tags = _x87(snapshot)
        yield "top", status >> _TOP_SHIFT & 7
        for place, bits in enumerate(values):
            yield _X87[place], None if tags >> 2 * place & 3 == _EMPTY else bits


def interpreted(name: str, bits: int | bytes | None, mnemonic: str) -> Value:
    """The value of what `contents` gave, after this instruction wrote it."""
    if not isinstance(bits, bytes):
        return bits
    return _vector(bits, mnemonic) if name in _SSE else _extended(bits)


def x87_depth(snapshot: bytes) -> int:
    return len(_stack(snapshot)[0])


def _stack(snapshot: bytes) -> tuple[list[bytes | None], int, int]:
    """The x87's stack from the top, its control word, and the rest of its status word."""
    *values, control, status, tags = _x87(snapshot)
    stack = [
        values[place] if in_use else None
        for place, in_use in _places(status >> _TOP_SHIFT & 7, tags)
    ]
    return stack, control, status & ~(7 << _TOP_SHIFT)


@functools.lru_cache(1024)
def _places(top: int, tags: int) -> list[tuple[int, bool]]:
    """Each physical register from the top to the last one in use, and whether it is."""
    places = [(place % 8, tags >> place % 8 * 2 & 3 != _EMPTY) for place in range(top, top + 8)]
    while places and not places[-1][1]:
        places.pop()
    return places


def _integer(bits: bytes) -> int:
    return int.from_bytes(bits, "little")


def _vector(bits: bytes, mnemonic: str) -> Value:
    if mnemonic.startswith(_INTEGER_SSE):
        return _integer(bits)
    # A move of the whole register does not say what it holds, but no useful double is so small.
    if mnemonic.endswith("sd") or (
        not mnemonic.endswith("ss") and 0 < _integer(bits) >> 32 < 1 << 32
    ):
        return float(struct.unpack_from("<d", bits)[0])
    if mnemonic.endswith("ss") or _integer(bits) >> 32 == 0:
        return float(f"{struct.unpack_from('<f', bits)[0]:.9g}")
    return _integer(bits)


def _extended(bits: bytes | None) -> float | None:
    """The nearest double."""
    if bits is None:
        return None
    significand, high = struct.unpack("<QH", bits)
    exponent, sign = high & 0x7FFF, -(high >> 15)
    if exponent == 0x7FFF and significand & (1 << 63) - 1:
        return math.nan
    try:
        return math.copysign(math.ldexp(significand, exponent - 16383 - 63), sign)
    except OverflowError:
        return math.copysign(math.inf, sign)
