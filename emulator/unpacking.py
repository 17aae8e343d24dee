"""Lets a public named tuple gain fields without breaking the code that unpacks it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

Record = TypeVar("Record", bound=tuple[Any, ...])


def unpacks_to(length: int) -> Callable[[type[Record]], type[Record]]:
    """Later fields are reached by name only, as those of `os.stat_result` are."""

    def values(record: Any) -> tuple[Any, ...]:
        return tuple(tuple.__iter__(record))

    def iterate(record: Any) -> Iterator[Any]:
        return islice(tuple.__iter__(record), length)

    # The standard forms of these iterate, and so would lose the later fields.
    def as_dict(record: Any) -> dict[str, Any]:
        return dict(zip(record._fields, values(record), strict=True))

    def replace(record: Any, /, **changes: Any) -> Any:
        return type(record)(**as_dict(record) | changes)

    def make(cls: Any, fields: Iterable[Any]) -> Any:
        return cls(*fields)

    def decorate(cls: type[Record]) -> type[Record]:
        methods = {
            "__iter__": iterate,
            "__len__": lambda _: length,
            "__getnewargs__": values,
            "__replace__": replace,
            "_asdict": as_dict,
            "_replace": replace,
            "_make": classmethod(make),
        }
        for name, method in methods.items():
            setattr(cls, name, method)
        return cls

    return decorate
