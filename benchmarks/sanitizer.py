"""`diybench test --sanitize` on the diy suite against plain `test`, on one core.

No case of the suite is left out. The sanitizer's speed on a long loop is printed too.
"""

import io
import os
import sys

from measure import DIYBENCH, ROOT, Targets, best_times, compile_bytecode, running

from diybench.compiler.pipeline import Options, build_files
from diybench.emulator import execute
from diybench.emulator.launch import Launch, Limits

INSTRUCTIONS = 1_000_000


def suite_ratio() -> float:
    command = [DIYBENCH, "test", "--lang", "diy", "-j1"]
    plain, sanitized = best_times(running(command), running([*command, "--sanitize"]), rounds=2)
    print(f"the diy suite: {plain:.1f} s, and {sanitized:.1f} s with --sanitize")
    return sanitized / plain


def show_speed(kernel: str, size: bytes) -> None:
    image = build_files([ROOT / "benchmarks" / "kernels" / f"{kernel}.diy"], Options(0)).image
    streams = io.BytesIO(), io.BytesIO(), io.BytesIO()
    limits = Limits(instructions=INSTRUCTIONS)
    launch = Launch((b"kernel", size), *streams, limits=limits, sanitize=True)

    def run_to_the_limit() -> None:
        stop = execute(image, launch).stop
        if not stop or stop.kind != "instructions":
            sys.exit(f"{kernel} did not run {INSTRUCTIONS:,} instructions: {stop}")

    (seconds,) = best_times(run_to_the_limit, rounds=2)
    print(f"{kernel} at -O0: {INSTRUCTIONS / seconds / 1e6:.2f} million instructions a second")


def main() -> int:
    compile_bytecode()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    targets = Targets()
    targets.at_most("time with --sanitize, over that without", suite_ratio(), 5)
    show_speed("fib", b"32")
    show_speed("sieve", b"40")
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
