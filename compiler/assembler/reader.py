"""Takes a file's statements in order: defines labels, handles directives, fills sections."""

from __future__ import annotations

import contextlib

from diybench.compiler.assembler.code import Code
from diybench.compiler.assembler.distances import Distances
from diybench.compiler.assembler.expressions import (
    HERE,
    SECTION_START,
    Value,
    evaluate,
    parse_expression,
)
from diybench.compiler.assembler.fragments import Equate, Fragment, OpenSection, Padding
from diybench.compiler.assembler.includes import Includes
from diybench.compiler.assembler.objectfile import COMMON_SECTION, SectionKind
from diybench.compiler.assembler.problems import (
    MAX_ALIGNMENT,
    MAX_DATA_BYTES,
    MAX_SECTIONS,
    LimitError,
    LineError,
    Origin,
    Problems,
)
from diybench.compiler.assembler.statements import (
    Content,
    Directive,
    Repeat,
    Reserve,
    label_of,
    parse_content,
    parse_statement,
)
from diybench.compiler.assembler.symbols import Declaration, Symbols, full_name
from diybench.compiler.assembler.tokens import (
    Tokens,
    is_name,
    is_string,
    split_at_commas,
    string_value,
    tokenize,
)
from diybench.runtime.image import Location, align_up

_STANDARD_SECTIONS: dict[str, tuple[SectionKind, int]] = {
    ".text": ("text", 16),
    ".rodata": ("rodata", 4),
    ".data": ("data", 4),
    ".bss": ("bss", 4),
}
_SECTION_FLAGS = {"progbits", "nobits", "alloc", "noalloc", "exec", "noexec", "write", "nowrite"}
_SECTION_FLAGS |= {"use32"}
_VISIBILITIES = {"default", "internal", "hidden", "protected", "strong", "notype"}
_NOP, _ZERO = b"\x90", b"\0"


