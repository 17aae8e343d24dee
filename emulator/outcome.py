"""How a run ended."""

from typing import Literal, NamedTuple

from diybench.emulator.unpacking import unpacks_to
from diybench.runtime.image import Location

SANITIZER_STATUS = 123
LIMIT_STATUS = 124

StopKind = Literal[
    "fault",
    "signal",
    "timeout",
    "instructions",
    "output",
    "memory",
    "deadlock",
    "interrupted",
    "sanitizer",
]

FindingKind = Literal[
    "unset-value",
    "below-stack",
    "out-of-bounds",
    "heap-overrun",
    "use-after-free",
    "invalid-free",
    "stack-pointer",
    "frame-pointer",
    "return-address",
    "callee-saved",
    "caller-saved",
    "x87-underflow",
    "x87-leak",
]


class LoadError(Exception):
    """The program cannot be started. The message says why."""


class Note(NamedTuple):
    """Another place that explains a finding, such as where the bad value came from."""

    message: str
    address: int
    instruction: str
    location: Location | None
    source_line: str = ""


class Finding(NamedTuple):
    """What the sanitizer adds to a Stop."""

    kind: FindingKind
    notes: tuple[Note, ...] = ()


class Cause(NamedTuple):
    """Why a process has to end. With the place where it was, this makes a Stop."""

    kind: StopKind
    message: str
    help: str = ""
    signal: int = 0
    finding: Finding | None = None
    calls: tuple[int, ...] = ()
    """If they are known: the instruction's address, then that of each call that led there."""

    @property
    def status(self) -> int:
        if self.finding:
            return SANITIZER_STATUS
        return 128 + self.signal if self.signal else LIMIT_STATUS


class Frame(NamedTuple):
    """One call in a backtrace. An inlined call has a frame of its own."""

    address: int
    function: str
    location: Location | None


class FrameRun(NamedTuple):
    """Frames that follow each other `repeats` times over, as in a recursion.

    With no frames, it stands for `repeats` calls that were left out.
    """

    frames: tuple[Frame, ...]
    repeats: int = 1


@unpacks_to(7)
class Stop(NamedTuple):
    """Why and where a program ended other than by its own `exit`."""

    kind: StopKind
    message: str
    """What happened, in a student's words: "division by zero"."""
    address: int
    instruction: str
    backtrace: tuple[FrameRun, ...]
    """Innermost first."""
    signal: int = 0
    help: str = ""
    finding: Finding | None = None
    """Present when the kind is "sanitizer"."""


class Outcome(NamedTuple):
    status: int
    """The guest's own, 128 + the signal, LIMIT_STATUS or SANITIZER_STATUS."""
    stop: Stop | None = None
    warnings: tuple[str, ...] = ()
