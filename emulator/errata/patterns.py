"""The instructions that Unicorn gets wrong, as patterns of machine code.

A match inside another instruction is harmless, as no instruction starts there.
"""

from __future__ import annotations

from enum import Enum


def _on_memory(opcodes: bytes, *operations: int) -> bytes:
    """An opcode, and then a ModRM byte with one of these operations and an address."""
    starts = [mode << 6 | operation << 3 for mode in range(3) for operation in operations]
    return b"[%b](?=[%b])" % (opcodes, b"".join(rb"\x%02x-\x%02x" % (at, at + 7) for at in starts))


def _any(*patterns: bytes) -> bytes:
    return b"|".join(patterns)


# Packed SSE and SSE2 operations, but for the moves that allow any address.
_PACKED = rb"\x14\x15\x28\x29\x2b\x51-\x59\x5b-\x5f\xc2\xc6"
_PACKED_AFTER_66 = rb"\x5a\x60-\x6d\x6f\x70\x74-\x76\x7f\xd1-\xd5\xd8-\xf6\xf8-\xfe"
_INTO_ES_OR_DS = rb"\x00-\x07\x18-\x1f\x40-\x47\x58-\x5f\x80-\x87\x98-\x9f\xc0-\xc7\xd8-\xdf"
# After `fnstsw ax`: sahf, test ah, and ah, or a test or `and` of eax with no bit in the low byte.
_READS_ONLY_AH = rb"\x9b?(?:\x9e|\xf6\xc4|\x80\xe4|\x66?[\x25\xa9]\x00)"
# `push 0x0f7f`, or another word that masks everything, and `fldcw [esp]`.
_PUSHED_MASKED = rb"\x68[\x3f\x7f].\x00\x00\xd9"


class Erratum(Enum):
    ALIGNED_OPERAND = _any(
        rb"\x66(?=\x0f[%b%b][\x00-\xbf])" % (_PACKED, _PACKED_AFTER_66),
        rb"\x0f(?<![\xf2\xf3]\x0f)[%b](?=[\x00-\xbf])" % _PACKED,
    )
    X87_LOAD = _any(
        _on_memory(b"\xd9\xdb\xdd\xdf", 0),  # fld, fild
        _on_memory(b"\xdb\xdf", 5),
        rb"\xd9(?=[\xc0-\xc7\xe8-\xee])",  # fld of a register; fldz and the other constants
    )
    X87_COMPARISON = rb"[\xdb\xdf](?=[\xe8-\xf7])"  # fcomi, fucomi
    X87_FUNCTION = rb"\xd9(?=[\xe9-\xed\xf0-\xf5\xf8\xf9\xfb\xfd-\xff])"  # fldpi, fprem, fsin...
    X87_TRUNCATION = _any(
        _on_memory(b"\xdb\xdd\xdf", 1), _on_memory(b"\xdf", 3)
    )  # fisttp, fistp word
    X87_CONTROL_LOAD = _on_memory(b"\xd9", 5) + rb"(?!(?<=%b)\x2c\x24)" % _PUSHED_MASKED  # fldcw
    X87_STATUS_READ = _any(
        rb"\xdf(?=\xe0(?!%b))" % _READS_ONLY_AH,
        _on_memory(b"\xdd", 6, 7),  # fnsave, fnstsw
        _on_memory(b"\xd9", 6),  # fnstenv
        rb"\x0f" + _on_memory(b"\xae", 0),  # fxsave
    )
    X87_STATUS_WRITE = _any(
        rb"\xdb(?=[\xe2\xe3])",  # fnclex, fninit
        _on_memory(b"\xd9\xdd", 4),  # fldenv, frstor
        rb"\x0f" + _on_memory(b"\xae", 1),  # fxrstor
    )
    SEGMENT_LOAD = _any(
        rb"\x8e(?<!\x0f\x8e)(?=[%b])" % _INTO_ES_OR_DS,
        rb"\x66(?=\x8e[%b])" % _INTO_ES_OR_DS,
        # These bytes are common, so `pop es` and `pop ds` count only after a push.
        rb"[\x07\x1f](?:(?<=[\x50-\x57].)|(?<=\x6a\x00.))",
    )
    SEGMENT_OVERRIDE = rb"[\x64\x65](?=[^\x00])"  # fs:, gs:
