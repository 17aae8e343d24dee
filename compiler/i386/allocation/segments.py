"""Sets of positions, as sorted lists of half-open segments."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterable
from operator import itemgetter

Segment = tuple[int, int]
START: Callable[[Segment], int] = itemgetter(0)
END: Callable[[Segment], int] = itemgetter(1)


def covers(segments: list[Segment], position: int) -> bool:
    index = bisect_right(segments, position, key=START)
    return index > 0 and position < END(segments[index - 1])


def overlap(many: list[Segment], few: list[Segment]) -> bool:
    for start, end in few:
        index = bisect_left(many, (end, 0))
        if index and END(many[index - 1]) > start:
            return True
    return False


def add(segments: list[Segment], segment: Segment) -> None:
    """Insert a segment that overlaps none, joining it to those that it touches."""
    start, end = segment
    index = bisect_left(segments, segment)
    if index < len(segments) and START(segments[index]) == end:
        _, end = segments.pop(index)
    if index and END(segments[index - 1]) == start:
        start, _ = segments.pop(index - 1)
    insort(segments, (start, end))


def within(segments: list[Segment], bounds: Segment) -> list[Segment]:
    first, last = bounds
    low, high = bisect_right(segments, first, key=END), bisect_left(segments, last, key=START)
    return [(max(start, first), min(end, last)) for start, end in segments[low:high]]


def without(segments: list[Segment], holes: Iterable[Segment]) -> list[Segment]:
    """The holes must be sorted and disjoint."""
    left, done = [], 0
    for start, end in (*holes, (END(segments[-1]), 0)):
        if done < start:
            left += within(segments, (done, start))
        done = end
    return left
