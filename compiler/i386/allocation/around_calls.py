"""Splitting around calls: cuts holes in a live range, to spill before them and reload after.

Requires liveness. Preserves each reference, in the range that is left or in a hole.
"""

from bisect import bisect_left
from itertools import accumulate, groupby

from diybench.compiler.i386.allocation.live_ranges import LiveRange, end_of_use, index_after
from diybench.compiler.i386.allocation.liveness import Liveness, Reference
from diybench.compiler.i386.allocation.segments import Segment
from diybench.compiler.i386.loop_nest import Loop


class Calls:
    """Only the first of a block's calls costs anything: the value stays spilled until the last."""

    def __init__(self, live: Liveness) -> None:
        self._live = live
        self._firsts = [next(calls) for _, calls in groupby(live.calls, live.block_number)]
        self._frequency_before = [0.0, *accumulate(map(live.frequency, self._firsts))]

    def crossed(self, segments: list[Segment]) -> list[range]:
        """For each segment, the numbers of the blocks with calls that it lives through."""
        return [
            range(low := bisect_left(self._firsts, start), bisect_left(self._firsts, end - 1, low))
            for start, end in segments
        ]

    def frequency(self, segments: list[Segment]) -> float:
        before = self._frequency_before
        return sum(before[calls.stop] - before[calls.start] for calls in self.crossed(segments))

    def idle_loops(self, current: LiveRange) -> list[Loop]:
        """The outermost loops that have calls and make no use of the value, in order."""
        live = self._live
        calls = (self._firsts[n] for numbers in self.crossed(current.segments) for n in numbers)
        loops = dict.fromkeys(live.nest.loop_of[live.block_at(call)] for call in calls)
        return [*dict.fromkeys(filter(None, (current.idle_loop(loop, live) for loop in loops)))]

    def cut_out(
        self, whole: list[Segment], references: list[Reference]
    ) -> tuple[list[Segment], list[Reference], list[Reference]]:
        """What is left of the segments, the references there, and the references in the holes.

        A hole runs from the last reference before a block's calls to the first after them.
        """
        live = self._live
        segments = []
        kept: list[Reference] = []
        inside: list[Reference] = []
        done = 0
        for start, end in whole:
            crossed = live.calls[bisect_left(live.calls, start) : bisect_left(live.calls, end - 1)]
            for number, group in groupby(crossed, live.block_number):
                calls = list(group)
                top, jump = live.starts[number], live.starts[number + 1] - 2
                low = max(index_after(references, calls[0] if start <= top else start - 2), done)
                high = index_after(references, calls[-1] if end > jump else end - 1)
                if start <= top:
                    used = low > 0 and references[low - 1].position >= top
                    segments.append((start, end_of_use(references, low) if used else top + 1))
                kept += references[done:low]
                inside += references[low:high]
                done = high
                following = references[high].position if high < len(references) else jump
                start = min(following, jump) if end > jump else end
            if start < end:
                segments.append((start, end))
        return segments, kept + references[done:], inside
