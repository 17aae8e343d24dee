"""A profile in Callgrind's format, for KCachegrind and callgrind_annotate.

As in Valgrind's own files, inlined code belongs to the function that it was inlined into, at the
lines where it was written.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from diybench.emulator.cycles import CPUS
from diybench.emulator.profiling.results import CallCost, Cost, InstructionCost, Profile
from diybench.reports.terminal import printable
from diybench.version import VERSION

_UNKNOWN = "???"


class _Names(dict[str, int]):
    """Gives each name a number, so that one that looks like `(1)` is not taken for such."""

    def __call__(self, name: str) -> str:
        if name in self:
            return f"({self[name]})"
        self[name] = len(self) + 1
        return f"({len(self)}) {printable(name) or _UNKNOWN}"


def format_callgrind(profile: Profile, command: str) -> str:
    heading = [
        "# callgrind format",
        "version: 1",
        f"creator: diybench {VERSION}",
        f"cmd: {printable(command)}",
        "positions: instr line",
        "event: Ir : Instructions executed",
        f"event: Cycles : Cycles on a model of the {CPUS[profile.cpu]}",
        "events: Ir Cycles",
        f"summary: {profile.instructions} {profile.cycles}",
    ]
    return "\n".join([*heading, *_functions(profile), ""])


def _functions(profile: Profile) -> Iterator[str]:
    files, functions = _Names(), _Names()
    calls: dict[InstructionCost, list[CallCost]] = defaultdict(list)
    for call in profile.calls:
        calls[call.site].append(call)
    for (name, home), code in groupby(profile.code, lambda cost: (cost.function, cost.file)):
        yield from ("", f"fl={files(home)}", f"fn={functions(name)}")
        current = home
        for cost in code:
            file = cost.location.file if cost.location else home
            if file != current:
                yield f"{'fe' if file == home else 'fi'}={files(file)}"
                current = file
            yield f"{_position(cost)} {cost.instructions} {cost.cycles}"
            for call in calls.pop(cost, ()):
                inclusive = call.inclusive or Cost(0, 0)
                yield from (
                    f"cfi={files(call.target.file)}",
                    f"cfn={functions(call.target.function)}",
                )
                yield f"calls={call.calls} {_position(call.target)}"
                yield f"{_position(cost)} {inclusive.instructions} {inclusive.cycles}"


def _position(cost: InstructionCost) -> str:
    return f"{cost.address:#x} {cost.location.line if cost.location else 0}"
