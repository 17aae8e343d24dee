"""Tells a file's format from its contents."""

from __future__ import annotations

import re

from diybench.compiler.diagnostics import FileError

ARCHIVE_MAGICS = (b"!<arch>\n", b"!<thin>\n")
LTO = "this object holds link-time optimisation (LTO) code only; compile it again without -flto"

_HOW_TO_REBUILD = "name its source instead, or build it for Linux, as `nasm -felf32` does"
_MACH_O_MAGICS = (b"\xce\xfa\xed\xfe", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
# The machine types i386, x86-64 and ARM64; and the mark of a big or an import object.
_COFF_MAGICS = (b"\x4c\x01", b"\x64\x86", b"\x64\xaa", b"\0\0\xff\xff")
_BITCODE_MAGICS = (b"BC\xc0\xde", b"\xde\xc0\x17\x0b")

_SAMPLE_LENGTH = 1 << 16
# In NASM, `.text` and its like may be local labels, so a colon or a data directive excuses them.
_GNU_LINE = r"""(?mx) (?:^|:) [ \t]* \.
    (?:globa?l|intel_syntax|att_syntax|section|text|data|bss|file|type|extern|l?comm|p2align|code32
      |long|int|byte|string|asci[iz]|zero|space|skip|include|macro|equ|set)
    (?![\w.$]|[ \t]*:|[ \t]+(?:d[bwdqt]|res[bwdqt]|equ|times)\b)
    | ^[^;\n"'`%]*[ \t,(*]%e(?:[a-d]x|[sb]p|[sd]i)\b"""
_NASM_LINE = r"""(?mxi) ^[ \t]* (?:\[[ \t]*)?
    (?:(?:section|segment|global|extern|bits)[ \t]+[\w.$]|%(?:define|include|macro|line|if)
      |(?:[\w.$]+:?[ \t]+)?(?:d[bwdq]|res[bwdq])[ \t])"""
_GNU_HINTS = (".glob", "_syntax", "%e", ".long", ".string", ".asci")


def is_gnu_syntax(text: str) -> bool:
    """By a vote of the lines, so that a comment or a mistake does not decide."""
    sample = text[:_SAMPLE_LENGTH]
    if not any(hint in sample for hint in _GNU_HINTS):
        return False  # The usual case, which need not pay for compiling the patterns.
    return len(re.findall(_GNU_LINE, sample)) > len(re.findall(_NASM_LINE, sample))


def other_system(data: bytes) -> str | None:
    """What is wrong with the file, if it is an object file in a format other than ELF."""
    if data.startswith(_BITCODE_MAGICS):
        return LTO
    if data.startswith(_MACH_O_MAGICS):
        return f"this is a Mach-O file, for macOS, and not ELF; {_HOW_TO_REBUILD}"
    is_pe = data.startswith(b"MZ") and b"PE\0\0" in data[:1024]
    if is_pe or (data.startswith(_COFF_MAGICS) and b"\0\0" in data[:20]):
        return f"this is a COFF file, for Windows, and not ELF; {_HOW_TO_REBUILD}"
    return None


def reject_other_systems(name: str, data: bytes) -> None:
    if message := other_system(data):
        raise FileError.about(name, message)
