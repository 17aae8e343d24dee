"""What the benchmarks share: timing things in turn, peak memory, and ratios beside their targets.

A ratio of two things measured in one run says the same on a slow machine as on a fast one.
"""

from __future__ import annotations

import compileall
import os
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DIYBENCH = str(Path(sysconfig.get_path("scripts"), "diybench"))

os.environ["DIYBENCH_CACHE"] = "off"  # Or a command that is repeated would skip its build.

Command = Sequence[str | os.PathLike[str]]

# A child inherits its parent's peak, so the parent that asks must be a small one.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def compile_bytecode() -> None:
    """As pip does when it installs, and an editable install may not have."""
    for layer in ("diybench", "runtime", "compiler", "emulator", "conformance"):
        compileall.compile_dir(ROOT / layer, quiet=1)


def best_times(*actions: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each action's shortest time in seconds. They take turns, so that noise falls on all alike."""
    best = [float("inf")] * len(actions)
    for _ in range(rounds):
        for index, action in enumerate(actions):
            start = time.perf_counter()
            action()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def running(command: Command) -> Callable[[], object]:
    """An action that runs the command, which must succeed, and drops what it prints."""
    quiet = subprocess.DEVNULL
    return lambda: subprocess.run(command, stdin=quiet, stdout=quiet, stderr=quiet, check=True)


def peak_megabytes(command: Command) -> float:
    """The largest resident size of the command or of any of its children."""
    probe = [sys.executable, "-S", "-c", _PEAK, *command]
    peak = int(subprocess.run(probe, stdout=subprocess.PIPE, check=True).stdout)
    return peak / (1 << 20 if sys.platform == "darwin" else 1 << 10)


class Targets:
    """Prints each figure beside its target. `status` is the script's exit status."""

    def __init__(self) -> None:
        self.status = 0

    def at_most(self, what: str, figure: float, limit: float) -> None:
        self._judge(what, figure, f"at most {limit:,g}", figure <= limit)

    def at_least(self, what: str, figure: float, floor: float) -> None:
        self._judge(what, figure, f"at least {floor:,g}", figure >= floor)

    def _judge(self, what: str, figure: float, target: str, met: bool) -> None:
        print(f"{'met' if met else 'MISSED':<7}{what}: {figure:,.2f} ({target})", flush=True)
        self.status |= not met