class Reader:
    def __init__(self, symbols: Symbols, includes: Includes, problems: Problems) -> None:
        self.sections: dict[str, OpenSection] = {}
        self._symbols = symbols
        self._includes = includes
        self._problems = problems
        self._distances = Distances(symbols)
        self._included_bytes = 0
        self._section: OpenSection | None = None
        self._with_stray_code: set[OpenSection] = set()
        self._absolute: int | None = None
        """After `absolute` and in a `struc`, labels are plain numbers, and this is the next."""
        self._structure = ""
        self._instance = ("", "")
        """Between `istruc` and `iend`: the structure, and a label at the start of this one."""

    def read(self, text: str, origin: Origin, location: Location) -> None:
        self._origin, self._location = origin, location
        try:
            label, body, is_instruction, warning = parse_statement(text)
        except LineError:
            if label := label_of(text):  # Its uses are not further errors.
                self._label(label)
            raise
        if warning:
            self._problems.warn(origin, warning)
        if type(body) is Code and not label and self._absolute is None:  # Most lines.
            self._fragment(body, is_instruction)
            return
        if isinstance(body, Directive) and body.name == "equ":
            self._equate(label, body.tokens)
            return
        if label:
            self._label(label)
        if isinstance(body, Directive):
            self._directive(body.name, body.tokens)
        elif body is not None:
            self._add(body, is_instruction)

    def _label(self, name: str) -> None:
        if name[0] != ".":
            self._symbols.scope = name
        if self._absolute is not None:
            self._symbols.define(name, self._origin, self._location).value = Value(self._absolute)
        elif not self._was_just_defined(name):
            self._symbols.define(name, self._origin, self._location).fragment = self._fragment(None)

    def _was_just_defined(self, name: str) -> bool:
        """NASM lets a name be defined again with the same value."""
        earlier = self._symbols.find(name)
        last = self._section.fragments[-1:] if self._section else []
        return earlier is not None and earlier.fragment in last

    def _equate(self, name: str, tokens: Tokens) -> None:
        if not name:
            raise LineError("`equ` needs a name in front of it")
        value = None
        with contextlib.suppress(LineError):
            value = Value(self._number(tokens))
        if value and (earlier := self._symbols.find(name)) and earlier.value == value:
            return
        symbol = self._symbols.define(name, self._origin, self._location)
        symbol.value = value
        if value is None:
            self._fragment(Equate(symbol, parse_expression(tokens)))

    def constant(self, name: str) -> Value:
        """What a name means on the line that is being read, as far as that is known yet."""
        if name == HERE and self._absolute is not None:
            return Value(self._absolute)
        if name in (HERE, SECTION_START):
            section = self._section or self._enter([".text"])
            return self._distances.end_of(section) if name == HERE else Value(0, section.terms)
        symbol = self._symbols.find(name)
        if symbol and symbol.fragment and symbol.fragment.body is None:
            return self._distances.place_of(symbol.fragment)
        return self._symbols.constant(name, self._symbols.scope)

    def _number(self, tokens: Tokens) -> int:
        return evaluate(parse_expression(tokens), self.constant).plain("this")

    def _add(self, body: Content | Padding, is_instruction: bool = False) -> None:
        if self._absolute is None:
            self._fragment(body, is_instruction)
        elif isinstance(body, Reserve):
            self._absolute += body.unit * evaluate(body.size, self.constant).plain("a size")
        elif isinstance(body, Padding):
            self._absolute = align_up(self._absolute, body.alignment)
        else:
            raise LineError("in a structure, or after `absolute`, space can only be reserved")

    def _fragment(
        self, body: Content | Padding | Equate | None, is_instruction: bool = False
    ) -> Fragment:
        section = self._section or self._enter([".text"])
        scope = self._symbols.scope
        fragment = Fragment(body, section, scope, self._origin, self._location, is_instruction)
        section.fragments.append(fragment)
        if is_instruction and section.kind != "text" and section not in self._with_stray_code:
            self._with_stray_code.add(section)
            message = f"this instruction is in `{section.name}`: is a `section .text` missing?"
            self._problems.warn(self._origin, message)
        return fragment

    def _directive(self, directive: str, tokens: Tokens) -> None:
        match directive:
            case "section" | "segment":
                self._enter(tokens)
                self._absolute = None
            case "global" | "extern":
                for part in split_at_commas(tokens) or [tokens]:
                    self._declare(part, is_external=directive == "extern")
            case "common":
                self._common(tokens)
            case "align" | "alignb":
                self._align(tokens, _NOP if directive == "align" else _ZERO)
            case "incbin":
                self._include_binary(tokens)
            case "absolute":
                self._absolute = self._number(tokens)
            case "endstruc" | "iend" | "use32" if tokens:
                raise LineError(f"`{directive}` takes no operands", tokens[0])
            case "struc" | "endstruc" | "istruc" | "at" | "iend":
                self._structure_directive(directive, tokens)
            case "bits" if self._number(tokens) != 32:
                raise LineError("only 32-bit code is supported")

    def _enter(self, tokens: Tokens) -> OpenSection:
        """section: name {flag | 'align' '=' number}"""
        if not tokens:
            raise LineError("expected the name of a section")
        length = 1
        while tokens[length : length + 1] == ["-"]:  # As in .note.GNU-stack
            length += 2
        name, words = "".join(tokens[:length]), [word.lower() for word in tokens[length:]]
        alignment = 0
        while "align" in words[:-2] and words[(at := words.index("align")) + 1] == "=":
            alignment = self._alignment(words[at + 2 : at + 3])
            del words[at : at + 3]
        if "tls" in words:
            raise LineError("`tls` is not a supported section attribute", "tls")
        if unknown := [word for word in words if word not in _SECTION_FLAGS]:
            message = f"`{unknown[0]}` is not a section attribute in ELF, and is ignored"
            self._problems.warn(self._origin, message, unknown[0])
        if name not in self.sections:
            kind, usual_alignment = _section_kind(name, words)
            self._new_section(name, kind, alignment or usual_alignment)
        self._section = self.sections[name]
        self._section.alignment = max(self._section.alignment, alignment)
        return self._section

    def _new_section(self, name: str, kind: SectionKind, alignment: int) -> OpenSection:
        if len(self.sections) == MAX_SECTIONS:
            raise LimitError(
                f"there are more than the limit of {MAX_SECTIONS:,} sections and commons"
            )
        return self.sections.setdefault(name, OpenSection(name, kind, alignment))

    def _declare(self, tokens: Tokens, is_external: bool) -> None:
        """declaration: name [':' {type | binding | visibility} [size]]"""
        name = self._symbols.new_name(_name(tokens))
        if tokens[1:] and tokens[1] != ":":
            raise LineError(f"expected a comma or a colon, found `{tokens[1]}`", tokens[1])
        declaration = self._symbols.declared.get(name) or Declaration()
        for index, word in enumerate(map(str.lower, tokens[2:])):
            if word == "function":
                declaration = declaration._replace(declared_type="function")
            elif word in ("object", "data"):
                declaration = declaration._replace(declared_type="object")
            elif word == "weak":
                declaration = declaration._replace(binding="weak")
            elif word not in _VISIBILITIES:
                if index == 0:
                    help = "a symbol is a `function`, an `object` or `data`"
                    raise LineError(f"unknown symbol type `{tokens[2]}`", tokens[2], help)
                parse_expression(tokens[2 + index :])  # Its size, which is not needed.
                break
        self._symbols.declared[name] = declaration
        if is_external:
            self._symbols.external.add(name)

    def _common(self, tokens: Tokens) -> None:
        """common: name size [':' alignment]"""
        name = _name(tokens)
        colon = tokens.index(":") if ":" in tokens else len(tokens)
        size = parse_expression(tokens[1:colon])
        alignment = self._alignment(tokens[colon + 1 :]) if ":" in tokens else 4
        if name in self._symbols.common:
            return
        symbol = self._symbols.define(name, self._origin, self._location)
        section = self._new_section(COMMON_SECTION + name, "bss", alignment)
        symbol.fragment = Fragment(Reserve(size, 1), section, "", self._origin, self._location)
        section.fragments.append(symbol.fragment)
        self._symbols.common.add(name)
        self._symbols.external.add(name)
        self._symbols.declared[name] = Declaration("weak", "object")

    def _include_binary(self, tokens: Tokens) -> None:
        """incbin: string [',' bytes to skip [',' most bytes to take]]"""
        name, *numbers = split_at_commas(tokens) or [tokens]
        if len(name) != 1 or not is_string(name[0]) or len(numbers) > 2:
            raise LineError("expected a file's name in quotes, and at most two numbers")
        data = self._includes.data(string_value(name[0]))
        self._included_bytes += len(data)
        if self._included_bytes > MAX_DATA_BYTES:
            raise LimitError(f"`incbin` reads more than the limit of {MAX_DATA_BYTES >> 20} MB")
        skipped, most, *_ = (*map(self._number, numbers or [["0"]]), len(data))
        if min(skipped, most) < 0:
            raise LineError("a number of bytes cannot be negative")
        self._add(Code(data[skipped : skipped + most]))

    def _align(self, tokens: Tokens, fill: bytes) -> None:
        """align: number [',' filler]"""
        amount, *fillers = split_at_commas(tokens) or [tokens]
        alignment = self._alignment(amount)
        if fillers:
            filler = parse_content(fillers[0])[0] if len(fillers) == 1 and fillers[0] else None
            if isinstance(filler, Reserve):
                fill = _ZERO
            elif isinstance(filler, Code) and len(filler.data) == 1:
                fill = filler.data
            else:
                raise LineError("the filler must be a single byte, such as `db 0` or `nop`")
        self._add(Padding(alignment, fill))
        if self._section and self._absolute is None:
            self._section.alignment = max(self._section.alignment, alignment)

    def _alignment(self, tokens: Tokens) -> int:
        alignment = self._number(tokens)
        if not 0 < alignment <= MAX_ALIGNMENT or alignment & (alignment - 1):
            raise LineError(f"an alignment must be a power of two, up to {MAX_ALIGNMENT}")
        return alignment

    def _structure_directive(self, directive: str, tokens: Tokens) -> None:
        structure, start = self._instance
        if directive == "struc":
            name, *offset = split_at_commas(tokens) or [tokens]
            self._absolute = self._number(offset[0]) if offset else 0
            self._structure = _name(name)
            self._label(self._structure)
        elif directive == "endstruc":
            if not self._structure or self._absolute is None:
                raise LineError("this `endstruc` has no `struc`")
            self._equate(f"{self._structure}_size", ["$", "-", f"${self._structure}"])
            self._structure, self._absolute = "", None
        elif directive == "istruc":
            self._instance = _name(tokens), f"..@istruc{len(self._symbols.defined)}"
            self._label(self._instance[1])
        elif not structure:
            raise LineError(f"this `{directive}` has no `istruc`")
        elif directive == "iend":
            self._instance = "", ""
            self._pad_to(f"{start} + ${structure}_size")
        else:
            comma = tokens.index(",") if "," in tokens else len(tokens)
            field = full_name(_name(tokens), structure)
            self._pad_to(f"{start} + ${field} {' '.join(tokens[1:comma])} - ${structure}")
            if tokens[comma + 1 :]:
                self._add(*parse_content(tokens[comma + 1 :]))

    def _pad_to(self, address: str) -> None:
        self._add(Repeat(parse_expression(tokenize(f"{address} - $")), Code(_ZERO)))


def _name(tokens: Tokens) -> str:
    if not tokens or not is_name(tokens[0]):
        raise LineError("expected a name", tokens[0] if tokens else "")
    return tokens[0].removeprefix("$")


def _section_kind(name: str, flags: list[str]) -> tuple[SectionKind, int]:
    """With its usual alignment. Any other name is read-only, unless ld would merge it with one."""
    kind, alignment = _STANDARD_SECTIONS.get(name, ("rodata", 1))
    if "nobits" in flags:
        kind = "bss"
    elif ("write" in flags and kind != "bss") or name.startswith((".data.", ".bss.")):
        kind = "data"
    elif "exec" in flags or name.startswith(".text."):
        kind = "text"
    return kind, alignment
