"""The %if family: which lines are assembled, and the tests that look only at tokens."""

from __future__ import annotations

from collections.abc import Callable

from diybench.compiler.assembler.problems import LineError, Origin
from diybench.compiler.assembler.tokens import (
    Tokens,
    is_name,
    is_number,
    is_string,
    quoted,
    split_at_commas,
    string_value,
)


class _OpenIf:
    def __init__(self, origin: Origin, is_reached: bool) -> None:
        self.origin = origin
        self.was_reached = is_reached
        self.is_undecided = is_reached
        self.has_else = False


class Conditions:
    def __init__(self) -> None:
        self.is_active = True
        self._open: list[_OpenIf] = []

    def innermost(self) -> Origin | None:
        return self._open[-1].origin if self._open else None

    def handle(self, directive: str, origin: Origin, passes: Callable[[str], bool]) -> None:
        """`passes` is given the test, such as `def` for %elifndef, but only if it matters."""
        if directive.startswith("if"):
            self._open.append(_OpenIf(origin, self.is_active))
        elif not self._open:
            raise LineError(f"this %{directive} has no %if")
        elif directive == "endif":
            self.is_active = self._open.pop().was_reached
            return
        current = self._open[-1]
        if current.has_else:
            raise LineError(f"this %{directive} comes after %else")
        current.has_else = directive == "else"
        self.is_active = False
        if current.is_undecided:
            current.is_undecided = False  # If the test is in error, no branch is taken.
            test = directive.partition("if")[2]
            is_negated = test.startswith("n") and test != "num"
            self.is_active = current.has_else or passes(test[is_negated:]) != is_negated
            current.is_undecided = not self.is_active


def token_test_holds(test: str, tokens: Tokens) -> bool:
    match test:
        case "idn" | "idni":
            sides = split_at_commas([_comparable(token, test == "idni") for token in tokens])
            if len(sides) != 2:
                raise LineError("expected two things to compare, with a comma between them")
            return sides[0] == sides[1]
        case "empty":
            return not tokens
        case "token":
            return len(tokens) == 1
        case "num":
            return is_number(next((token for token in tokens if token not in ("+", "-")), "-"))
        case "id":
            return bool(tokens) and is_name(tokens[0])
        case "str":
            return bool(tokens) and is_string(tokens[0])
    raise LineError(f"the directive `%if{test}` is not supported")


def _comparable(token: str, caseless: bool) -> str:
    token = quoted(string_value(token)) if is_string(token) else token
    return token.lower() if caseless else token
