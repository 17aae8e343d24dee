"""Tables that are built when first read. Most runs never ask for a source line."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

Item = TypeVar("Item")


class LazyTuple(Sequence[Item]):
    def __init__(self, build: Callable[[], tuple[Item, ...]]) -> None:
        self._build = build

    @cached_property
    def _items(self) -> tuple[Item, ...]:
        return self._build()

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __eq__(self, other: object) -> bool:
        return self._items == other

    def __reduce__(self) -> tuple[object, ...]:
        return tuple, (self._items,)


class LazyDict(Mapping[str, Item]):
    def __init__(self, build: Callable[[], Mapping[str, Item]]) -> None:
        self._build = build

    @cached_property
    def _items(self) -> Mapping[str, Item]:
        return self._build()

    def __getitem__(self, key: str) -> Item:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)
