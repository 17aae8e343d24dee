"""How the cost of a build grows with the program, and what the optimiser adds to it.

Times are taken in this process and memory is counted beyond that of an empty program, so that
start-up does not flatter the ratios.

With `--limits [SHAPE...]` it builds the largest files that the limits allow instead, in 2 GB of
address space, and times the refusal of larger ones. That takes minutes for each shape, and Linux.
"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from measure import DIYBENCH, Targets, best_times, peak_megabytes

import diybench
from diybench.compiler.ir.builder import MAX_MODULE_SIZE
from diybench.compiler.languages.common.limits import MAX_TOKENS
from diybench.compiler.pipeline import lower_source
from diybench.compiler.source.files import MAX_FILE_BYTES

SMALL, LARGE = 1_000, 10_000
VARIABLES = ["a", "b", "c", "d", "e", "f", "total"]
HEADER = ["public void printi(integer i)", "integer total := 1"]
LOCALS = "  integer c; integer d; integer e; integer f; integer i; integer j"


def statement(rng: random.Random, callees: list[str]) -> str:
    x, y, z = rng.sample(VARIABLES, 3)
    n = rng.randrange(2, 50)
    call = f"{rng.choice(callees)}(v, {y}, {z})" if callees else f"{y} - {z}"
    return rng.choice(
        [
            f"{x} := {y} + {z} * {n}",
            f"{x} := ({x} + {y}) % {n} - {z} / {n + 1}",
            f"{x} := {x} + {call}",
            f"v[{n}] := v[{n + 1}] + {x}",
            f"if {x} < {y} then {z} := {z} + {n}; else {z} := {x} - {y}",
            f"if {x} > {n} & {y} <> {z} then {x} := {call}",
            f"for i in 0 upto {n} do {x} := {x} + v[i] * {y}",
            f"for i in 1 upto 3 do for j in 0 upto {z} % 8 do v[i * 8 + j] := {x} + j",
            f"do {x} := {x} / 2; while {x} > {n}",
            f"printi({x})",
        ]
    )


def program(lines: int, body_lines: int) -> str:
    """Functions of `body_lines` statements, each called by `entry` and some by later ones."""
    rng, text, names = random.Random(1), list(HEADER), []
    for number in range(max(1, lines // (body_lines + 5))):
        text += [f"integer f{number}(integer *v, integer a, integer b) {{", LOCALS]
        text += (f"  {statement(rng, names[-20:])}" for _ in range(body_lines))
        text += [f"  f{number} := {' + '.join(VARIABLES)}", "};"]
        names.append(f"f{number}")
    text += ["public integer entry(integer argc) {", "  integer *v", "  v # 64"]
    text += (f"  printi({name}(v, argc, total))" for name in names)
    return "\n".join([*text, "};", ""])


def measure(shape: str, small: Path, large: Path, targets: Targets) -> None:
    def memory(source: Path) -> float:
        return peak_megabytes([DIYBENCH, "build", source, "-o", source.with_suffix("")])

    small_time, large_time, plain_time = best_times(
        lambda: diybench.build(small),
        lambda: diybench.build(large),
        lambda: diybench.build(large, level=0),
        rounds=3,
    )
    empty = small.with_name("empty.diy")
    empty.write_text(program(0, 0))
    base = memory(empty)
    small_memory, large_memory = memory(small) - base, memory(large) - base
    print(f"{shape}: {SMALL:,} lines take {small_time:.2f} s and {small_memory:.0f} MB;", end=" ")
    print(f"{LARGE:,} take {large_time:.2f} s and {large_memory:.0f} MB, {plain_time:.2f} s at -O0")
    targets.at_most(f"{shape}, time for 10 times the lines", large_time / small_time, 12)
    targets.at_most(f"{shape}, memory for 10 times the lines", large_memory / small_memory, 12)
    targets.at_most(f"{shape}, time of -O2 over -O0", large_time / plain_time, 3)


class Shape(NamedTuple):
    extension: str
    frame: str
    """A program, with `@` where the lines go."""
    line: str
    """`@` stands for its number."""

    def source(self, lines: int) -> diybench.Source:
        body = "".join(self.line.replace("@", f"{number:07}") for number in range(lines))
        return diybench.Source(f"large.{self.extension}", self.frame.replace("@", body))

    def most_lines(self) -> int:
        def sizes(source: diybench.Source) -> list[int]:
            tokens = diybench.compile(source, emit="tokens").count("\n")
            return [len(source.text), tokens, lower_source(source)[0].lowered_size]

        limits = (MAX_FILE_BYTES, MAX_TOKENS, MAX_MODULE_SIZE)
        growth = zip(limits, sizes(self.source(10)), sizes(self.source(20)), strict=True)
        return min((most - two) * 10 // (two - one) for most, one, two in growth if two > one)


DIY_BODY = "public integer entry(integer n) {\n@};\n"
DIY_FILE = "@public integer entry() { entry := 0; };\n"
GORM_BODY = "fn i32 main() { i32 n; i64 w; i32 v[9]; read(n, w);\n@return n + w as i32; }"
SHAPES = {
    "assignments": Shape("diy", DIY_BODY, "entry := entry + n\n"),
    "ifs": Shape("diy", DIY_BODY, "if n > 5 then entry := entry + 1\n"),
    "factorials": Shape("diy", DIY_BODY, "entry := entry!\n"),
    "functions": Shape("diy", DIY_FILE, "public void f@() {};\n"),
    "globals": Shape("diy", DIY_FILE, "integer g@\n"),
    "text": Shape("diy", 'public string s := "@"\n' + DIY_FILE[1:], "a\\n"),
    "indexing": Shape("gorm", GORM_BODY, "n = v[n] / n;\n"),
    "wide": Shape("gorm", GORM_BODY, "w = w * w * w * w;\n"),
    "strings": Shape("lisc", 'defun start()(int) { defstring s "";\n@}', "echo s << 1;\n"),
    "progz": Shape("progz", "Int n; Int v[9]; HICODE\n@KTHKBYE", "n = v[n] + 1;\n"),
    "vm": Shape("vm", "pushi 1\n@", "read\natoi\nwritei\n"),
}


def measure_limits(name: str, folder: str, targets: Targets) -> None:
    shape = SHAPES[name]
    capped = ["sh", "-c", 'ulimit -v 2000000; exec "$@"', "sh", DIYBENCH, "build"]
    path, most = Path(folder, f"large.{shape.extension}"), shape.most_lines()
    command = [*capped, path, "-o", path.with_suffix("")]
    path.write_text(shape.source(most * 11 // 10).text)
    start = time.perf_counter()
    refusal = subprocess.run(command, capture_output=True, text=True)
    refused = time.perf_counter()
    assert refusal.returncode == 1 and "the limit of" in refusal.stderr, refusal.stderr[:500]
    path.write_text(shape.source(most).text)
    memory = peak_megabytes(command)
    print(f"{name}: {most:,} lines build in {time.perf_counter() - refused:.0f} s;", end=" ")
    print(f"a tenth more are refused in {refused - start:.0f} s")
    targets.at_most(f"{name}, megabytes at the limit", memory, 2000)


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        if sys.argv[1:2] == ["--limits"]:
            for name in sys.argv[2:] or SHAPES:
                measure_limits(name, folder, targets)
            return targets.status
        small, large = Path(folder, "small.diy"), Path(folder, "large.diy")
        for shape, body_lines in (("many functions", 8), ("one long function", None)):
            for path, lines in ((small, SMALL), (large, LARGE)):
                path.write_text(program(lines, body_lines or lines))
            measure(shape, small, large, targets)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
