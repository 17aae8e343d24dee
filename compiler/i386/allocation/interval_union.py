"""The live-interval union: the segments assigned to one physical register, sorted for bisection.

Requires, and so preserves, that they are disjoint.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence

from diybench.compiler.i386.allocation.live_ranges import LiveRange
from diybench.compiler.i386.allocation.segments import Segment


class LiveIntervalUnion:
    """An owner of None stands for the `fixed` segments, where the code names the register."""

    def __init__(self, fixed: Sequence[Segment]) -> None:
        self._starts = [start for start, _ in fixed]
        self._ends = [end for _, end in fixed]
        self._owners: list[LiveRange | None] = [None] * len(fixed)
        self.used = bool(fixed)

    def is_free(self, segments: Iterable[Segment]) -> bool:
        starts, ends = self._starts, self._ends
        for start, end in segments:
            index = bisect_left(starts, end)
            if index and ends[index - 1] > start:
                return False
        return True

    def interferences(self, segments: Iterable[Segment]) -> Iterator[LiveRange | None]:
        for start, end in segments:
            for index in range(bisect_right(self._ends, start), bisect_left(self._starts, end)):
                yield self._owners[index]

    def insert(self, owner: LiveRange) -> None:
        self.used = True
        for start, end in owner.segments:
            index = bisect_left(self._starts, start)
            self._starts.insert(index, start)
            self._ends.insert(index, end)
            self._owners.insert(index, owner)

    def remove(self, owner: LiveRange) -> None:
        for start, _ in owner.segments:
            index = bisect_left(self._starts, start)
            del self._starts[index], self._ends[index], self._owners[index]
