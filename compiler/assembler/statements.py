"""Parses one preprocessed line. The result depends on its text alone, so it is cached.

Most lines name no symbol. Those are encoded here and now, once for all the files of a process.
"""

import functools
from typing import NamedTuple

from diybench.compiler.assembler.branches import OPCODES, Branch, parse_branch
from diybench.compiler.assembler.code import Code
from diybench.compiler.assembler.data import UNITS, Data, encode_data, parse_data
from diybench.compiler.assembler.expressions import Expression, no_names, parse_expression
from diybench.compiler.assembler.instruction_set import MNEMONICS
from diybench.compiler.assembler.instructions import Instruction, encode
from diybench.compiler.assembler.operands import parse_operand
from diybench.compiler.assembler.problems import LineError
from diybench.compiler.assembler.registers import REGISTERS, SEGMENT_PREFIXES
from diybench.compiler.assembler.tokens import Tokens, is_name, split_at_commas, tokenize
from diybench.compiler.diagnostics.suggest import did_you_mean

_PREFIXES = {"lock": 0xF0, "rep": 0xF3, "repe": 0xF3, "repz": 0xF3, "repne": 0xF2, "repnz": 0xF2}
_PREFIXES |= SEGMENT_PREFIXES
_DEFINE = {f"d{letter}": unit for letter, unit in UNITS.items()}
_RESERVE = {f"res{letter}": unit for letter, unit in UNITS.items()}
_DIRECTIVES = {"section", "segment", "global", "extern", "common", "static", "absolute", "equ"}
_DIRECTIVES |= {"align", "alignb", "struc", "endstruc", "istruc", "at", "iend"}
_DIRECTIVES |= {"bits", "use32", "cpu", "default", "incbin"}
_UNSUPPORTED = {"org", "use16", "use64", "float", "dy", "dz", "resy", "resz"}
_UNSUPPORTED |= {"o16", "o32", "a16", "a32", "xacquire", "xrelease", "bnd", "nobnd"}
# Capstone does not know these, and alone on a line they would be taken for labels.
_UNSUPPORTED |= {"retq", "retnq", "retfw", "retfd", "iretw", "int01", "icebp", "ud2b", "serialize"}
_UNSUPPORTED |= {"ud0", "ud1", "endbr64", "feni", "fdisi", "fneni", "fndisi", "pcommit"}
_KEYWORDS = {*MNEMONICS, *OPCODES, *_PREFIXES, *_DEFINE, *_RESERVE, *_DIRECTIVES, "times"}
_LONGEST_CACHED = 200


class Reserve(NamedTuple):
    size: Expression
    unit: int


class Repeat(NamedTuple):
    times: Expression
    body: Code | Instruction | Data | Reserve


class Directive(NamedTuple):
    name: str
    tokens: Tokens


Content = Code | Instruction | Branch | Data | Reserve | Repeat


class Statement(NamedTuple):
    label: str = ""
    body: Content | Directive | None = None
    is_instruction: bool = False
    warning: str = ""


def parse_statement(text: str) -> Statement:
    return _parse_cached(text) if len(text) <= _LONGEST_CACHED else _parse(text)


def _parse(text: str) -> Statement:
    """statement: '[' directive ']' | [label [':']] [directive | content]"""
    tokens = tokenize(text)
    if not tokens or tokens[:2] in (["[", "warning"], ["[", "list"]):
        return Statement()
    if tokens[0] == "[" and tokens[-1] == "]" and tokens[1].lower() in _DIRECTIVES:
        tokens = tokens[1:-1]
    if "%" in tokens and any(
        f"%{register}" in text for register in REGISTERS if register in tokens
    ):
        raise LineError("this is AT&T syntax, not NASM's", help="`movl $1, %eax` is `mov eax, 1`")
    label, rest = _label(tokens)
    if not rest:
        lacks_colon = len(tokens) == 1
        return Statement(label, warning=f"`{label}` is taken as a label" if lacks_colon else "")
    if rest[0].lower() in _DIRECTIVES:
        return Statement(label, Directive(rest[0].lower(), rest[1:]))
    if len(rest) == 1 and rest[0].lower() in _DEFINE:
        return Statement(label, warning=f"this `{rest[0]}` defines nothing")
    return Statement(label, *parse_content(rest))


_parse_cached = functools.lru_cache(maxsize=16384)(_parse)


def is_keyword(word: str) -> bool:
    return word.lower() in _KEYWORDS


def label_of(text: str) -> str:
    """Of a line that may be wrong after its label."""
    tokens = tokenize(text)[:2]
    is_label = len(tokens) == 2 and (tokens[1] == ":" or tokens[1].lower() in _KEYWORDS)
    return tokens[0].removeprefix("$") if is_label and is_name(tokens[0]) else ""


