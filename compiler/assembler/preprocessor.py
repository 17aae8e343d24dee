"""NASM's preprocessor: macros, conditions, repetition and included files.

Lines are handed on one at a time, as they are made, so a condition can use a constant that an
`equ` above it defined. A file, a macro's body and a %rep block are each read by one call of `_run`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from diybench.compiler.assembler.conditions import Conditions, token_test_holds
from diybench.compiler.assembler.defines import Budget, Define, Defines, check_nesting, stripped
from diybench.compiler.assembler.expressions import Lookup, evaluate, parse_expression
from diybench.compiler.assembler.includes import find_include
from diybench.compiler.assembler.macros import BodyLine, Call, Macro, parse_macro
from diybench.compiler.assembler.positions import INLINED, Positions
from diybench.compiler.assembler.problems import LimitError, LineError, Origin, Problems
from diybench.compiler.assembler.statements import is_keyword
from diybench.compiler.assembler.tokens import (
    Tokens,
    is_name,
    is_string,
    spaced_tokens,
    string_value,
    tokenize,
    with_bytes_as_saved,
)
from diybench.compiler.diagnostics import FileError
from diybench.compiler.source import Source
from diybench.runtime.image import Location

_DEFINING = {"define", "xdefine", "assign", "strlen"}
_BLOCK_ENDS = {"macro": "endmacro", "imacro": "endmacro", "rep": "endrep"}


class _ExitRepError(Exception):
    pass


class Preprocessor:
    def __init__(
        self, accept: Callable[[str, Origin, Location], None], constant: Lookup, problems: Problems
    ) -> None:
        self.sources: dict[str, Source] = {}
        self._accept = accept
        self._constant = constant
        self._problems = problems
        self._budget = Budget()
        self._defines = Defines(self._budget)
        self._macros: dict[str, list[tuple[Macro, bool]]] = {}
        """By name in lower case, each with whether case is ignored."""
        self._positions = Positions()
        self._calls: list[Call] = []
        self._call_count = 0
        self._depth = 0
        self._open_repeats = 0
        self._include_folders: Sequence[str] = ()
        self._included: dict[str, str] = {}
        """The path that each name was found at."""

    def read(self, source: Source, include_folders: Sequence[str], defines: Sequence[str]) -> None:
        self.sources[source.name] = source
        self._include_folders = include_folders
        for definition in defines:
            origin = Origin(Source("-D", definition), 1)
            self._run([BodyLine(f"%define {definition.replace('=', ' ', 1)}", origin)])
        self._run(_lines_of(source))

    def _run(self, body: Iterable[BodyLine]) -> None:
        check_nesting(self._depth)
        self._depth += 1
        call = self._calls[-1] if self._calls else None
        lines = iter(body)
        conditions = Conditions()
        try:
            for text, origin in lines:
                if call:
                    origin = call.origin._replace(inside=origin)
                try:
                    if text[0] == "%" and text[1:2].isalpha():
                        self._directive(text, origin, conditions, lines)
                    elif conditions.is_active:
                        self._line(self._substituted(text), origin)
                except LineError as error:
                    self._problems.error(origin, error)
        finally:
            self._depth -= 1
        if unclosed := conditions.innermost():
            self._problems.error(unclosed, LineError("this %if has no %endif"))

    def _substituted(self, text: str) -> str:
        if "%" in text and self._calls:
            text = self._calls[-1].substitute(text, self._budget)
        return self._defines.expand_brackets(text) if "%[" in text else text

    def _line(self, text: str, origin: Origin) -> None:
        if text.startswith(INLINED):
            self._positions.set_inlined(text)
            return
        if self._defines.is_used or "__" in text or "%+" in text:
            text = self._defines.expand(text)
            if "float" in text:
                from diybench.compiler.assembler.floats import with_floats_as_integers

                text = with_floats_as_integers(text)
        if text[:8].rstrip().lower() in ("section", "segment"):
            self._defines.predefine("SECT", f"[{''.join(spaced_tokens(text))}]")
        if origin.source.code_page and not text.isascii():
            text = with_bytes_as_saved(text, origin.source.code_page)
        if not (self._macros and self._called_macro(text, origin)):
            self._accept(text, origin, self._positions.location(origin))

    def _called_macro(self, text: str, origin: Origin) -> bool:
        """call: [label [':']] name [argument {',' argument}]"""
        tokens = spaced_tokens(text)
        words = [at for at, token in enumerate(tokens[:6]) if token != ":" and not token.isspace()]
        for at in words[:2]:
            name, rest = tokens[at], tokens[at + 1 :]
            macros = [
                macro
                for macro, caseless in self._macros.get(name.lower(), ())
                if (caseless or macro.name == name)
                and not any(call.macro is macro for call in self._calls)
            ]
            if rest[:1] == [":"] or not macros:
                continue
            for macro in reversed(macros):
                if (arguments := macro.arguments(rest)) is not None:
                    if at != words[0]:
                        self._accept(
                            f"{tokens[words[0]]}:", origin, self._positions.location(origin)
                        )
                    self._expand(macro, arguments, origin)
                    return True
            if at == words[0] and not is_keyword(name):
                raise LineError(f"the macro `{name}` does not take this number of arguments", name)
        return False

    def _expand(self, macro: Macro, arguments: list[str], origin: Origin) -> None:
        self._spend_on(macro.body, 1)
        self._call_count += 1
        self._calls.append(Call(macro, arguments, self._call_count, origin))
        try:
            self._run(macro.body)
        finally:
            self._calls.pop()

    def _spend_on(self, body: list[BodyLine], times: int) -> None:
        self._budget.spend(times * max(len(body), 1), times * sum(len(text) for text, _ in body))

    def _directive(
        self, text: str, origin: Origin, conditions: Conditions, lines: Iterator[BodyLine]
    ) -> None:
        name, rest = _split_directive(text)
        if name.startswith(("if", "elif")) or name in ("else", "endif"):
            conditions.handle(name, origin, partial(self._passes, rest))
        elif not conditions.is_active:
            return
        elif name == "line":
            self._positions.set_line(self._substituted(rest), origin)
        elif name in _BLOCK_ENDS:
            body = _block(name, lines)
            if name == "rep":
                self._repeat(body, self._number(self._substituted(rest)))
            else:
                macro = parse_macro(spaced_tokens(self._substituted(rest)), body)
                self._macros.setdefault(macro.name.lower(), []).append((macro, name == "imacro"))
        else:
            self._simple_directive(name, self._substituted(rest), origin)

    def _simple_directive(self, name: str, rest: str, origin: Origin) -> None:
        if name.removeprefix("i") in _DEFINING:
            self._define(name.removeprefix("i"), stripped(spaced_tokens(rest)), name[0] == "i")
        elif name == "undef":
            self._defines.remove(_macro_name(tokenize(rest)))
        elif name == "include":
            self._include(self._string(rest), origin)
        elif name == "rotate" and self._calls:
            self._budget.spend(0, len(self._calls[-1].arguments))
            self._calls[-1].rotate(self._number(rest))
        elif name == "exitrep" and self._open_repeats:
            raise _ExitRepError
        elif name in ("error", "fatal", "warning"):
            message = "".join(spaced_tokens(self._defines.expand(rest))).strip().strip("\"'`")
            if name != "warning":
                raise (LineError if name == "error" else LimitError)(message or f"%{name}")
            self._problems.warn(origin, message)
        elif name in ("endmacro", "endrep", "rotate", "exitrep"):
            raise LineError(f"`%{name}` is outside any {'%rep' if 'rep' in name else '%macro'}")
        elif name != "pragma":
            raise LineError(f"the directive `%{name}` is not supported", f"%{name}")

    def _define(self, directive: str, tokens: Tokens, caseless: bool) -> None:
        name, body, parameters = _macro_name(tokens), tokens[1:], None
        if body and body[0] == "(" and directive.endswith("define"):
            if ")" not in body:
                raise LineError("this `(` is never closed", "(")
            end = body.index(")")
            parameters = tuple(filter(is_name, body[1:end]))
            body = body[end + 1 :]
        text = "".join(body).strip()
        if directive == "xdefine":
            text = self._defines.expand(text)
        elif directive == "assign":
            text = str(self._number(text))
        elif directive == "strlen":
            text = str(len(self._string(text)))
        self._defines.add(name, Define(parameters, spaced_tokens(text)), caseless)

    def _number(self, text: str) -> int:
        expression = parse_expression(tokenize(self._defines.expand(text)))
        return evaluate(expression, self._constant).plain("this")

    def _string(self, text: str) -> bytes:
        tokens = tokenize(self._defines.expand(text))
        if len(tokens) != 1 or not is_string(tokens[0]):
            raise LineError("expected a string in quotes")
        return string_value(tokens[0])

    def _repeat(self, body: list[BodyLine], count: int) -> None:
        if count < 0:
            raise LineError(f"the number of times is negative: {count}")
        may_exit = any(text.lower().startswith("%exitrep") for text, _ in body)
        self._spend_on(body, 0 if may_exit else count)
        self._open_repeats += 1
        try:
            for _ in range(count):
                if may_exit:
                    self._spend_on(body, 1)
                self._run(body)
        except _ExitRepError:
            pass
        finally:
            self._open_repeats -= 1

    def _include(self, written: bytes, origin: Origin) -> None:
        name = written.decode(errors="replace").replace("\0", "?")
        if name not in self._included:
            main_file = next(iter(self.sources))
            self._included[name] = find_include(name, main_file, self._include_folders)
        path = self._included[name]
        if path not in self.sources:
            try:
                self.sources[path] = Source.read(path)
            except FileError as error:
                raise LineError(
                    f"cannot include `{name}`: {error.diagnostics[0].message}"
                ) from None
        source = self.sources[path]
        self._budget.spend(source.text.count("\n") + 1, len(source.text))
        self._run(_lines_of(source))

    def _passes(self, written: str, test: str) -> bool:
        """`test` is what follows the `if` in the directive's name."""
        text = self._substituted(written)
        if test == "":
            return self._number(text) != 0
        if test == "def":
            return self._defines.find(_macro_name(tokenize(text))) is not None
        if test == "macro":
            return _macro_name(tokenize(text)).lower() in self._macros
        return token_test_holds(test, tokenize(self._defines.expand(text)))


