"""Operator-precedence parsing of binary operators, from a language's table.

This is Dijkstra's shunting-yard algorithm: precedence climbing with a list in place of recursion,
so that a chain of operators may be of any length.
"""

from collections.abc import Callable

from diybench.compiler.languages.common.cursor import Cursor
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.common.tree import Binary, Expression


class Precedence:
    """Each row holds blank-separated operators, loosest first. Most group to the left."""

    def __init__(self, *rows: str, right_associative: str = "") -> None:
        self.levels = {symbol: level for level, row in enumerate(rows) for symbol in row.split()}
        self.right_associative = frozenset(right_associative.split())

    def parse(
        self, cursor: Cursor, operand: Callable[[], Expression], loosest: int = 0
    ) -> Expression:
        """An expression whose operators are all of the level `loosest` or tighter."""
        operators: list[Token] = []
        operands = [operand()]
        while True:
            level = self.levels.get(cursor.token.kind, -1)
            goes_first = level + (cursor.token.kind in self.right_associative)
            while operators and self.levels[operators[-1].kind] >= goes_first:
                right, left = operands.pop(), operands.pop()
                operands.append(Binary(operators.pop(), left, right, left.span.to(right.span)))
            if level < loosest:
                return operands.pop()
            operators.append(cursor.advance())
            operands.append(operand())
