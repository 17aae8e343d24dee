"""No false alarms on whole programs: ours, gcc's, and those that fork, signal and map memory."""

import subprocess

import pytest

from diybench.compiler.pipeline import Options, build_files
from diybench.conformance.cases.discovery import discover, select
from diybench.conformance.runner.compilers import OurCompiler
from diybench.conformance.runner.run import run_case
from diybench.conformance.runner.settings import Settings
from diybench.runtime.elf.reader import read_elf
from support.emulation import GUESTS, c_executable, c_image, run
from support.tools import require

SAMPLE_STEP = 35


def check_clean(image, *arguments, **settings):
    plain = run(image, *arguments, repeatable=True, **settings)
    assert run(image, *arguments, repeatable=True, sanitize=True, **settings) == plain
    assert plain.outcome.status == 0 and plain.stdout


def gcc(output, *flags):
    source = GUESTS / "sanitized.c"
    subprocess.run([require("gcc"), "-m32", "-w", source, *flags, "-o", output], check=True)
    return output


@pytest.mark.parametrize("level", [0, 1, 2])
def test_a_sample_of_the_suites_is_clean(level):
    files = select(discover(), "/valid/")[level::SAMPLE_STEP]
    files += select(discover(language="diy"), "function_pointer_drops_number")
    compiler = OurCompiler(Options(level))
    results = [run_case(file, compiler, Settings(sanitize=True)) for file in files]
    assert len(results) > 15
    assert [(result.name, result.message) for result in results if result.status != "passed"] == []


@pytest.mark.parametrize("flags", ["-O0 -fno-pie", "-O2 -fPIC -msse2 -mfpmath=sse"])
def test_gccs_code_is_clean_with_our_c_library(flags, tmp_path):
    check_clean(build_files([gcc(tmp_path / "program.o", "-c", *flags.split())], Options()).image)


def test_gccs_code_is_clean_with_glibc(tmp_path):
    check_clean(read_elf(gcc(tmp_path / "program", "-O1", "-static", "-lm").read_bytes()))


@pytest.mark.parametrize(
    ("guest", "scenario"),
    [
        ("descriptors", "pipes"),
        ("files", "describing"),
        ("memory", "generated_code"),
        ("memory", "remapping"),
        ("memory", "memory_shared_with_a_child"),
        ("processes", "forking"),
        ("processes", "borrowing_memory"),
        ("processes", "handlers"),
        ("processes", "handled_faults"),
        ("processes", "registers_survive_a_handler"),
        ("processes", "alarms"),
    ],
)
def test_system_calls_leave_no_false_alarm(guest, scenario):
    check_clean(c_image(guest), scenario, files={"self": c_executable(guest)})
