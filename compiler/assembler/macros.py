"""Multi-line macros: their headers, the arguments of a call, and putting those into a line."""

import re
from typing import NamedTuple

from diybench.compiler.assembler.budget import Budget
from diybench.compiler.assembler.instruction_set import CONDITIONS
from diybench.compiler.assembler.lines import BodyLine
from diybench.compiler.assembler.problems import LineError, Origin
from diybench.compiler.assembler.tokens import STRING, Tokens, is_name, spaced_tokens

_HEADER = r"(\S+)\s+(\d{1,4})(?:\s*-\s*(\d{1,4}|\*))?(\+?)(?:\.nolist)?(?:\s+(.*))?"
_PARAMETER = STRING + r"|%([-+]?\d{1,9}|\{\d{1,9}\}|%(?=[\w.?@$]))|%\{(-?\d{1,9}):(-?\d{1,9})\}"
_ANY_NUMBER = 1 << 30


class Macro(NamedTuple):
    name: str
    is_caseless: bool
    fewest: int
    most: int
    is_greedy: bool
    """Its last parameter takes the rest of the line, commas and all."""
    defaults: list[str]
    body: list[BodyLine]

    def arguments(self, tokens: Tokens) -> list[str] | None:
        """None if it does not take that many."""
        given = split_arguments(tokens, self.most if self.is_greedy else _ANY_NUMBER)
        if not self.fewest <= len(given) <= self.most:
            return None
        return given + self.defaults[len(given) - self.fewest :]


class Call:
    def __init__(self, macro: Macro, arguments: list[str], number: int, origin: Origin) -> None:
        self.macro = macro
        self.arguments = arguments
        self.origin = origin
        """The line of a file that started this call, perhaps by way of others."""
        self._number = number

    def rotate(self, count: int) -> None:
        count %= len(self.arguments) or 1
        self.arguments = self.arguments[count:] + self.arguments[:count]

    def substitute(self, text: str, budget: Budget) -> str:
        """Replace %1, %{1}, %{1:-1}, %-1, %0 and %%label. It works on text: `a%1` is one word."""

        def replacement(match: re.Match[str]) -> str:
            if match[2]:
                chosen = ",".join(self._range(int(match[2]), int(match[3])))
                budget.spend_on_expansion(chosen)
                return chosen
            if not match[1]:
                return match[0]
            if match[1] == "%":
                return f"..@{self._number}."
            index = int(match[1].strip("{+-}"))
            if index == 0:
                return str(len(self.arguments))
            argument = self.arguments[index - 1] if index <= len(self.arguments) else ""
            budget.spend_on_expansion(argument)
            return _opposite(argument) if match[1][0] == "-" else argument

        return re.sub(_PARAMETER, replacement, text)

    def _range(self, first: int, last: int) -> list[str]:
        """A negative number counts from the end. The range may run backwards."""
        count = len(self.arguments)
        if not (0 < abs(first) <= count and 0 < abs(last) <= count):
            raise LineError(f"this range goes beyond the macro's arguments, which number {count}")
        first, last = (number - 1 if number > 0 else count + number for number in (first, last))
        chosen = self.arguments[min(first, last) : max(first, last) + 1]
        return chosen if first <= last else chosen[::-1]


def _opposite(condition: str) -> str:
    if condition.lower() not in CONDITIONS:
        raise LineError(f"`{condition}` is not a condition, such as `ne` or `ge`", condition)
    return next(
        name for name, code in CONDITIONS.items() if code == CONDITIONS[condition.lower()] ^ 1
    )


def parse_macro(header: Tokens, body: list[BodyLine], is_caseless: bool) -> Macro:
    """header: name count ['-' (count | '*')] ['+'] [default {',' default}]"""
    match = re.fullmatch(_HEADER, "".join(header).strip())
    if not match or not is_name(match[1]):
        raise LineError("expected the macro's name, and then its number of parameters")
    name, fewest, most, greedy, defaults = match.groups("")
    limit = _ANY_NUMBER if most == "*" else int(most or fewest)
    values = split_arguments(spaced_tokens(defaults), _ANY_NUMBER)
    return Macro(name, is_caseless, int(fewest), limit, bool(greedy), values, body)


def split_arguments(tokens: Tokens, most: int) -> list[str]:
    """Braces let an argument hold commas."""
    parts: list[list[str]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token == "{") - (token == "}")
        if token == "," and depth <= 0 and len(parts) < most:
            parts.append([])
        else:
            parts[-1].append(token)
    texts = ["".join(part).strip() for part in parts]
    if texts == [""]:
        return []
    return [text[1:-1].strip() if text[:1] + text[-1:] == "{}" else text for text in texts]
