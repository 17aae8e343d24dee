"""A short run of the mutation test: damaged files must never cause an internal error."""

import subprocess
import sys

import pytest

from support.mutation import EXTENSIONS
from support.objects import require_ziglang
from support.tools import ROOT

COUNT = 100


@pytest.mark.parametrize("kind", EXTENSIONS)
@pytest.mark.sweep
def test_damaged_files_give_no_traceback_or_hang(kind):
    if kind in ("object", "archive"):
        require_ziglang()
    # In a child, which a hang or a crash in Unicorn can end without taking the other tests along.
    command = [sys.executable, "-m", "support.mutation", kind, str(COUNT)]
    done = subprocess.run(command, cwd=ROOT / "tests", capture_output=True, text=True)
    tried = done.stdout.splitlines()
    assert (done.returncode, len(tried)) == (0, COUNT), f"last: {tried[-1:]}\n{done.stderr}"
