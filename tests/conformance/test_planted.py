"""The suite catches each planted miscompilation."""

import functools

import pytest

from diybench.compiler.pipeline import Options
from diybench.conformance.cases import SUITES
from diybench.conformance.cases.discovery import discover
from diybench.conformance.runner.compilers import CommandCompiler, OurCompiler
from diybench.conformance.runner.results import Verdict
from diybench.conformance.runner.run import run_case
from diybench.conformance.runner.settings import Settings
from diybench.emulator.launch import Limits
from support import planted

SETTINGS = Settings(Limits(instructions=5_000_000, output=1 << 16))

# A student looks in the topic that the score table blames.
TOPICS = {
    "swapped_subtraction": "integers",
    "swapped_real_division": "numbers",
    "arguments_left_to_right": "functions",
    "right_operand_first": "expressions",
    "no_short_circuit": "expressions",
    "unsigned_less_than": "integers",
    "unsigned_division": "integers",
    "signed_bytes": "strings",
    "unsigned_to_number": "numbers",
    "for_stops_early": "control",
    "for_ignores_step": "control",
    "do_tests_first": "control",
    "break_leaves_one_loop": "control",
    "continue_as_break": "control",
    "else_is_lost": "control",
    "postfix_gives_new_value": "expressions",
    "strings_compare_by_address": "strings",
}


@functools.cache
def first_catch(mistake):
    settings = SETTINGS._replace(rulings=mistake in planted.NEED_RULINGS)
    for file in discover([SUITES / "diy" / TOPICS[mistake] / "valid"]):
        result = run_case(file, planted.PlantedCompiler(mistake), settings)
        if result.status == "failed":
            return file, result
    pytest.fail(f"no case in {TOPICS[mistake]} catches {mistake}")


@pytest.mark.parametrize("mistake", planted.MISTAKES)
def test_the_suite_catches(mistake):
    file, result = first_catch(mistake)
    wrong_runs = (Verdict.WRONG_OUTPUT, Verdict.WRONG_STATUS, Verdict.FAULT, Verdict.TIME_OUT)
    assert result.verdict in wrong_runs, result.message
    assert run_case(file, OurCompiler(Options(level=0))).verdict is Verdict.PASSED


def test_a_planted_compiler_also_works_as_a_command():
    file, expected = first_catch("for_stops_early")
    result = run_case(file, CommandCompiler(planted.command("for_stops_early")), SETTINGS)
    assert (result.verdict, result.diff) == (expected.verdict, expected.diff)
