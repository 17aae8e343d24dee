"""The base of tree nodes: a named tuple, which is far quicker to define than a dataclass.

mypy is told that it is a frozen dataclass. It compares tuples field by field, and over a recursive
union of them that takes exponential time.
"""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from typing_extensions import Self, dataclass_transform

    @dataclass_transform(frozen_default=True)
    class Node:
        def _replace(self, **fields: object) -> Self: ...

else:
    Node = NamedTuple
