"""Stack-machine code, as course compilers write it, in our emulator against qemu-i386.

The programs are written in Python, which gives their right results, and compiled by postfix.py.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from measure import Targets, best_times
from postfix import MEMORY_WORDS, assembly_of

import diybench

PROGRAMS = {
    "fib": """
def fib(n):
    if n < 2: return n
    return fib(n - 1) + fib(n - 2)
def main(): return fib(32) % 256
""",
    "ackermann": """
def ack(m, n):
    if m == 0: return n + 1
    if n == 0: return ack(m - 1, 1)
    return ack(m - 1, ack(m, n - 1))
def main(): return ack(3, 8) % 256
""",
    "sieve": """
def main():
    turn = 1
    while turn < 20:
        primes = 0; i = 2
        while i < 100000:
            if memory[i] != turn:
                primes = primes + 1; j = i + i
                while j < 100000: memory[j] = turn; j = j + i
            i = i + 1
        turn = turn + 1
    return primes % 256
""",
    "collatz": """
def main():
    steps = 0; start = 1
    while start < 30000:
        n = start
        while n != 1:
            if n % 2: n = 3 * n + 1
            n = n // 2; steps = steps + 1
        start = start + 1
    return steps % 256
""",
    "sort": """
def main():
    i = 1
    while i < 3000:
        new = i * 7919 % 10007 + 1; j = i
        while memory[j - 1] > new: memory[j] = memory[j - 1]; j = j - 1
        memory[j] = new; i = i + 1
    return memory[1234] % 256
""",
}


def seconds(source: str, folder: Path) -> list[float]:
    """The processor, qemu-i386, and us."""
    names: dict[str, Any] = {"memory": [0] * MEMORY_WORDS}
    exec(source, names)
    expected, text, program = names["main"](), folder / "program.asm", folder / "program"
    text.write_text(assembly_of(source))
    diybench.build(text, output=program)

    def check(status: int) -> None:
        if status != expected:
            sys.exit(f"the status is {status}, and not {expected}, for{source}")

    return best_times(
        lambda: check(subprocess.run([program]).returncode),
        lambda: check(subprocess.run(["qemu-i386", program]).returncode),
        lambda: check(diybench.run(program).status),
        rounds=3,
    )


def main() -> int:
    sys.setrecursionlimit(10_000)
    print(f"{'seconds':<12}{'native':>11}{'qemu':>11}{'ours':>11}{'ours/qemu':>11}")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        start_up = seconds("def main(): return 0", Path(folder))
        for name, source in PROGRAMS.items():
            whole = seconds(source, Path(folder))
            native, qemu, ours = (time - start for time, start in zip(whole, start_up, strict=True))
            ratios.append(ours / qemu)
            print(f"{name:<12}{native:11.3f}{qemu:11.3f}{ours:11.3f}{ratios[-1]:11.2f}", flush=True)
    targets = Targets()
    targets.at_most("our time over qemu's, geometric mean", geometric_mean(ratios), 3)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
