"""`diybench run` of hello world, against the least that any user of Unicorn and Keystone pays.

It is timed in each state of the cache of builds, since only a file seen before skips the compiler.
"""

import itertools
import os
import sys
import tempfile
from pathlib import Path

from measure import DIYBENCH, ROOT, Targets, best_times, compile_bytecode, peak_megabytes, running

HELLO = ROOT / "examples" / "hello.diy"
RUNS = itertools.count()


def run_hello(file: Path, cache: Path) -> None:
    os.environ["DIYBENCH_CACHE"] = str(cache)
    running([DIYBENCH, "run", file])()


def run_changed(file: Path, cache: Path) -> None:
    file.write_text(HELLO.read_text().replace("world", f"world {next(RUNS)}"))
    run_hello(file, cache)


def main() -> int:
    compile_bytecode()
    targets = Targets()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        least, seen, changed, first = best_times(
            running([sys.executable, "-c", "import unicorn, keystone"]),
            lambda: run_hello(HELLO, folder / "cache"),
            lambda: run_changed(folder / "changed.diy", folder / "cache"),
            lambda: run_hello(HELLO, folder / f"empty{next(RUNS)}"),
            rounds=30,
        )
    print(f"the two imports alone take {least * 1000:.0f} ms; hello world, over that:")
    targets.at_most("a file seen before", seen / least, 1.4)
    targets.at_most("a changed file", changed / least, 1.4)
    targets.at_most("with an empty cache", first / least, 1.4)
    os.environ["DIYBENCH_CACHE"] = "off"
    targets.at_most("peak memory in MB", peak_megabytes([DIYBENCH, "run", HELLO]), 100)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
