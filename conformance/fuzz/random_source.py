"""Random choices that a seed fixes for good: `random` keeps only its floats across versions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

_T = TypeVar("_T")
_MASK = 2**64 - 1


class RandomSource:
    def __init__(self, seed: int) -> None:
        self._state = seed & _MASK

    def bits(self) -> int:
        """The next 64 of Steele, Lea and Flood's SplitMix."""
        value = self._state = (self._state + 0x9E3779B97F4A7C15) & _MASK
        value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 & _MASK
        value = (value ^ value >> 27) * 0x94D049BB133111EB & _MASK
        return value ^ value >> 31

    def between(self, least: int, most: int) -> int:
        return least + self.bits() % (most - least + 1)

    def chance(self, percent: int) -> bool:
        return self.between(1, 100) <= percent

    def pick(self, choices: Sequence[_T]) -> _T:
        return choices[self.between(0, len(choices) - 1)]

    def weighted(self, *choices: tuple[int, _T]) -> _T:
        """One with a weight of 0 is never picked."""
        ticket = self.between(1, sum(weight for weight, _ in choices))
        for weight, choice in choices:
            if (ticket := ticket - weight) <= 0:
                return choice
        raise AssertionError
