"""How well `test` finds the causes of failures, and `fuzz` the bugs, in compilers with many.

    python benchmarks/causes.py [FIRST_SEED]

A seed gives a compiler with 6 to 10 planted mistakes, and some bad manners. It runs inside the
workers, at about the cost of starting a compiler written in C. A case has a bug when a compiler
with that mistake alone fails it at the same stage. The method's weights were set on the kinds in
TUNED_ON. At least half of each mixture is of the other kinds.
"""

import functools
import random
import sys
import time

from measure import ROOT, Targets, compile_bytecode

sys.path.append(str(ROOT / "tests"))

from diybench.conformance.cases.discovery import discover
from diybench.conformance.causes.investigation import diagnose
from diybench.conformance.fuzz.campaign import Campaign, Plan
from diybench.conformance.runner.run import run_case, run_cases
from diybench.conformance.runner.settings import DEFAULT_LIMITS, Settings
from diybench.conformance.runner.symptoms import stage_of
from support.planted import NEED_RULINGS
from support.student import MANNERS, Student, StudentCompiler
from support.student_mistakes import MISTAKES

FIRST_SEED = 2000
MIXTURES, FUZZED_MIXTURES, FUZZED_BUGS = 6, 2, 8
KINDS = sorted(MISTAKES.keys() - NEED_RULINGS)
TUNED_ON = sorted(
    {
        *KINDS[::3],
        *["for_crashes", "global_string_is_its_bytes", "no_assignment_through_star"],
        *["number_negated_as_integer", "reserve_sets_no_pointer", "strings_compare_by_address"],
        *["no_void_pointers", "string_stride_is_four", "global_text_is_read_only"],
        *["reals_keep_seven_digits", "no_empty_blocks", "logic_gives_an_operand"],
    }
)
HELD_OUT = sorted(set(KINDS) - set(TUNED_ON))

# Programs that spin are stopped early. Their time-outs would only add to the time allowed.
SETTINGS = Settings(DEFAULT_LIMITS._replace(instructions=20_000_000), explain=True)
FILES = {file.name: file for file in discover([], "diy")}


def mixture(seed: int, size: int | None = None, suits=lambda mistake: True) -> Student:
    source = random.Random(seed)
    size = size or source.randint(6, 10)
    pools = [filter(suits, source.sample(kinds, len(kinds))) for kinds in (HELD_OUT, TUNED_ON)]
    manners = tuple(manner for manner in MANNERS if source.random() < 0.4)
    return Student(tuple(next(pools[number % 2]) for number in range(size)), manners)


@functools.cache
def alone(mistake: str) -> StudentCompiler:
    return StudentCompiler(Student((mistake,)))


@functools.cache
def stage_alone(mistake: str, case: str):
    return stage_of(run_case(FILES[case], alone(mistake), SETTINGS._replace(explain=False)))


def sharing_a_bug(student: Student, cause) -> int:
    """The most of its cases that have one bug."""
    most = 0
    for mistake in student.mistakes:
        misses = 0
        for case in cause.cases:
            misses += stage_alone(mistake, case).name.lower() != cause.stage
            if misses >= len(cause.cases) - most:
                break
        most = max(most, len(cause.cases) - misses)
    return most


def measure_causes(student: Student) -> dict[str, float]:
    compiler, files = StudentCompiler(student), list(FILES.values())
    start = time.perf_counter()
    results = list(run_cases(files, [compiler], SETTINGS))
    running = time.perf_counter() - start
    diagnosis = diagnose(files, [compiler], results, SETTINGS, None, running)[compiler.name]
    ratio = (time.perf_counter() - start) / running
    causes = diagnosis.causes[:10]
    failing = sum(result.status == "failed" and not result.invalid for result in results)
    covered = sum(len(cause.cases) for cause in causes)
    sharing = [sharing_a_bug(student, cause) for cause in causes]
    print(f"\n{', '.join(student.mistakes)} ({', '.join(student.manners) or 'tidy'})")
    for cause, count in zip(causes, sharing, strict=True):
        lines = f"{cause.example.size:>2} lines{', shrunk' * cause.example.is_shrunk}"
        print(f"  {count:>3} of {len(cause.cases):>3} share a bug; {lines:<17} {cause.title}")
    print(
        f"  {covered} of {failing} covered; {running:.1f} s, and {ratio:.2f} times that with causes"
    )
    return {
        "coverage": covered / failing,
        "covered": covered,
        "sharing": sum(sharing),
        "purity": min(count / len(c.cases) for c, count in zip(causes, sharing, strict=True)),
        "lines": max(cause.example.size for cause in causes),
        "ratio": ratio,
    }


@functools.cache
def is_within_reach(mistake: str) -> bool:
    """The generator writes no invalid programs, no comments, and only plain literals."""
    plan = Plan((alone(mistake),))
    return any(plan.test(seed, program(seed)) for seed in range(9000, 9040))


@functools.cache
def program(seed: int):
    return Plan(()).program(seed)


def bugs_shown(student: Student, finding) -> list[str]:
    return [
        mistake
        for mistake in student.mistakes
        if stage_of(finding.program.judge(alone(mistake), SETTINGS)) is stage_of(finding.result)
    ]


def measure_fuzzing(student: Student) -> dict[str, int]:
    """The bugs that a default run finds, its findings that only repeat another's bug, and the
    variants that are listed under a finding whose bug they do not have."""
    campaign = Campaign(Plan((StudentCompiler(student),)), range(1, 201), 30)
    campaign.run(None, lambda finding: None)
    print(f"\n{', '.join(student.mistakes)} ({', '.join(student.manners) or 'tidy'})")
    found, misfiled = set(), 0
    for finding in campaign.findings:
        bugs = [bugs_shown(student, case) for case in finding.cases]
        found.update([bug for bug in bugs[0] if bug not in found][:1])
        misfiled += sum(set(bugs[0]).isdisjoint(others) for others in bugs[1:])
        for case, shown in zip(finding.cases, bugs, strict=True):
            origin = f"seed {case.seed:>3}" if case is finding else "    also"
            suspect = case.suspect.title if case.suspect else ""
            print(f"  {origin}, {case.lines:>2} lines, {'+'.join(shown)}: {suspect}")
    repeats = len(campaign.findings) - len(found)
    return {"found": len(found), "repeats": repeats, "misfiled": misfiled}


def main() -> int:
    compile_bytecode()
    first = int(sys.argv[1]) if sys.argv[1:] else FIRST_SEED
    runs = [measure_causes(mixture(first + number)) for number in range(MIXTURES)]
    fuzzed = [
        measure_fuzzing(mixture(first + MIXTURES + number, FUZZED_BUGS, is_within_reach))
        for number in range(FUZZED_MIXTURES)
    ]

    def figures(name: str) -> list[float]:
        return [run[name] for run in runs]

    print()
    targets = Targets()
    targets.at_least(
        "least share of failures in the first ten causes", min(figures("coverage")), 0.8
    )
    pooled = sum(figures("sharing")) / sum(figures("covered"))
    targets.at_least("share of grouped cases that have their group's bug", pooled, 0.9)
    targets.at_least("the same, in the worst group", min(figures("purity")), 0.9)
    targets.at_most("lines in the longest example", max(figures("lines")), 15)
    targets.at_most("time with causes / time without, at worst", max(figures("ratio")), 2)
    targets.at_least("fewest bugs of 8 that the fuzzer finds", min(r["found"] for r in fuzzed), 6)
    targets.at_most("findings that repeat a bug", sum(r["repeats"] for r in fuzzed), 0)
    targets.at_most("variants under another bug", sum(r["misfiled"] for r in fuzzed), 0)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
