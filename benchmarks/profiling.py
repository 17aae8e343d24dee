"""The whole `profile` command against `run`; and the speed and memory of `trace`."""

import os
import sys

from measure import DIYBENCH, Targets, best_times, compile_bytecode, peak_megabytes, running
from workloads import Kernel, kernels

ROWS = 500_000
TRACED = ("fib", "mandel")
"""One is all calls and integers; the other is floating point, whose registers take longer."""


def tracing(kernel: Kernel, format: str, rows: int) -> list[str]:
    words = ["--format", format, "--limit", str(rows), "-o", os.devnull]
    return [DIYBENCH, "trace", *words, str(kernel.source), "--", kernel.long]


def main() -> int:
    compile_bytecode()
    targets = Targets()
    for kernel in kernels():
        commands = (
            [DIYBENCH, name, kernel.source, "--", kernel.long] for name in ("run", "profile")
        )
        plain, profiled = best_times(*map(running, commands), rounds=3)
        targets.at_most(f"{kernel.name}: time of profile, over that of run", profiled / plain, 3)
    for kernel in (known for known in kernels() if known.name in TRACED):
        for format in ("text", "jsonl"):
            long, short = tracing(kernel, format, ROWS), tracing(kernel, format, ROWS // 10)
            [seconds] = best_times(running(long), rounds=1)
            what = f"{kernel.name}: trace as {format}"
            targets.at_least(f"{what}, instructions a second", ROWS / seconds, 50_000)
            growth = peak_megabytes(long) / peak_megabytes(short)
            targets.at_most(f"{what}, memory for ten times the rows", growth, 1.1)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
