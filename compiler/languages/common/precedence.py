"""Binary operators, parsed by precedence climbing from a language's table."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

from diybench.compiler.languages.common.cursor import Cursor
from diybench.compiler.languages.common.tokens import Token

_E = TypeVar("_E")


class Precedence:
    """Each row holds blank-separated operators, loosest first. Most group to the left."""

    def __init__(self, *rows: str, right_associative: str = "") -> None:
        self.levels = {symbol: level for level, row in enumerate(rows) for symbol in row.split()}
        self.right_associative = frozenset(right_associative.split())


class Climber(Generic[_E]):
    def __init__(
        self,
        cursor: Cursor,
        precedence: Precedence,
        operand: Callable[[], _E],
        combine: Callable[[Token, _E, _E], _E],
    ) -> None:
        self._cursor = cursor
        self._precedence = precedence
        self._operand = operand
        self._combine = combine

    def parse(self, loosest: int = 0) -> _E:
        """An expression whose operators are all of the level `loosest` or tighter."""
        left = self._operand()
        while (level := self._precedence.levels.get(self._cursor.token.kind, -1)) >= loosest:
            operator = self._cursor.advance()
            groups_right = operator.kind in self._precedence.right_associative
            left = self._combine(operator, left, self.parse(level if groups_right else level + 1))
        return left
