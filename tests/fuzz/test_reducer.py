"""Each planted miscompilation is found and shrunk, and shrinking keeps a test fair."""

import functools

import pytest

from diybench.api.fuzzing import save_finding
from diybench.compiler.source import Source
from diybench.conformance.constructs import constructs_of
from diybench.conformance.fuzz.campaign import Plan
from diybench.conformance.fuzz.findings import Finding
from diybench.conformance.fuzz.generator import generate
from diybench.conformance.fuzz.program import Program
from diybench.conformance.fuzz.reducer import shrink
from diybench.conformance.reference.interpreter import predict
from diybench.conformance.runner.results import Result, Verdict
from diybench.conformance.runner.settings import DEFAULT_SETTINGS
from support import planted
from support.cli import diybench

FIRST_SEEDS = (1, 1001, 2001)

generate = functools.cache(generate)


def plan_for(mistake):
    return Plan((planted.PlantedCompiler(mistake),), rulings=mistake in planted.NEED_RULINGS)


def first_failure(mistake, first_seed):
    plan = plan_for(mistake)
    for seed in range(first_seed, first_seed + 200):
        if finding := plan.test(seed, generate(seed, rulings=plan.rulings)):
            return finding
    pytest.fail(f"200 programs from seed {first_seed} miss {mistake}")


@functools.cache
def found_and_shrunk(mistake):
    """The shortest of the first failures from each seed, which is the quickest to shrink."""
    found = min((first_failure(mistake, seed) for seed in FIRST_SEEDS), key=lambda one: one.lines)

    def judged(program):
        return found._replace(
            program=program, result=program.judge(found.compiler, DEFAULT_SETTINGS)
        )

    return found, judged(shrink(found.program, lambda one: judged(one).symptom == found.symptom))


@pytest.mark.sweep
@pytest.mark.parametrize("mistake", planted.MISTAKES)
def test_a_planted_miscompilation_is_found_and_shrunk(mistake):
    found, shrunk = found_and_shrunk(mistake)
    assert shrunk.lines <= 15 < found.lines, shrunk.case_text
    assert shrunk.symptom == found.symptom
    assert shrunk.program.expected.rulings <= found.program.expected.rulings


@pytest.mark.parametrize("mistake", ["unsigned_division", "signed_bytes"])
def test_a_finding_is_a_case_that_tells_the_compilers_apart(mistake, tmp_path):
    path = save_finding(found_and_shrunk(mistake)[1], tmp_path)
    assert ("== tags: ruling" in path.read_text()) == (mistake in planted.NEED_RULINGS)
    assert "1 passed" in diybench("test", tmp_path).text
    theirs = diybench("test", path, "--rulings", "--compiler", planted.command(mistake))
    assert "0 passed, 1 failed" in theirs.text


def program_of(statements, declarations=""):
    text = f"""public void printi(integer i); public void prints(string s); {declarations}
        public integer entry(integer argc, string *argv) {{ {statements}; entry := 0; }};"""
    source = Source("test.diy", text)
    return Program(source, predict(source))


def test_only_fair_tests_reach_the_compiler_and_each_just_once():
    seen = []

    def still_fails(program):
        seen.append(program.source.text)
        assert not predict(program.source).rulings
        return "p1[" in program.source.text and program.expected.stdout != b""

    statements = "integer *p1; integer v2; v2 := 1; p1 # 3; p1[v2] := 7; printi(p1[1] / v2)"
    shrunk = shrink(program_of(statements), still_fails)
    assert len(seen) == len(set(seen))
    assert "v2" not in shrunk.source.text


def test_a_declaration_that_nothing_uses_stays_if_it_is_the_cause():
    program = program_of("printi(1)", "integer v1; const number x2 := 1.5; integer v3;")
    shrunk = shrink(program, lambda smaller: "const" in smaller.source.text)
    assert shrunk.source.text.splitlines()[0] == "const number x1 := 1.5"
    assert len(shrunk.source.text.splitlines()) == 4


def test_out_of_patience_the_best_so_far_is_kept():
    program = generate(1)
    assert shrink(program, lambda _: True, patience=-1) == program


def test_shrinking_brings_in_no_construct_that_might_be_another_bug():
    def titles(program):
        return {construct.title for construct in constructs_of(program.source, "diy")}

    program = program_of("f(3 - argc)", "void f(integer n) { if n then printi(n * 2); };")
    seen = set()
    shrink(program, lambda smaller: seen.update(titles(smaller)) or True, lambda _: False)
    assert seen and seen <= titles(program)


def test_a_case_records_a_fault_and_output_that_is_not_text(tmp_path):
    program = program_of(r'prints("\e9\r\n"); printi(1 / 0)')
    compiler = planted.PlantedCompiler("any")
    save_finding(Finding(1, compiler, program, Result(Verdict.WRONG_OUTPUT)), tmp_path)
    assert (tmp_path / "wrong_output_1.out").read_bytes() == b"\xe9\r\n"
    assert "1 passed" in diybench("test", tmp_path).text
