"""On the conformance suite, the profile and the trace agree with a plain per-instruction hook."""

import os
import zlib

import pytest

from diybench.compiler.pipeline import LEVELS, Options
from diybench.conformance.cases.discovery import discover
from diybench.conformance.cases.loading import load_case
from diybench.conformance.runner.building import Build
from diybench.conformance.runner.compilers import OurCompiler
from diybench.emulator.launch import Limits
from support.profiling import Program, assert_counts_agree

CASES = {file.name: load_case(file) for file in discover()}
RUNNING = [name for name, case in CASES.items() if not case.invalid and case.must_run]
LIMITS = Limits(instructions=None if os.environ.get("DIYBENCH_THOROUGH") else 2500)
"""Hooks are slow, so by default a long case is cut short, which tests the count at a limit too."""


@pytest.mark.sweep
@pytest.mark.parametrize("name", RUNNING)
def test_every_way_of_counting_agrees(name):
    case, level = CASES[name], LEVELS[zlib.crc32(name.encode()) % len(LEVELS)]
    image = Build(case, OurCompiler(Options(level))).program()
    environment = tuple(each.encode() for each in case.environment)
    settings = {"files": case.files, "environment": environment, "limits": LIMITS}
    _, profile = assert_counts_agree(Program(image, case.args, case.stdin, settings))
    assert not profile.unmodelled
