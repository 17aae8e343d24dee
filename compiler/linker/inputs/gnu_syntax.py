"""Rewrites what GNU as accepts, and clang's assembler does not, keeping every line's number."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from diybench.compiler.diagnostics import Diagnostic

_Rule = tuple[str, str | Callable[[re.Match[str]], str]]

_AMBIGUOUS = "ambiguous instructions require an explicit suffix"
_STRING = re.compile(r'("(?:[^"\\]|\\.)*")')
_SECTION = re.compile(r"\s*\.(?:section\s+(\S+)|text|data|bss)")
# Stabs, and the parts of gcc's DWARF 5 that clang cannot read. The line numbers do without them.
_IGNORED = re.compile(r"\s*\.(?:stab[snd]|func|endfunc|file\s+0)\b")
_ESCAPE = re.compile(r'\\([^0-7bfnrtx"\\])|(\\.)')

_COMMON_RULES: list[_Rule] = [
    (r"^(\s*)/(?=\s)", r"\1#"),
    (r"^(\s*\.loc\s.*?)\s+view\s+\S+", r"\1"),
    (r"(?<=[$\s])'([^\\'])(?=\s*(?:,|$))", lambda found: str(ord(found[1]))),
]
_ATT_RULES: list[_Rule] = [
    (r"\b((?:call|jmp)l?\s+)(?=%|[-\w.$+]*\(\s*[%,])", r"\1*"),
    (r"\b(mov[sz])x(?=\s+[^%\s][^;#]*,\s*%e\w\w\s*(?:$|[;#]))", r"\1bl"),
]
_INTEL_RULES: list[_Rule] = [
    (r"(?i)\boffset\s+flat:\s*", "offset "),
    (r"(?i)\[(dword ptr [^;#]*)\]", r"\1"),
    (r"-\s*-(?=\s*\d)", "+"),
    # clang would push 16 bits.
    (r"(?i)\bpush\s+offset\s+([^;#]*[^;#\s])", r".byte 0x68; .long \1"),
]


def adapt_to_clang(text: str) -> str:
    lines = text.split("\n")
    rules, in_debug_section = _ATT_RULES, False
    for number, line in enumerate(lines):
        if section := _SECTION.match(line):
            in_debug_section = (section[1] or "").startswith(".debug_")
        if syntax := re.match(r"\s*\.(intel|att)_syntax", line):
            rules = _INTEL_RULES if syntax[1] == "intel" else _ATT_RULES
        is_ignored = in_debug_section or _IGNORED.match(line)
        lines[number] = "" if is_ignored else _rewritten(line, [*_COMMON_RULES, *rules])
    return "\n".join(lines)


def _rewritten(line: str, rules: list[_Rule]) -> str:
    parts = _STRING.split(line)
    for index, part in enumerate(parts):
        if index % 2:  # In a string, GNU as takes an unknown escape for the letter itself.
            part = _ESCAPE.sub(lambda found: found[1] or found[2], part)
        else:
            for pattern, replacement in rules:
                part = re.sub(pattern, replacement, part)
        parts[index] = part
    return "".join(parts)


def with_default_suffixes(text: str, errors: Iterable[Diagnostic]) -> str:
    """clang refuses `inc (%eax)`, where GNU as assumes `l`, or `s` for the x87."""
    lines = text.split("\n")
    places = [
        (error.line, error.column) for error in errors if error.message.startswith(_AMBIGUOUS)
    ]
    for number, column in sorted(places, reverse=True):
        before, instruction = lines[number - 1][: column - 1], lines[number - 1][column - 1 :]
        suffix = "s" if instruction.startswith(("f", "F")) else "l"
        lines[number - 1] = before + re.sub(r"\w+", rf"\g<0>{suffix}", instruction, count=1)
    return "\n".join(lines)
