"""The operands of `db`, `dw`, `dd`, `dq` and `dt`: strings, floating-point numbers, expressions."""

import functools
from typing import NamedTuple

from diybench.compiler.assembler.code import Code, CodeBuilder
from diybench.compiler.assembler.expressions import Expression, Lookup, evaluate, parse_expression
from diybench.compiler.assembler.problems import LineError
from diybench.compiler.assembler.tokens import Tokens, is_string, split_at_commas, string_value

UNITS = {"b": 1, "w": 2, "d": 4, "q": 8, "t": 10, "o": 16}


class Data(NamedTuple):
    unit: int
    items: tuple[bytes | Expression, ...]

    @property
    def size(self) -> int:
        return sum(len(item) if isinstance(item, bytes) else self.unit for item in self.items)


def parse_data(unit: int, tokens: Tokens) -> Data:
    parts = split_at_commas(tokens[:-1] if tokens and tokens[-1] == "," else tokens)
    if not parts:
        raise LineError("expected the data to define")
    return Data(unit, tuple([_item(unit, *part) for part in parts]))


@functools.lru_cache(maxsize=1024)
def _item(unit: int, *tokens: str) -> bytes | Expression:
    if len(tokens) == 1 and is_string(tokens[0]):
        characters = string_value(tokens[0])
        return characters + bytes(-len(characters) % unit)
    if len(tokens) == 1 and tokens[0] == "?":
        return bytes(unit)
    if tokens and not tokens[-1].isdigit() and all(sign in ("+", "-") for sign in tokens[:-1]):
        from diybench.compiler.assembler.floats import float_bytes, is_float

        if is_float(tokens[-1]):
            return float_bytes(tokens[-1], tokens.count("-") % 2 == 1, unit)
    if unit > 8:
        raise LineError("an integer can be at most 8 bytes long: use `dq`")
    return parse_expression(tokens)


def encode_data(data: Data, lookup: Lookup) -> Code:
    builder = CodeBuilder()
    for item in data.items:
        if isinstance(item, bytes):
            builder.data += item
        else:
            builder.put(len(builder.data), evaluate(item, lookup), data.unit)
    return builder.code()
