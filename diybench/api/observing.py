"""`profile` and `trace`, which are `run` with the program watched. They take all its options."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from diybench.api.programs import RunResult, run
from diybench.compiler.linker.options import LinkKeywords
from diybench.compiler.source import File, StrPath
from diybench.emulator import profiling, tracing
from diybench.emulator.cycles import DEFAULT_CPU, cpu_named
from diybench.emulator.launch import Launch, Limits
from diybench.emulator.outcome import Outcome
from diybench.emulator.profiling.results import Profile
from diybench.emulator.tracing.records import Record, Selection
from diybench.runtime.image import Image

if TYPE_CHECKING:
    from typing_extensions import Unpack

EVERYTHING = Selection()


class RunOptions(LinkKeywords, total=False):
    args: Iterable[str | bytes]
    stdin: str | bytes
    env: Mapping[str, str] | None
    limits: Limits
    directory: StrPath | None
    level: int
    language: str | None


class Profiled(NamedTuple):
    run: RunResult
    profile: Profile


def profile(*files: File, cpu: str = DEFAULT_CPU, **options: Unpack[RunOptions]) -> Profiled:
    """Exact counts of instructions, and their cycles on a model of the "386" or the "486"."""
    model, profiles = cpu_named(cpu), []

    def emulate(image: Image, launch: Launch) -> Outcome:
        outcome, found = profiling.profile(image, launch, model)
        profiles.append(found)
        return outcome

    return Profiled(run(*files, _emulate=emulate, **options), profiles[0])


class _Callback(NamedTuple):
    write: Callable[[Record], object]

    def flush(self) -> None:
        """Nothing is held back."""


def trace(
    *files: File,
    each: Callable[[Record], object],
    select: Selection = EVERYTHING,
    cpu: str = DEFAULT_CPU,
    **options: Unpack[RunOptions],
) -> RunResult:
    """Call `each`, from another thread, with every record as it is made. It may raise to stop."""
    model = cpu_named(cpu)

    def emulate(image: Image, launch: Launch) -> Outcome:
        return tracing.trace(image, launch, select, _Callback(each), model)

    return run(*files, _emulate=emulate, **options)
