"""A construct, its uses in a program, and what the readers of every language share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

from diybench.conformance.reference.trees import Node, children


class Level(IntEnum):
    """How much a construct says about a program. Between equal suspects, the higher is blamed."""

    PLAIN = 0
    """Hardly any program can show a result without it."""
    COMMON = 1
    """Scaffolding for other constructs, such as `if`, a call or a global."""
    DETAIL = 2
    """A special case of another construct, which the program therefore has too."""
    NOTABLE = 3


class Construct(NamedTuple):
    title: str
    level: Level


Uses = dict[Construct, set[int]]
"""The lines on which each construct stands."""

ANY_PROGRAM = Construct("any program", Level.PLAIN)
REFUSED = Construct("a program that diybench refuses too", Level.NOTABLE)


def plain(title: str) -> Construct:
    return Construct(title, Level.PLAIN)


def common(title: str) -> Construct:
    return Construct(title, Level.COMMON)


def detail(title: str) -> Construct:
    return Construct(title, Level.DETAIL)


def notable(title: str) -> Construct:
    return Construct(title, Level.NOTABLE)


def record(uses: Uses, constructs: Iterable[Construct], line: int) -> None:
    for construct in constructs:
        uses.setdefault(construct, set()).add(line)


def a(thing: object) -> str:
    """With its article: "an integer", "a `number *`"."""
    return f"{'an' if str(thing)[0] in 'aeio' else 'a'} {named(thing)}"


def named(thing: object) -> str:
    """As code, unless it reads as a word."""
    name = str(thing)
    return name if name.isalpha() else f"`{name}`"


def visits(root: Node, line: int = 0) -> Iterator[tuple[Node, Node, int]]:
    """Every node under the root, its parent, and its line or else that of the nearest ancestor."""
    pending = [(root, None, line)]
    while pending:
        node, parent, line = pending.pop()
        if type(node) is not tuple:
            line = getattr(node, "line", line)
            yield node, parent, line
            parent = node
        pending += [(child, parent, line) for _, child in reversed(children(node))]
