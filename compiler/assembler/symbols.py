"""One file's names: labels, constants, and what is declared global or external."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from diybench.compiler.assembler.expressions import HERE, SECTION_START, Unknown, Value
from diybench.compiler.assembler.fragments import Fragment, Symbol
from diybench.compiler.assembler.problems import (
    MAX_NAME_CHARACTERS,
    MAX_NAME_LENGTH,
    LimitError,
    LineError,
    Origin,
)
from diybench.compiler.diagnostics.suggest import did_you_mean
from diybench.runtime.image import Location
from diybench.runtime.library import LIBRARIES, public_members


class Declaration(NamedTuple):
    binding: Literal["global", "weak"] = "global"
    declared_type: Literal["function", "object", ""] = ""


class UndefinedSymbolError(LineError):
    def __init__(self, name: str, word: str) -> None:
        super().__init__(f"symbol `{name}` is not defined", word)
        self.name = name


class Symbols:
    def __init__(self, implicit_externs: bool) -> None:
        self.defined: dict[str, Symbol] = {}
        self.declared: dict[str, Declaration] = {}
        """By `global` or `extern`: either exports a name that is defined here."""
        self.external: set[str] = set()
        self.common: set[str] = set()
        self.scope = ""
        """The last label that was not local."""
        self._implicit_externs = implicit_externs
        self._name_characters = 0

    def new_name(self, written: str) -> str:
        """The full name, for a symbol that is to be defined or declared."""
        name = full_name(written, self.scope)
        if len(name) > MAX_NAME_LENGTH:
            raise LimitError(f"this name is longer than the limit of {MAX_NAME_LENGTH} characters")
        self._name_characters += len(name)
        if self._name_characters > MAX_NAME_CHARACTERS:
            raise LimitError(
                f"the names take more than the limit of {MAX_NAME_CHARACTERS >> 20} MB"
            )
        return name

    def define(self, written: str, origin: Origin, location: Location) -> Symbol:
        name = self.new_name(written)
        if first := self.defined.get(name):
            place = f"line {first.origin.line}"
            if first.origin.source is not origin.source:
                place += f" of {first.origin.source.name}"
            word = name.removeprefix(self.scope) or name
            raise LineError(f"`{name}` is already defined, on {place}", word)
        symbol = self.defined[name] = Symbol(origin, location)
        return symbol

    def find(self, written: str) -> Symbol | None:
        return self.defined.get(full_name(written, self.scope))

    def value(self, fragment: Fragment, written: str) -> Value:
        """What a name means on the line of `fragment`."""
        if written == HERE:
            return fragment.address()
        if written == SECTION_START:
            return Value(0, fragment.section.terms)
        name = full_name(written, fragment.scope)
        if name in self.defined and name not in self.common:
            if value := self.defined[name].current_value():
                return value
            raise LineError(f"the value of `{name}` cannot be worked out", written)
        if name in self.external or (self._implicit_externs and written[0] != "."):
            return Value(0, ((Unknown("external", name), 1),))
        raise UndefinedSymbolError(name, written)

    def constant(self, written: str, scope: str) -> Value:
        """For what is needed while the file is still being read."""
        symbol = self.defined.get(full_name(written, scope))
        if symbol is None or symbol.value is None:
            raise LineError(f"`{written}` must be a constant that is defined above", written)
        return symbol.value

    def advice(self, name: str) -> str:
        if name.lower() in _unsupported_registers():
            return "the registers are those of 32-bit code: eax to edi, st0 to st7, xmm0 to xmm7"
        if name in self.declared:
            return "`global` exports what this file defines: to import it, write `extern`"
        if any(name in public_members(library) for library in LIBRARIES):
            return f"to use the library's, declare it: `extern {name}`"
        guess = did_you_mean(name, [*self.declared, *self.defined][:2000])
        return guess or f"if another file defines it, declare it: `extern {name}`"


def full_name(name: str, scope: str) -> str:
    """A name with one dot in front belongs to the label before it."""
    return scope + name if name[0] == "." and name[1:2] != "." else name


def _unsupported_registers() -> Iterator[str]:
    yield from ("rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "rsp", "sil", "dil")
    for number in range(16):
        yield from (f"{stem}{number}" for stem in ("r", "mm", "xmm", "ymm", "cr", "dr"))
