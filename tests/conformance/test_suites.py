"""Every bundled case, at each optimisation level: emulated, and on the real kernel.

A case is compiled once for a level, with the IR verifier on. The text then goes through our
assembler and linker, to the emulator and to an ELF file, and through real nasm and ld.
"""

import functools
import tempfile
from pathlib import Path

import pytest

from diybench.compiler.pipeline import LEVELS, Options
from diybench.conformance.cases import ASSEMBLY
from diybench.conformance.cases.discovery import discover
from diybench.conformance.cases.loading import load_case
from diybench.conformance.runner.building import Build
from diybench.conformance.runner.compilers import OurCompiler
from diybench.conformance.runner.judge import Run, judge, judge_run, run_image
from diybench.conformance.runner.results import Failed, Verdict
from diybench.conformance.runner.settings import DEFAULT_LIMITS, Settings
from diybench.emulator.outcome import Outcome
from diybench.reports.failures import explain
from support.guest import library_objects, save_executable
from support.tools import ld, nasm, run_native

PATIENT = Settings(DEFAULT_LIMITS._replace(timeout=120))
CASES = {file.name: load_case(file) for file in discover()}
VALID = [name for name, case in CASES.items() if not case.invalid]
INVALID = [name for name, case in CASES.items() if case.invalid]


class Recording:
    """Our compiler, keeping the text that it makes."""

    is_ours = True

    def __init__(self, level):
        self.compile = functools.cache(OurCompiler(Options(level, verify=True)).compile)

    def text(self, unit):
        return unit.data if unit.language == ASSEMBLY else self.compile(unit).assembly.encode()


def assert_passed(result, where):
    assert result.verdict is Verdict.PASSED, f"{where}: {explain(result)}"


def run_on_kernel(case, executable):
    with tempfile.TemporaryDirectory() as folder:
        for name, data in case.files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(data)
        environment = dict(each.split("=", 1) for each in case.environment)
        done = run_native(executable, case.args, case.stdin, cwd=folder, env=environment)
    return judge_run(case, Run(Outcome(done.returncode), done.stdout, done.stderr))


def link_with_real_tools(texts, folder):
    objects = []
    for number, text in enumerate(texts):
        (folder / f"{number}.asm").write_bytes(text)
        objects.append(nasm(folder / f"{number}.asm", folder / f"{number}.o"))
    # As from an archive, a program's own routine wins over the library's.
    return ld([*objects, *library_objects()], folder / "real", "--allow-multiple-definition")


@pytest.mark.parametrize("name", INVALID)
def test_an_invalid_case_is_refused(name):
    assert_passed(judge(CASES[name], OurCompiler(Options(verify=True))), "refusal")


@pytest.mark.sweep
@pytest.mark.parametrize("level", LEVELS, ids="O{}".format)
@pytest.mark.parametrize("name", VALID)
def test_a_valid_case_runs_alike_everywhere(name, level):
    case, compiler = CASES[name], Recording(level)
    try:
        image = Build(case, compiler).program()
    except Failed as failure:
        pytest.fail(explain(failure.result))
    assert_passed(judge_run(case, run_image(image, case, PATIENT)), "emulated")
    # Without the real tools the rest is skipped, but a failure above is still a failure.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        assert_passed(run_on_kernel(case, save_executable(image, folder / "built")), "built")
        real = link_with_real_tools(map(compiler.text, case.units), folder)
        assert_passed(run_on_kernel(case, real), "nasm and ld")
