"""Single-line macros, from %define and %assign, and their expansion."""

import re
from collections.abc import Callable
from typing import NamedTuple

from diybench.compiler.assembler.budget import Budget, check_nesting
from diybench.compiler.assembler.contexts import Contexts
from diybench.compiler.assembler.problems import LineError
from diybench.compiler.assembler.standard_macros import CLOCK_MACROS, STANDARD_MACROS, spellings
from diybench.compiler.assembler.tokens import STRING, Tokens, spaced_tokens
from diybench.runtime.image import Location

_COST_OF_A_TOKEN = 16
"""In characters. A short token takes as long to expand as a long one."""


class Define(NamedTuple):
    parameters: tuple[str, ...] | None
    body: Tokens


class Defines:
    def __init__(self, budget: Budget, current_line: Callable[[], Location]) -> None:
        self._budget = budget
        self._current_line = current_line
        self.contexts = Contexts()
        self._exact: dict[str, Define] = {}
        self._caseless: dict[str, Define] = {}
        self.is_used = False
        """Until the file defines one, only a line with `__` or `%` can need expanding."""
        self.has_read_clock = False
        self.set_section("[section .text]")

    def set_section(self, directive: str) -> None:
        self._exact |= dict.fromkeys(spellings("SECT"), Define(None, [directive]))

    def add(self, name: str, define: Define, caseless: bool) -> None:
        self.is_used = True
        if caseless:
            self.remove(name)
            self._caseless[name.lower()] = define
        else:
            self._exact[name] = define

    def remove(self, name: str) -> None:
        self._exact.pop(name, None)
        self._caseless.pop(name.lower(), None)

    def find(self, name: str) -> Define | None:
        define = self._exact.get(name) or self._caseless.get(name.lower())
        if define is None and name in STANDARD_MACROS:
            self.has_read_clock |= name in CLOCK_MACROS
            return Define(None, [STANDARD_MACROS[name](self._current_line())])
        return define

    def expand(self, text: str) -> str:
        tokens = spaced_tokens(text)
        has_macros = self._exact.keys() & tokens or STANDARD_MACROS.keys() & tokens
        if not (has_macros or self._caseless or "%" in text):
            return text
        tokens = self._expand(tokens, ())
        if "%+" in tokens:
            tokens = self._expand(_pasted(tokens), ())
        return "".join(tokens)

    def expand_brackets(self, text: str) -> str:
        """`%[name]` is expanded wherever it stands, and joins the words beside it."""
        pattern = STRING + r"|;.*|%\[([^][]*)\]"
        return re.sub(pattern, lambda match: self.expand(match[1]) if match[1] else match[0], text)

    def _expand(self, tokens: Tokens, active: tuple[str, ...], depth: int = 0) -> list[str]:
        """A macro is not expanded within itself: `active` names those that are under way."""
        check_nesting(depth)
        result: list[str] = []
        index = 0
        while index < len(tokens):
            name = self.contexts.resolve(tokens[index])
            index += 1
            define = None if name in active else self.find(name)
            if define is None:
                result.append(name)
                continue
            body = define.body
            if define.parameters is not None:
                arguments, end = _arguments(tokens, index)
                if end == index:
                    result.append(name)
                    continue
                if len(arguments) != max(len(define.parameters), 1):
                    wanted = f"{name}({', '.join(define.parameters)})"
                    raise LineError(f"wrong number of arguments for `{wanted}`", name)
                expanded = [self._expand(argument, active, depth + 1) for argument in arguments]
                values = dict(zip(define.parameters, expanded, strict=False))
                self._budget.spend_characters(sum(len(values.get(token, ())) for token in body))
                body = [part for token in body for part in values.get(token, (token,))]
                index = end
            self._budget.spend_characters(_COST_OF_A_TOKEN * (len(body) + 1))
            self._budget.spend_on_expansion("".join(body))
            result += self._expand(body, (*active, name), depth + 1)
        return result


def _arguments(tokens: Tokens, start: int) -> tuple[list[Tokens], int]:
    """What stands in the brackets at `start`, and where they end: at `start`, if there are none."""
    opening = start + (start < len(tokens) and tokens[start].isspace())
    if opening == len(tokens) or tokens[opening] != "(":
        return [], start
    arguments, first, depth = [], opening + 1, 0
    for index in range(opening, len(tokens)):
        depth += (tokens[index] == "(") - (tokens[index] == ")")
        if depth == 0 or (depth == 1 and tokens[index] == ","):
            arguments.append(stripped(tokens[first:index]))
            first = index + 1
        if depth == 0:
            return arguments, first
    raise LineError("this `(` is never closed", "(")


def stripped(tokens: Tokens) -> Tokens:
    start = 1 if tokens and tokens[0].isspace() else 0
    return tokens[start : -1 if tokens and tokens[-1].isspace() else None]


def _pasted(tokens: Tokens) -> list[str]:
    parts: list[list[str]] = [[]]
    for token in tokens:
        if token == "%+":
            parts.append([])
        else:
            parts[-1].append(token)
    return spaced_tokens("".join("".join(part).strip() for part in parts))
