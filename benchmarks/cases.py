"""`diybench test` on one core, against the tools that it replaces; and its memory over a long run.

The cases are the valid ones of the diy suite, and our times include start-up and judging. The
other tools are given an assembled library.

- With our compiler, against nasm, ld and qemu-i386, which are given the compiled text.
- With another compiler, against nasm, ld and the real kernel. The text is stack-machine code, as
  course compilers write it. Both sides start the same stand-in, which only copies that text.
"""

import math
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from subprocess import DEVNULL

from course_compiler import assembly_of
from measure import (
    DIYBENCH,
    ROOT,
    Command,
    Targets,
    best_times,
    compile_bytecode,
    peak_megabytes,
    running,
)

from diybench.compiler.source import Source
from diybench.conformance.cases import ASSEMBLY, SUITES, Case
from diybench.conformance.cases.discovery import discover, select
from diybench.conformance.cases.loading import load_case
from diybench.conformance.runner.compilers import OurCompiler

MANY = 3000
STAND_IN = ("sh", "-c", 'exec cp "$0/${1##*/}" "$2"')
"""It is followed by a folder of texts that are named like the sources, a source, and the output."""


def nasm(source: Path) -> Path:
    subprocess.run(["nasm", "-felf32", f"-I{ROOT}/runtime/", source], stderr=DEVNULL, check=True)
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


def run_with_tools(case: Case, texts: list[Path], library: Path, *emulator: str) -> bytes:
    program = texts[0].with_name("program")
    link = ["ld", "-m", "elf_i386", "-z", "noexecstack", "-z", "muldefs", "-o", program]
    subprocess.run([*link, *map(nasm, texts), library], stderr=DEVNULL, check=True)
    environment = dict(setting.split("=", 1) for setting in case.environment)
    done = subprocess.run(
        [*emulator, program, *case.args],
        input=case.stdin,
        capture_output=True,
        cwd=program.parent,
        env=environment,
    )
    return done.stdout


def ratio(command: Command, with_tools: Callable[[], object], count: int) -> float:
    ours, theirs = best_times(running(command), with_tools, rounds=3)
    scale = 1000 / count
    print(f"{count} cases: {ours * scale:.1f} ms each, the tools {theirs * scale:.1f} ms")
    return ours / theirs


def our_compiler_ratio(cases: list[Case], library: Path, folder: Path) -> float:
    texts = [save_assembly(case, folder / str(number)) for number, case in enumerate(cases)]
    qemu = shutil.which("qemu-i386") or "qemu-i386"

    def with_tools() -> None:
        for case, its_texts in zip(cases, texts, strict=True):
            output = run_with_tools(case, its_texts, library, qemu)
            if output != case.stdout and len(case.environment) < 2:  # qemu reverses their order.
                sys.exit(f"{case.units[0].name} gives another output under qemu-i386")

    command = [DIYBENCH, "test", "--lang", "diy", "-k", "/valid/", "-j1"]
    return ratio(command, with_tools, len(cases))


def other_compiler_ratio(cases: list[Case], library: Path, folder: Path) -> float:
    """Of the cases that the course-style compiler gets right on the real kernel."""
    sources, texts, output = folder / "sources", folder / "texts", folder / "output.asm"
    sources.mkdir()
    texts.mkdir()

    def passes(case: Case, source: Path) -> bool:
        subprocess.run([*STAND_IN, texts, source, output], check=True)
        return run_with_tools(case, [output], library) == case.stdout

    chosen = {}
    for number, case in enumerate(cases):
        unit, source = case.units[0], sources / f"case{number}.diy"
        try:
            (texts / source.name).write_text(assembly_of(Source.decode(unit.name, unit.data)))
            is_right = len(case.units) == 1 and passes(case, source)
        except (NotImplementedError, subprocess.CalledProcessError):
            continue
        if is_right:
            chosen[source] = case
            for file in Path(unit.name).parent.glob(f"{Path(unit.name).stem}.*"):
                shutil.copy(file, source.with_suffix(file.suffix))
    compiler = shlex.join([*STAND_IN, str(texts)]) + " {src} {asm}"
    command = [DIYBENCH, "test", sources, "--compiler", compiler, "--rulings", "-j1"]
    return ratio(command, lambda: [passes(chosen[path], path) for path in chosen], len(chosen))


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
    cases = [load_case(file) for file in select(discover(language="diy"), "/valid/")]
    with tempfile.TemporaryDirectory() as tools, tempfile.TemporaryDirectory() as copies:
        library = library_archive(Path(tools))
        ours = our_compiler_ratio(cases, library, Path(tools))
        targets.at_most("our compiler, over nasm, ld and qemu-i386", ours, 1)
        other = other_compiler_ratio(cases, library, Path(tools))
        targets.at_most("another compiler, over nasm, ld and the real kernel", other, 0.9)
        targets.at_most("memory of the long run, over the short", memory_ratio(Path(copies)), 1.1)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
