"""The preprocessor's context stack, through which macros such as IF and ENDIF share labels."""

from typing import NamedTuple

from diybench.compiler.assembler.problems import LineError


class _Context(NamedTuple):
    name: str
    number: int


class Contexts:
    def __init__(self) -> None:
        self._stack: list[_Context] = []
        self._count = 0

    def handle(self, directive: str, name: str) -> None:
        """%push, %pop or %repl. The name may be empty."""
        if directive == "push":
            self._count += 1
            self._stack.append(_Context(name, self._count))
        elif not self._stack:
            raise LineError(f"this %{directive} has no %push")
        elif directive == "repl":
            self._stack[-1] = self._stack[-1]._replace(name=name)
        elif name and not self.is_in(name):
            raise LineError(f"the context is `{self._stack[-1].name}`, not `{name}`", name)
        else:
            self._stack.pop()

    def is_in(self, name: str) -> bool:
        return bool(self._stack) and self._stack[-1].name.lower() == name.lower()

    def resolve(self, token: str) -> str:
        """`%$name` belongs to the top context, and each further `$` goes one down."""
        if not token.startswith("%$"):
            return token
        name = token[1:].lstrip("$")
        depth = len(token) - len(name) - 1
        if depth > len(self._stack):
            raise LineError(f"`{token}` has no context: is a %push missing?", token)
        return f"..@context{self._stack[-depth].number}.{name}"
