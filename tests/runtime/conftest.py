"""Fixtures that run assembly against the library, in each way that a program can be run."""

import functools
import os
from random import Random

import pytest

from support.guest import WAYS, run_assembly


@pytest.fixture(params=WAYS)
def run(request, tmp_path):
    """Runs assembly text, and gives its status and output."""
    return functools.partial(run_assembly, request.param, tmp_path)


@pytest.fixture
def lines_of(run):
    """The lines that a program prints, which must end well."""

    def lines(text, **options):
        status, stdout = run(text, **options)
        assert status == 0
        return stdout.decode("latin-1").split("\n")[:-1]

    return lines


@pytest.fixture
def random():
    """Set SEED to try other inputs."""
    return Random(int(os.environ.get("SEED", "1")))
