"""Spells names, operands and users' text so that NASM reads them as they are meant."""

from diybench.compiler.i386.operands import LOW_BYTES, Immediate, Memory, Operand, Register
from diybench.runtime.integers import signed

INDENT = " " * 8
_LONGEST_COMMENT = 100


def symbol(name: str) -> str:
    """NASM reserves thousands of words, but none that starts with one underscore or has a dot.

    Any other name is marked as a symbol with a `$`.
    """
    if (name[0] == "_" and name[1:2] != "_") or "." in name:
        return name
    return f"${name}"


def statement(mnemonic: str, operands: str = "", remark: str = "") -> str:
    text = f"{INDENT}{mnemonic:7} {operands}" if operands else INDENT + mnemonic
    return f"{text:43} {comment(remark)}" if remark else text


def operand_text(operand: Operand, *, byte: bool = False, size: str = "") -> str:
    if isinstance(operand, Register):
        return LOW_BYTES[operand] if byte else operand.name
    if isinstance(operand, Immediate):
        return displaced(symbol(operand.symbol) if operand.symbol else "", operand.value)
    return f"{size} [{_address(operand)}]" if size else f"[{_address(operand)}]"


def _address(memory: Memory) -> str:
    terms = [symbol(memory.symbol)] if memory.symbol else []
    if memory.base:
        terms.append(memory.base.name)
    if memory.scaled:
        terms.append(memory.scaled.name + (f"*{memory.scale}" if memory.scale > 1 else ""))
    return displaced("+".join(terms), memory.offset)


def displaced(base: str, offset: int) -> str:
    if not base:
        return str(signed(offset))
    return f"{base}{signed(offset):+}" if signed(offset) else base


def comment(text: str) -> str:
    if len(text) > _LONGEST_COMMENT:
        text = text[: _LONGEST_COMMENT - 3] + "..."
    if not text.isprintable():
        text = "".join(char if char.isprintable() else " " for char in text).rstrip()
    # A backslash at the end would join the next line to the comment.
    return f"; {text} ;" if text.endswith("\\") else f"; {text}"


def line_directive(line: int, file: str | None) -> str:
    """Says that all that follows comes from this line; of the same file, if none is given."""
    return f"%line {line}+0" if file is None else f"%line {line}+0 {_file_name(file)}"


def _file_name(name: str) -> str:
    if name and all(char.isascii() and (char.isalnum() or char in "_./-") for char in name):
        return name
    # NASM allows no control character in a file's name, however it is written.
    name = "".join(char if char.isprintable() else "?" for char in name)
    for quote in "\"'":
        if quote not in name:
            return quote + name + quote
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"
