"""Tables that are built when first read. Most runs never ask for a source line."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Table = TypeVar("Table", bound=Collection[Any])


class _Lazy(Generic[Table]):
    def __init__(self, build: Callable[[], Table]) -> None:
        self._build = build

    @cached_property
    def _items(self) -> Table:
        return self._build()

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)


class LazyTuple(_Lazy[tuple[Item, ...]], Sequence[Item]):
    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __eq__(self, other: object) -> bool:
        return self._items == other

    def __reduce__(self) -> tuple[object, ...]:
        return tuple, (self._items,)


class LazyDict(_Lazy[Mapping[str, Item]], Mapping[str, Item]):
    def __getitem__(self, key: str) -> Item:
        return self._items[key]
