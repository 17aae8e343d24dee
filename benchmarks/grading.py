"""Grades 10 submissions on the diy suite, and then 100, with causes and every report.

    python benchmarks/grading.py [SUBMISSIONS]

It takes several minutes. Each submission is stand_in.c, which replays what compilers with planted
mistakes made of each case; a submission has up to five of them. It has no answer for a program
that is being shrunk, so the examples stay long.
"""

import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path
from typing import NamedTuple

from measure import DIYBENCH, ROOT, Targets, best_times, compile_bytecode
from playwright.sync_api import sync_playwright

sys.path.append(str(ROOT / "tests"))

from diybench.conformance.cases import ASSEMBLY
from diybench.conformance.cases.discovery import discover
from diybench.conformance.cases.loading import load_case
from diybench.conformance.cases.redaction import redacted
from support.student import Student

FEW, MANY = 10, 100
MISTAKES = (
    *("for_crashes", "no_assignment_through_star", "number_negated_as_integer"),
    *("strings_compare_by_address", "no_empty_blocks", "octal_is_decimal"),
    *("reserve_sets_no_pointer", "logic_gives_an_operand"),
)
"""The commonest first."""
REPORTS = ("--json=class.json", "--csv=class.csv", "--html=class.html", "--junit=class.xml")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def record_answers(store: Path) -> None:
    """A mistake's folder has only the answers that differ from the right ones."""
    cases = map(load_case, discover(language="diy"))
    texts = {redacted(unit) for case in cases for unit in case.units if unit.language != ASSEMBLY}
    for name in ("right", *MISTAKES):
        (store / name).mkdir(parents=True)
    source, output = store / "program.diy", store / "program.asm"

    def answer(*mistakes: str) -> bytes:
        status, log = Student(mistakes).translate(source, output)
        log = log.replace(f"{store}{os.sep}", "")
        return bytes([status]) + (log.encode() if status else output.read_bytes())

    for text in texts:
        source.write_bytes(text)
        key, right = f"{zlib.crc32(text):08x}", answer()
        (store / "right" / key).write_bytes(right)
        for mistake in MISTAKES if right[0] == 0 else ():
            if (wrong := answer(mistake)) != right:
                (store / mistake / key).write_bytes(wrong)
    subprocess.run(["gcc", "-O2", "-o", store / "diy", ROOT / "benchmarks/stand_in.c"], check=True)


def make_class(folder: Path, store: Path, size: int) -> None:
    """Every ten have as many mistakes as the first ten, and one of them has no compiler."""
    for number in range(size):
        own = folder / "class" / f"group {number + 1:03}"
        own.mkdir(parents=True)
        if number % FEW == FEW - 1:
            continue
        shutil.copy(store / "diy", own)
        chance = random.Random(number).random
        likeliest = sorted(MISTAKES, key=lambda name: chance() * (1 + MISTAKES.index(name)))
        for position, name in enumerate((*likeliest[: (number + 1) % FEW % 6], "right")):
            (own / str(position)).symlink_to(store / name)


def resident_megabytes(process: int, parents_command: bytes = b"") -> float:
    """Of it and all its descendants. Shared libraries count once for each."""
    folder = Path(f"/proc/{process}")
    try:
        command = (folder / "cmdline").read_bytes()
        pages = int((folder / "statm").read_text().split()[1])
        lists = [path.read_text() for path in folder.glob("task/*/children")]
    except OSError:  # It has just ended.
        return 0
    if command == parents_command:  # Between vfork and exec, its memory is its parent's.
        return 0
    children = (resident_megabytes(int(child), command) for child in " ".join(lists).split())
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20 + sum(children)


def measure(folder: Path, *words: str) -> Cost:
    start, before, peak = time.perf_counter(), os.times(), 0.0
    with subprocess.Popen([DIYBENCH, *words], cwd=folder, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, resident_megabytes(process.pid))
            time.sleep(0.1)
    if process.returncode != 1:
        sys.exit(f"diybench {words[0]} exited with {process.returncode}")
    cpu_seconds = sum(os.times()[2:4]) - sum(before[2:4])
    return Cost(time.perf_counter() - start, cpu_seconds, peak)


def grade(folder: Path, store: Path, size: int) -> Cost:
    make_class(folder, store, size)
    options = ("--compiler=class/*/diy", "-j2", "--max-instructions=20000000")
    cost = measure(folder, "test", *options, *REPORTS)
    figures = "{:.0f} s, {:.0f} s of CPU, {:.0f} MB".format(*cost)
    print(f"{size} submissions: {figures}", flush=True)
    return cost


def seconds_to_open(page: Path) -> float:
    """Until it is laid out and painted."""
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()

        def visit() -> None:
            tab.goto(page.as_uri())
            tab.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")

        return best_times(visit, rounds=3)[0]


def main() -> int:
    compile_bytecode()
    size = int(sys.argv[1]) if sys.argv[1:] else MANY
    targets = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        store, small, large = (Path(scratch, name) for name in ("store", "small", "large"))
        record_answers(store)
        few, many = grade(small, store, FEW), grade(large, store, size)
        growth = (many.seconds / size) / (few.seconds / FEW)
        targets.at_most(f"time for a submission among {size}, over among {FEW}", growth, 1.2)
        targets.at_most("peak MB of all the processes together", many.megabytes, 500)
        again = measure(large, "report", "class.json", *REPORTS[1:])
        targets.at_most("peak MB of `report` on its JSON", again.megabytes, 500)
        page = large / "class.html"
        print(f"the class page has {page.stat().st_size / 1024:.0f} KB")
        targets.at_most("seconds to open it in Chromium", seconds_to_open(page), 1)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
