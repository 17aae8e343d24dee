"""The base class of tree nodes: immutable records, declared by annotating their fields.

A node behaves as a frozen dataclass does. It is not made by `dataclasses`, which takes
ten times as long to define a class: the trees would add a fifth to the time of a short run.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from typing_extensions import Self, dataclass_transform
else:  # It only informs type checkers, and Python 3.10 lacks it.

    def dataclass_transform(**options):
        return lambda cls: cls


@dataclass_transform(frozen_default=True)
class Node:
    _fields: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if fields := tuple(cls.__annotations__):
            scope: dict[str, Any] = {}
            stores = "; ".join(f"own[{field!r}] = {field}" for field in fields)
            exec(f"def __init__(self, {', '.join(fields)}): own = self.__dict__; {stores}", scope)
            init = scope["__init__"]
            init.__defaults__ = tuple(vars(cls)[field] for field in fields if field in vars(cls))
            for name, value in ("__init__", init), ("_fields", fields), ("__match_args__", fields):
                setattr(cls, name, value)

    def _values(self) -> list[Any]:
        return [getattr(self, field) for field in self._fields]

    def _flattened(self) -> Iterator[object]:
        """The class of every node inside, the length of every tuple, and the other values."""
        pending: list[object] = [self]
        while pending:
            part = pending.pop()
            if isinstance(part, Node):
                pending += part._values()
                yield type(part)
            elif type(part) is tuple:
                pending += part
                yield (len(part),)
            else:
                yield part

    def _replace(self, **changes: object) -> Self:
        return type(self)(**{field: getattr(self, field) for field in self._fields} | changes)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and [*self._flattened()] == [*other._flattened()]

    def __hash__(self) -> int:
        return hash(tuple(self._flattened()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._values()))})"

    def __setattr__(self, field: str, value: object) -> None:
        raise AttributeError(f"cannot assign to `{field}`: a node is immutable")