def _label(tokens: Tokens) -> tuple[str, Tokens]:
    first = tokens[0]
    second = tokens[1].lower() if len(tokens) > 1 else ""
    if second != ":" and first.lower() in _KEYWORDS:
        return "", tokens
    if first.lower() in REGISTERS:
        raise LineError(f"`{first}` is a register", first, f"as a label, write it `${first}`")
    if not is_name(first):
        help = "a comment starts with `;`" if first in ("#", "//", "/") else ""
        raise LineError(f"expected a label or an instruction, found `{first}`", first, help)
    if second == ":":
        return first.removeprefix("$"), tokens[2:]
    if first.lower() in _UNSUPPORTED:
        raise _unknown(first)
    if second in _KEYWORDS or second in _UNSUPPORTED or not (second or _is_x86_mnemonic(first)):
        return first.removeprefix("$"), tokens[1:]
    raise _unknown(first)


def _is_x86_mnemonic(word: str) -> bool:
    """Whether any x86 processor has this instruction, supported here or not."""
    from capstone import x86_const

    name = f"X86_INS_{word.upper()}"
    return hasattr(x86_const, name) and name not in ("X86_INS_INVALID", "X86_INS_ENDING")


def _unknown(word: str) -> LineError:
    if word.lower() in _UNSUPPORTED:
        return LineError(f"`{word}` is not supported", word)
    if _is_x86_mnemonic(word):
        help = "use the integer, string, x87, SSE and SSE2 instructions, in NASM's spelling"
        return LineError(f"the instruction `{word}` is not supported", word, help)
    alike = sorted(keyword for keyword in _KEYWORDS if keyword[0] == word[0].lower())
    return LineError(f"unknown instruction `{word}`", word, did_you_mean(word, alike))


def parse_content(tokens: Tokens) -> tuple[Content, bool]:
    """What takes up space, and whether it is an instruction."""
    word = tokens[0].lower()
    if word == "times":
        return _repeat(tokens[1:])
    if word in _RESERVE:
        return Reserve(parse_expression(tokens[1:]), _RESERVE[word]), False
    if word in _DEFINE and (repeat := _dup(tokens)):
        return _repeat(repeat)
    if word in _DEFINE:
        data = parse_data(_DEFINE[word], tokens[1:])
        has_names = any(isinstance(item, Expression) and item.names for item in data.items)
        return data if has_names else encode_data(data, no_names), False
    return _instruction(tokens), True


def _dup(tokens: Tokens) -> Tokens:
    """`dd 5 dup (1, 2)` is `times 5 dd 1, 2`. Empty for any other line."""
    at = next((at for at, token in enumerate(tokens) if token.lower() == "dup"), 0)
    count, items = tokens[1:at], tokens[at + 1 :]
    if at < 2 or not items or "," in count or "(" in items[1:]:
        return ()
    if items[0] == "(" and items[-1] == ")":
        return [*count, tokens[0], *items[1:-1]]
    return [*count, tokens[0], *items] if len(items) == 1 else ()


def _repeat(tokens: Tokens) -> tuple[Repeat, bool]:
    start = next((at for at, token in enumerate(tokens) if token.lower() in _KEYWORDS), None)
    if start is None or tokens[start].lower() == "times":
        raise LineError("expected a count after `times`, and then data or an instruction")
    body, is_instruction = parse_content(tokens[start:])
    if isinstance(body, Branch | Repeat):
        raise LineError("`times` cannot repeat a jump or a call", help="use %rep")
    return Repeat(parse_expression(tokens[:start]), body), is_instruction


def _instruction(tokens: Tokens) -> Code | Instruction | Branch:
    """instruction: {prefix} [mnemonic [operand {',' operand}]]"""
    start = 0
    while start < len(tokens) and tokens[start].lower() in _PREFIXES:
        start += 1
    prefixes = bytes(sorted({_PREFIXES[word.lower()] for word in tokens[:start]}, reverse=True))
    if start == len(tokens):
        return Code(prefixes)
    mnemonic = tokens[start].lower()
    if mnemonic not in MNEMONICS and mnemonic not in OPCODES:
        raise _unknown(tokens[start])
    operands = tuple([parse_operand(tuple(part)) for part in split_at_commas(tokens[start + 1 :])])
    if mnemonic in OPCODES:
        is_indirect = any(operand.register or operand.in_brackets for operand in operands)
        if not (is_indirect and mnemonic in MNEMONICS):
            return parse_branch(prefixes, mnemonic, operands)
    if mnemonic == "lea" and len(operands) == 2 and operands[1].expression:
        operands = operands[0], operands[1]._replace(in_brackets=True)  # NASM lets them be omitted.
    instruction = Instruction(prefixes, mnemonic, operands)
    if any(operand.has_names for operand in operands):
        return instruction
    return encode(instruction, no_names)
