"""NASM's integer expressions: parsed into postfix order, and evaluated once names have values.

A value is a number plus multiples of things that only the linker or the processor knows: the start
of a section, an external symbol, a register. That is how `end - start` comes out as a plain
number, and `table + ebx*4` as an address.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Literal, NamedTuple

from diybench.compiler.assembler.problems import LineError
from diybench.compiler.assembler.registers import REGISTERS
from diybench.compiler.assembler.tokens import (
    Tokens,
    integer_value,
    is_name,
    is_number,
    is_string,
    string_value,
)
from diybench.runtime.integers import signed, truncated_quotient

HERE = "$"
SECTION_START = "$$"

_BITS = 64  # NASM computes with signed 64-bit integers.
_MASK = (1 << _BITS) - 1


class Unknown(NamedTuple):
    kind: Literal["section", "external", "register"]
    name: str


class Value(NamedTuple):
    number: int
    terms: tuple[tuple[Unknown, int], ...] = ()
    """Each with its factor, in the order in which they were written."""

    def plain(self, what: str) -> int:
        if self.terms:
            raise LineError(f"{what} must be a plain number, not an address or a register")
        return self.number

    def without(self, unknown: Unknown) -> Value:
        terms = tuple([(term, factor) for term, factor in self.terms if term != unknown])
        return Value(self.number, terms)

    def base(self) -> Unknown | None:
        """What the linker must add to the number, if anything."""
        if not self.terms:
            return None
        for unknown, _ in self.terms:
            if unknown.kind == "register":
                help = "to read memory, put the address in square brackets"
                raise LineError("a register cannot be part of this expression", unknown.name, help)
        (unknown, factor), *others = self.terms
        if others or factor != 1:
            raise LineError("the linker can only compute one address plus a number")
        return unknown


class Expression(NamedTuple):
    steps: tuple[Value | str | _Operator, ...]
    """In postfix order. A string is a name."""
    names: tuple[str, ...]


Lookup = Callable[[str], Value]


class _Operator(NamedTuple):
    spelling: str
    precedence: int
    apply: Callable[[int, int], int]
    is_unary: bool = False


_LEVELS: tuple[dict[str, Callable[[int, int], int]], ...] = (
    {"||": lambda a, b: bool(a or b)},
    {"^^": lambda a, b: bool(a) != bool(b)},
    {"&&": lambda a, b: bool(a and b)},
    {"=": operator.eq, "==": operator.eq, "!=": operator.ne, "<>": operator.ne}
    | {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"|": operator.or_},
    {"^": operator.xor},
    {"&": operator.and_},
    {
        "<<": lambda a, b: a << (b & 63),
        "<<<": lambda a, b: a << (b & 63),
        ">>": lambda a, b: (a & _MASK) >> (b & 63),
        ">>>": lambda a, b: a >> (b & 63),
    },
    {"+": operator.add, "-": operator.sub},
    {
        "*": operator.mul,
        "/": lambda a, b: (a & _MASK) // (b & _MASK),
        "%": lambda a, b: (a & _MASK) % (b & _MASK),
        "//": truncated_quotient,
        "%%": lambda a, b: a - b * truncated_quotient(a, b),
    },
)
_BINARY = {
    spelling: _Operator(spelling, precedence, apply)
    for precedence, level in enumerate(_LEVELS, 1)
    for spelling, apply in level.items()
}
# A unary operator is applied as a binary one with zero on its left.
_UNARY = {
    spelling: _Operator(spelling, len(_LEVELS) + 1, apply, is_unary=True)
    for spelling, apply in (
        ("+", operator.add),
        ("-", operator.sub),
        ("~", lambda _, b: ~b),
        ("!", lambda _, b: not b),
    )
}
_OPEN = _Operator("(", 0, operator.add)
_ZERO = Value(0)


def parse_expression(tokens: Tokens) -> Expression:
    """By the shunting-yard method, which needs no recursion however deep the brackets go."""
    steps: list[Value | str | _Operator] = []
    operators: list[_Operator] = []
    wants_value = True
    for token in tokens:
        if wants_value:
            if token == "(" or token in _UNARY:
                operators.append(_UNARY.get(token, _OPEN))
            else:
                steps.append(_atom(token))
                wants_value = False
        elif token in _BINARY:
            while operators and operators[-1].precedence >= _BINARY[token].precedence:
                steps.append(operators.pop())
            operators.append(_BINARY[token])
            wants_value = True
        elif token == ")":
            while operators and operators[-1] is not _OPEN:
                steps.append(operators.pop())
            if not operators:
                raise LineError("this `)` closes nothing", token)
            operators.pop()
        else:
            raise _misplaced(token)
    if wants_value:
        raise LineError(f"expected a value after `{tokens[-1]}`" if tokens else "expected a value")
    if _OPEN in operators:
        raise LineError("this `(` is never closed", "(")
    steps += reversed(operators)
    return Expression(tuple(steps), tuple([step for step in steps if isinstance(step, str)]))


@functools.lru_cache(maxsize=4096)
def _atom(token: str) -> Value | str:
    if is_number(token):
        if "." in token:
            help = "define it as data, with `dd` or `dq`"
            raise LineError("a floating-point number cannot be used here", token, help)
        return Value(signed(integer_value(token), _BITS))
    if token.lower() in REGISTERS:
        return Value(0, ((Unknown("register", token.lower()), 1),))
    if is_name(token):
        return token.removeprefix("$")
    if token in (HERE, SECTION_START):
        return token
    if is_string(token):
        if len(characters := string_value(token)) > 4:
            raise LineError("a string that is used as a number has at most 4 bytes", token)
        return Value(int.from_bytes(characters, "little"))
    raise LineError(f"expected a value, found `{token}`", token)


def _misplaced(token: str) -> LineError:
    if token.lower() == "wrt":
        help = "programs are linked statically, so a symbol's own address will do"
        return LineError("`wrt` is supported only as `wrt ..plt`", token, help)
    help = "NASM has no `ptr`: write `dword [address]`" if token == "[" else ""
    return LineError(f"expected a comma or an operator, found `{token}`", token, help)


def evaluate(expression: Expression, lookup: Lookup) -> Value:
    stack: list[Value] = []
    for step in expression.steps:
        if isinstance(step, Value):
            stack.append(step)
        elif isinstance(step, str):
            stack.append(lookup(step))
        else:
            right = stack.pop()
            stack.append(_apply(step, _ZERO if step.is_unary else stack.pop(), right))
    return stack[0]


def no_names(name: str) -> Value:
    """The lookup for where only numbers may stand."""
    raise LineError(f"expected a number, found `{name}`", name)


def _apply(operation: _Operator, left: Value, right: Value) -> Value:
    try:
        number = signed(operation.apply(left.number, right.number), _BITS)
    except ZeroDivisionError:
        raise LineError("division by zero", operation.spelling) from None
    if not (left.terms or right.terms):
        return Value(number)
    if operation.spelling in ("+", "-"):
        factors = dict(left.terms)
        for unknown, factor in right.terms:
            factors[unknown] = operation.apply(factors.get(unknown, 0), factor)
        if len(factors) > 8:
            raise LineError("this expression has too many addresses and registers")
    elif operation.spelling == "*" and not (left.terms and right.terms):
        scaled, scale = (left, right.number) if left.terms else (right, left.number)
        factors = {unknown: signed(factor * scale, _BITS) for unknown, factor in scaled.terms}
    else:
        message = f"`{operation.spelling}` needs plain numbers, not addresses or registers"
        raise LineError(message, operation.spelling)
    return Value(number, tuple([(term, factor) for term, factor in factors.items() if factor]))