def _lines_of(source: Source) -> Iterator[BodyLine]:
    """The lines that are not blank. A backslash at the end of one joins the next to it."""
    held: list[str] = []
    for number, line in enumerate([*source.text.removesuffix("\x1a").split("\n"), ""], 1):
        if line.endswith("\\"):
            held.append(line[:-1])
            continue
        if held:
            line, number, held = "".join([*held, line]), number - len(held), []
        text = line.strip()
        if text and (text[0] != ";" or text.startswith(INLINED)):
            yield BodyLine(text, Origin(source, number))


def _split_directive(text: str) -> tuple[str, str]:
    end = 1
    while text[end : end + 1].isalnum():
        end += 1
    name = text[1:end].lower()
    return "endmacro" if name == "endm" else name, text[end:]


def _block(opening: str, lines: Iterator[BodyLine]) -> list[BodyLine]:
    """Take the lines up to the matching %endmacro or %endrep."""
    closing, depth = _BLOCK_ENDS[opening], 1
    body: list[BodyLine] = []
    for line in lines:
        if line.text[0] == "%":
            name = _split_directive(line.text)[0]
            depth += (_BLOCK_ENDS.get(name) == closing) - (name == closing)
            if depth == 0:
                return body
        body.append(line)
    raise LineError(f"this %{opening} has no %{closing}")


def _macro_name(tokens: Tokens) -> str:
    if not tokens or not is_name(tokens[0]):
        raise LineError("expected the name of a macro")
    return tokens[0]
