"""Runs an image in Unicorn under a model of Linux, and observes what it does."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from diybench.emulator.launch import Launch
    from diybench.emulator.observer import Observer
    from diybench.emulator.outcome import Outcome
    from diybench.runtime.image import Image


def execute(image: Image, launch: Launch, observer: Observer | None = None) -> Outcome:
    """Run the image until all its processes have ended, or a limit or Ctrl-C stops them.

    May be called from any thread. Raises LoadError when the program cannot be started.
    """
    # Imported here, so that reading the limits or the table of calls does not load Unicorn.
    from diybench.emulator.linux.kernel import Kernel
    from diybench.emulator.linux.run import Run
    from diybench.emulator.watchdog import supervise

    if not launch.sanitize:
        return supervise(Run(Kernel(launch, observer), image))
    if observer:
        raise ValueError("a run cannot be both sanitized and observed")
    from diybench.emulator.sanitizer.observer import Sanitizer

    sanitizer = Sanitizer(launch.sanitize_budget)
    return sanitizer.with_warnings(supervise(Run(Kernel(launch, sanitizer), image)))
