"""The kernels' long runs in our emulator, against qemu-i386 on the same ELF file.

The processor itself and Unicorn's default set-up are shown beside them. Each time is less that of
a short run, which takes start-up out. Name kernels to run only those.
"""

import io
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

from measure import Targets, best_times, running
from plain_unicorn import run_plainly
from workloads import Kernel, kernels, launch

import diybench
from diybench.compiler.pipeline import build_files
from diybench.emulator import execute


def seconds(kernel: Kernel, executable: Path) -> list[float]:
    """Native, qemu, ours, and default Unicorn, which stops where the result would be printed."""
    image = build_files([executable]).image

    def ours(argument: str) -> None:
        if status := execute(image, launch(argument, io.BytesIO())).status:
            raise RuntimeError(f"{kernel.name} ended with status {status}")

    def actions(argument: str) -> list[Callable[[], object]]:
        return [
            running([executable, argument]),
            running(["qemu-i386", executable, argument]),
            lambda: ours(argument),
            lambda: run_plainly(image, lambda uc, *_: uc.emu_stop(), argument.encode()),
        ]

    *fast, slow = actions(kernel.long)
    long = best_times(*fast, rounds=3) + best_times(slow, rounds=1)
    short = best_times(*actions(kernel.short), rounds=3)
    return [whole - start for whole, start in zip(long, short, strict=True)]


def main(names: list[str]) -> int:
    columns = ("native", "qemu", "ours", "Unicorn", "ours/qemu")
    print(f"{'seconds':<12}" + "".join(f"{column:>11}" for column in columns))
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for kernel in kernels():
            if not names or kernel.name in names:
                executable = Path(folder, kernel.name)
                diybench.build(kernel.source, output=executable)
                times = seconds(kernel, executable)
                ratios.append(times[2] / times[1])
                row = "".join(f"{time:11.3f}" for time in times)
                print(f"{kernel.name:<12}{row}{ratios[-1]:11.2f}", flush=True)
    targets = Targets()
    targets.at_most("our time over qemu's, geometric mean", geometric_mean(ratios), 3)
    return targets.status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
