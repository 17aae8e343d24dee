"""The base class of tree nodes: immutable records, declared by annotating their fields.

A node behaves as a frozen dataclass with slots does. It is not made by `dataclasses`, which takes
ten times as long to define a class: the trees would add a fifth to the time of a short run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from typing_extensions import Self, dataclass_transform
else:  # It only informs type checkers, and Python 3.10 lacks it.

    def dataclass_transform(**options):
        return lambda cls: cls


class _NodeClass(type):
    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> type:
        fields = tuple(body.get("__annotations__", ())) if bases else ()
        defaults = tuple(body.pop(field) for field in fields if field in body)
        if fields:
            body["_fields"] = body["__match_args__"] = fields
        node_class: Any = super().__new__(cls, name, bases, {**body, "__slots__": fields})
        if fields:
            node_class.__init__ = _initialiser(node_class, defaults)
        return node_class  # type: ignore[no-any-return]


def _initialiser(node_class: type[Node], defaults: tuple[object, ...]) -> Callable[..., None]:
    """An `__init__` with a parameter for each field. It writes straight to the slots."""
    fields = node_class._fields
    scope = {f"set_{field}": getattr(node_class, field).__set__ for field in fields}
    assignments = "; ".join(f"set_{field}(self, {field})" for field in fields)
    exec(f"def __init__(self, {', '.join(fields)}): {assignments}", scope)
    scope["__init__"].__defaults__ = defaults
    return scope["__init__"]  # type: ignore[no-any-return]


@dataclass_transform(frozen_default=True)
class Node(metaclass=_NodeClass):
    _fields: ClassVar[tuple[str, ...]] = ()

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

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), tuple(self._values())

    def __setattr__(self, field: str, value: object) -> None:
        raise AttributeError(f"cannot assign to `{field}`: a node is immutable")
