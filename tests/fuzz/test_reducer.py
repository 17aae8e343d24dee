"""Each planted miscompilation is found and shrunk, and shrinking keeps a test fair."""

import functools

import pytest

from diybench.api.fuzzing import save_finding
from diybench.compiler.source import Source
from diybench.conformance.fuzz.campaign import Plan
from diybench.conformance.fuzz.findings import Finding, grouped, symptom
from diybench.conformance.fuzz.generator import Program, generate
from diybench.conformance.fuzz.reducer import shrink
from diybench.conformance.reference.interpreter import predict
from diybench.conformance.runner.results import Result, Verdict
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
    found = min((first_failure(mistake, seed) for seed in FIRST_SEEDS), key=lambda each: each.lines)
    return found, plan_for(mistake).shrink(found)


@pytest.mark.parametrize("mistake", planted.MISTAKES)
def test_a_planted_miscompilation_is_found_and_shrunk(mistake):
    found, shrunk = found_and_shrunk(mistake)
    assert shrunk.lines <= 15 < found.lines, shrunk.case_text
    result = plan_for(mistake).judge(shrunk.program, shrunk.compiler)
    assert symptom(result) == symptom(found.result)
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
    shrunk = shrink(program, lambda each: "const" in each.source.text)
    assert shrunk.source.text.splitlines()[0] == "const number x1 := 1.5"
    assert len(shrunk.source.text.splitlines()) == 4


def test_out_of_patience_the_best_so_far_is_kept():
    program = generate(1)
    assert shrink(program, lambda _: True, patience=-1) == program


def test_a_symptom_ignores_lines_and_names_but_not_the_complaint():
    def rejection(log):
        return symptom(Result(Verdict.WRONGLY_REJECTED, "exited with status 1", log=log))

    first = rejection("mine v2\na.diy:31: syntax error at 'x12'\n2 errors")
    assert first == rejection("mine v2\na.diy:4: syntax error at '#'\n1 error")
    assert first != rejection("mine v2\na.diy:31: error: 'x12' is not declared\n2 errors")


def finding_of(seed, statements, verdict=Verdict.WRONG_OUTPUT):
    compiler = planted.PlantedCompiler("any")
    return Finding(seed, compiler, program_of(statements), Result(verdict), is_shrunk=True)


def test_findings_are_grouped_under_the_simplest_that_is_like_them():
    findings = [
        finding_of(1, "if 7 - 2 then printi(1)", Verdict.TIME_OUT),
        finding_of(2, "printi(argc - 3)"),
        finding_of(3, "printi(-1 < 0)"),
        finding_of(4, "printi(1 - 0)", Verdict.COMPILER_CRASHED),
        finding_of(5, "printi(2 - 1)")._replace(is_shrunk=False),
        finding_of(6, "printi(-1 - 1)"),
    ]
    groups = [(each.seed, each.duplicates) for each in grouped(findings)]
    assert groups == [(2, (1, 6)), (3, ()), (4, ()), (5, ())]


@pytest.mark.parametrize(("log", "groups"), [("KeyError: 'v1'", 1), ("", 2)])
def test_crashes_that_give_one_reason_are_one_bug_whatever_the_programs(log, groups):
    crash = Result(Verdict.COMPILER_CRASHED, "was killed", log=log)
    findings = [finding_of(1, "printi(1 < 2)"), finding_of(2, "printi(1 - 2)")]
    assert len(grouped(each._replace(result=crash) for each in findings)) == groups


def test_a_case_records_a_fault_and_output_that_is_not_text(tmp_path):
    save_finding(finding_of(1, r'prints("\e9\r\n"); printi(1 / 0)'), tmp_path)
    assert (tmp_path / "wrong_output_1.out").read_bytes() == b"\xe9\r\n"
    assert "1 passed" in diybench("test", tmp_path).text
