"""NASM's preprocessor: macros, conditions, repetition and included files.

Lines are handed on one at a time, as they are made, so a condition can use a constant that an
`equ` above it defined. A file, a macro's body and a %rep block are each read by one call of `_run`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from diybench.compiler.assembler.budget import Budget, check_nesting
from diybench.compiler.assembler.conditions import Conditions, token_test_holds
from diybench.compiler.assembler.defines import Define, Defines, stripped
from diybench.compiler.assembler.expressions import Lookup, evaluate, parse_expression
from diybench.compiler.assembler.includes import Includes
from diybench.compiler.assembler.lines import (
    BLOCK_ENDS,
    BodyLine,
    lines_of,
    split_directive,
    take_block,
)
from diybench.compiler.assembler.macros import Call, Macro, parse_macro
from diybench.compiler.assembler.positions import INLINED, Positions
from diybench.compiler.assembler.problems import LimitError, LineError, Origin, Problems
from diybench.compiler.assembler.statements import is_keyword
from diybench.compiler.assembler.tokens import (
    Tokens,
    is_name,
    is_string,
    quoted,
    spaced_tokens,
    split_at_commas,
    string_value,
    tokenize,
    with_bytes_as_saved,
)
from diybench.compiler.source import Source
from diybench.runtime.image import Location

_DEFINING = {"define", "xdefine", "assign", "strlen", "strcat", "substr", "defstr", "deftok"}


class _ExitRepError(Exception):
    pass


class _ExitMacroError(Exception):
    pass


class Preprocessor:
    def __init__(
        self,
        accept: Callable[[str, Origin, Location], None],
        constant: Lookup,
        includes: Includes,
        problems: Problems,
    ) -> None:
        self._accept = accept
        self._constant = constant
        self._includes = includes
        self._problems = problems
        self._budget = Budget()
        self._defines = Defines(self._budget, self._current_line)
        self._macros: dict[str, list[Macro]] = {}
        """By name in lower case."""
        self._positions = Positions()
        self._calls: list[Call] = []
        self._call_count = 0
        self._depth = 0
        self._open_repeats = 0

    @property
    def has_read_clock(self) -> bool:
        return self._defines.has_read_clock

    def read(self, source: Source, defines: Sequence[str], is_compiled: bool) -> None:
        try:
            self._budget.spend_on_text("" if is_compiled else source.text)
        except LimitError as error:
            self._problems.error(Origin(source, 1), error)
        for definition in defines:
            origin = Origin(Source("-D", definition), 1)
            self._run([BodyLine(f"%define {definition.replace('=', ' ', 1)}", origin)])
        self._run(lines_of(source))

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
                self._origin = origin
                try:
                    if text[0] == "%" and text[1:2].isalpha():
                        self._directive(text, origin, conditions, lines)
                    elif conditions.is_active:
                        self._line(self._substituted(text) if "%" in text else text, origin)
                except LineError as error:
                    self._problems.error(origin, error)
        finally:
            self._depth -= 1
        if unclosed := conditions.innermost():
            self._problems.error(unclosed, LineError("this %if has no %endif"))

    def _current_line(self) -> Location:
        return self._positions.location(self._origin.inside or self._origin)

    def _substituted(self, text: str) -> str:
        if "%" in text and self._calls:
            text = self._calls[-1].substitute(text, self._budget)
        return self._defines.expand_brackets(text) if "%[" in text else text

    def _line(self, text: str, origin: Origin) -> None:
        if text.startswith(INLINED):
            self._positions.set_inlined(text)
            return
        if self._defines.is_used or "__" in text or "%" in text:
            text = self._defines.expand(text)
            if "float" in text:
                from diybench.compiler.assembler.floats import with_floats_as_integers

                text = with_floats_as_integers(text)
        if text[:8].rstrip().lower() in ("section", "segment"):
            self._defines.set_section(f"[{''.join(spaced_tokens(text))}]")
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
                for macro in self._macros.get(name.lower(), ())
                if (macro.is_caseless or macro.name == name)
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
        except _ExitMacroError:
            pass
        finally:
            self._calls.pop()

    def _spend_on(self, body: list[BodyLine], times: int) -> None:
        self._budget.spend_on_expansion("\n".join([line.text for line in body]) + "\n", times)

    def _directive(
        self, text: str, origin: Origin, conditions: Conditions, lines: Iterator[BodyLine]
    ) -> None:
        name, rest = split_directive(text)
        if name.startswith(("if", "elif")) or name in ("else", "endif"):
            conditions.handle(name, origin, partial(self._passes, rest))
        elif not conditions.is_active:
            return
        elif name == "line":
            self._positions.set_line(self._substituted(rest), origin)
        elif name in BLOCK_ENDS:
            body = take_block(name, lines)
            if name == "rep":
                self._repeat(body, self._number(self._substituted(rest)))
            else:
                macro = parse_macro(spaced_tokens(self._substituted(rest)), body, name == "imacro")
                self._macros.setdefault(macro.name.lower(), []).append(macro)
        else:
            self._simple_directive(name, self._substituted(rest), origin)

    def _simple_directive(self, name: str, rest: str, origin: Origin) -> None:
        if name.removeprefix("i") in _DEFINING:
            self._define(name.removeprefix("i"), rest, name[0] == "i")
        elif name == "undef":
            self._defines.remove(self._macro_name(rest))
        elif name == "include":
            source = self._includes.source(self._string(rest))
            self._budget.spend_on_expansion(source.text + "\n")
            self._run(lines_of(source))
        elif name in ("push", "pop", "repl"):
            self._defines.contexts.handle(name, "".join(tokenize(rest)))
        elif name == "exitmacro" and self._calls:
            raise _ExitMacroError
        elif name == "rotate" and self._calls:
            self._budget.spend_characters(len(self._calls[-1].arguments))
            self._calls[-1].rotate(self._number(rest))
        elif name == "exitrep" and self._open_repeats:
            raise _ExitRepError
        elif name in ("error", "fatal", "warning"):
            message = "".join(spaced_tokens(self._defines.expand(rest))).strip().strip("\"'`")
            if name != "warning":
                raise (LineError if name == "error" else LimitError)(message or f"%{name}")
            self._problems.warn(origin, message)
        elif name in ("endmacro", "endrep", "rotate", "exitrep", "exitmacro"):
            raise LineError(f"`%{name}` is outside any {'%rep' if 'rep' in name else '%macro'}")
        elif name != "pragma":
            raise LineError(f"the directive `%{name}` is not supported", f"%{name}")

    def _macro_name(self, text: str) -> str:
        name = self._defines.contexts.resolve(next(iter(spaced_tokens(text.lstrip())), ""))
        if not name or not is_name(name):
            raise LineError("expected the name of a macro")
        return name

    def _define(self, directive: str, rest: str, caseless: bool) -> None:
        name, body, parameters = self._macro_name(rest), stripped(spaced_tokens(rest))[1:], None
        if body and body[0] == "(" and directive.endswith("define"):
            if ")" not in body:
                raise LineError("this `(` is never closed", "(")
            end = body.index(")")
            parameters = tuple(filter(is_name, body[1:end]))
            body = body[end + 1 :]
        text = self._definition(directive, "".join(body).strip())
        self._defines.add(name, Define(parameters, spaced_tokens(text)), caseless)

    def _definition(self, directive: str, text: str) -> str:
        match directive:
            case "xdefine":
                return self._defines.expand(text)
            case "assign":
                return str(self._number(text))
            case "strlen":
                return str(len(self._string(text)))
            case "defstr":
                return quoted(self._defines.expand(text).encode(errors="surrogateescape"))
            case "deftok":
                return self._string(text).decode(errors="replace").replace("\n", " ")
            case "strcat":
                strings = (token for token in tokenize(self._defines.expand(text)) if token != ",")
                return quoted(b"".join(map(self._string, strings)))
            case "substr":
                return quoted(self._substring(tokenize(self._defines.expand(text))))
        return text

    def _substring(self, tokens: Tokens) -> bytes:
        """string [','] first [',' length]: the first is 1, and a length of -1 reaches the end."""
        string = self._string("".join(tokens[:1]))
        parts = [part for part in split_at_commas(tokens[1:]) if part] or [()]
        first, length, *_ = (*(self._number(" ".join(part)) for part in parts), 1)
        start = max(first - 1, 0)
        return string[start : start + length if length >= 0 else max(len(string) + length + 1, 0)]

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

    def _passes(self, written: str, test: str) -> bool:
        """`test` is what follows the `if` in the directive's name."""
        text = self._substituted(written)
        if test == "":
            return self._number(text) != 0
        if test == "def":
            return self._defines.find(self._macro_name(text)) is not None
        if test == "ctx":
            return any(map(self._defines.contexts.is_in, tokenize(text)))
        if test == "macro":
            return self._macro_name(text).lower() in self._macros
        return token_test_holds(test, tokenize(self._defines.expand(text)))
