"""`diybench test` on one core, against nasm, ld and qemu-i386; and its memory over a long run.

The cases are the valid ones of the diy suite. We compile, assemble, link, run and judge each,
start-up included. The other tools are given the compiled text and an assembled library.
"""

import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import DIYBENCH, ROOT, Targets, best_times, compile_bytecode, peak_megabytes, running

from diybench.conformance.cases import ASSEMBLY, SUITES, Case
from diybench.conformance.cases.discovery import discover, select
from diybench.conformance.cases.loading import load_case
from diybench.conformance.runner.compilers import OurCompiler

MANY = 3000


def nasm(source: Path) -> Path:
    subprocess.run(["nasm", "-felf32", f"-I{ROOT}/runtime/", source], check=True)
    return source.with_suffix(".o")


def library_archive(folder: Path) -> Path:
    parts = ("diy", "languages", "shared")
    files = [file for part in parts for file in ROOT.glob(f"runtime/{part}/*.asm")]
    objects = [nasm(Path(shutil.copy(file, folder))) for file in files]
    subprocess.run(["ar", "rcs", folder / "library.a", *objects], check=True)
    return folder / "library.a"


def save_assembly(case: Case, folder: Path) -> list[Path]:
    folder.mkdir()
    paths = [folder / f"{number}.asm" for number in range(len(case.units))]
    for path, unit in zip(paths, case.units, strict=True):
        is_text = unit.language == ASSEMBLY
        path.write_bytes(unit.data if is_text else OurCompiler().compile(unit).assembly.encode())
    return paths


def run_with_tools(case: Case, texts: list[Path], library: Path) -> None:
    program = texts[0].with_name("program")
    link = ["ld", "-m", "elf_i386", "-z", "noexecstack", "-z", "muldefs", "-o", program]
    subprocess.run([*link, *map(nasm, texts), library], check=True)
    command = [shutil.which("qemu-i386") or "qemu-i386", program, *case.args]
    environment = dict(each.split("=", 1) for each in case.environment)
    done = subprocess.run(
        command, input=case.stdin, capture_output=True, cwd=program.parent, env=environment
    )
    if done.stdout != case.stdout:
        sys.exit(f"{case.units[0].name} gives another output under qemu-i386")


def time_ratio(folder: Path) -> float:
    cases = [load_case(file) for file in select(discover(language="diy"), "/valid/")]
    library = library_archive(folder)
    texts = [save_assembly(case, folder / str(number)) for number, case in enumerate(cases)]

    def with_tools() -> None:
        for case, its_texts in zip(cases, texts, strict=True):
            run_with_tools(case, its_texts, library)

    command = [DIYBENCH, "test", "--lang", "diy", "-k", "/valid/", "-j1"]
    ours, theirs = best_times(running(command), with_tools, rounds=3)
    each = 1000 / len(cases)
    print(f"{len(cases)} cases: {ours * each:.1f} ms each, the tools {theirs * each:.1f} ms")
    return ours / theirs


def memory_ratio(folder: Path) -> float:
    """Of the largest process, over one copy of the diy suite and over 3,000 cases of copies."""
    for copy in range(math.ceil(MANY / len(discover(language="diy")))):
        shutil.copytree(SUITES / "diy", folder / str(copy))
    short = folder / "0"
    few, many = (peak_megabytes([DIYBENCH, "test", path, "-j1"]) for path in (short, folder))
    counts = [len(discover([path])) for path in (short, folder)]
    print(f"peak memory: {few:.0f} MB for {counts[0]} cases, {many:.0f} MB for {counts[1]}")
    return many / few


def main() -> int:
    compile_bytecode()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    targets = Targets()
    with tempfile.TemporaryDirectory() as tools, tempfile.TemporaryDirectory() as copies:
        targets.at_most("time, over that of nasm, ld and qemu-i386", time_ratio(Path(tools)), 1)
        targets.at_most("memory of the long run, over the short", memory_ratio(Path(copies)), 1.1)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
