"""Instructions that our code executes on the kernels' short runs, over those of gcc -O2's.

Both are whole programs, counted by our emulator. Needs gcc with -m32, for the C twins.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from measure import Targets
from workloads import Kernel, kernels, launch

from diybench.compiler.pipeline import LEVELS, build_files
from diybench.emulator.profiling import count
from diybench.runtime.image import Image

GCC = ["gcc", "-m32", "-O2", "-fno-tree-vectorize", "-msse2", "-mfpmath=sse"]
NO_LIBRARY = ["-static", "-nostdlib", "-ffreestanding", "-fno-pie", "-fno-stack-protector"]


def run(image: Image, argument: str) -> tuple[int, list[str]]:
    """The instructions executed, and the words printed."""
    output = io.BytesIO()
    counted = count(image, launch(argument, output))
    if counted.outcome.status:
        raise RuntimeError(f"the kernel failed: {counted.outcome}")
    return counted.instructions, output.getvalue().decode().split()


def reference(kernel: Kernel) -> tuple[int, list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        twin = Path(folder, kernel.name)
        subprocess.run([*GCC, *NO_LIBRARY, kernel.source.with_suffix(".c"), "-o", twin], check=True)
        return run(build_files([twin]).image, kernel.short)


def main() -> int:
    print(f"{'kernel':<12}{'gcc -O2':>10}{'our -O2':>10}{'-O0':>7}{'-O1':>7}{'-O2':>7}")
    ratios: dict[int, list[float]] = {level: [] for level in LEVELS}
    for kernel in kernels():
        theirs, expected = reference(kernel)
        for level in LEVELS:
            ours, printed = run(kernel.image(level), kernel.short)
            if printed != expected:
                raise RuntimeError(f"{kernel.name} at -O{level} prints {printed}, not {expected}")
            ratios[level].append(ours / theirs)
        figures = "".join(f"{ratios[level][-1]:7.2f}" for level in LEVELS)
        print(f"{kernel.name:<12}{theirs:10,}{ours:10,}{figures}")
    means = [geometric_mean(ratios[level]) for level in LEVELS]
    print(f"{'geometric mean':<32}" + "".join(f"{mean:7.2f}" for mean in means))
    targets = Targets()
    targets.at_most("instructions over gcc -O2's, geometric mean", means[-1], 1.25)
    targets.at_most("instructions over gcc -O2's, worst kernel", max(ratios[2]), 1.8)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
