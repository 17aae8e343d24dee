"""Runs an image, and counts exactly what it executes.

counting.py watches the run, through translation.py or stepping.py; both tally events (events.py)
by calling context (contexts.py); summary.py prices the tallies and adds them up.
"""

from collections.abc import Mapping
from typing import NamedTuple

from diybench.emulator import execute
from diybench.emulator.cycles import DEFAULT_CPU
from diybench.emulator.launch import Launch
from diybench.emulator.outcome import Outcome
from diybench.emulator.profiling.results import Profile
from diybench.runtime.image import Image

CHEAP_CONTEXTS, MOST_CONTEXTS = 1000, 50_000
"""Each calling context takes a copy of its function, and so some time and memory."""


class Counted(NamedTuple):
    outcome: Outcome
    instructions: int
    cycles: int
    unmodelled: Mapping[str, int]


def count(image: Image, launch: Launch, cpu: str = DEFAULT_CPU) -> Counted:
    """The totals alone."""
    # Imported here, so that reading `results` loads neither Unicorn nor Capstone.
    from diybench.emulator.profiling.contexts import Contexts
    from diybench.emulator.profiling.counting import Counting
    from diybench.emulator.profiling.summary import Summary

    contexts = Contexts(0)
    outcome = execute(image, launch, Counting(launch.limits, contexts))
    summary = Summary(contexts, cpu)
    return Counted(outcome, summary.instructions, summary.cycles, summary.unmodelled())


def profile(
    image: Image,
    launch: Launch,
    cpu: str = DEFAULT_CPU,
    *,
    thorough: bool = True,
    by_call: bool = False,
) -> tuple[Outcome, Profile]:
    """A program with too many calling contexts gets no inclusive costs. `thorough` allows more.

    With `by_call`, each call instruction gets an inclusive cost too.
    """
    from diybench.emulator.profiling.contexts import Contexts
    from diybench.emulator.profiling.counting import Counting
    from diybench.emulator.profiling.summary import Summary

    functions = sum(symbol.is_function for symbol in image.symbols)
    contexts = Contexts(functions + (MOST_CONTEXTS if thorough else CHEAP_CONTEXTS), by_call)
    counting = Counting(launch.limits, contexts)
    outcome = execute(image, launch, counting)
    return outcome, Summary(contexts, cpu).profile(counting.system_calls)
