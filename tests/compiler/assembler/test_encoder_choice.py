"""Keystone is used where it loads, the table elsewhere, and the environment can force either."""

import importlib.util
import os

import pytest

from support.cli import diybench_process
from support.tools import ROOT

HAS_KEYSTONE = importlib.util.find_spec("keystone") is not None


def run(*words, encoder="", modules=None):
    environment = {**os.environ, "DIYBENCH_ENCODER": encoder}
    if modules:
        environment["PYTHONPATH"] = str(modules)
    return diybench_process(*words, env=environment)


@pytest.fixture
def broken_keystone(tmp_path):
    (tmp_path / "keystone.py").write_text("raise OSError('wrong architecture')")
    return tmp_path


@pytest.mark.parametrize(
    ("forced", "used"), [("", "keystone" if HAS_KEYSTONE else "python"), ("python", "python")]
)
def test_the_version_names_the_encoder(forced, used):
    assert run("--version", encoder=forced).text.endswith(f"instruction encoder: {used}\n")


def test_a_keystone_that_does_not_load_is_replaced_in_silence(broken_keystone):
    done = run("run", ROOT / "examples/queens.diy", modules=broken_keystone)
    assert done == (0, (ROOT / "examples/queens.out").read_bytes(), "")


@pytest.mark.parametrize(
    ("encoder", "words"), [("keystone", "wrong architecture"), ("nasm", "`keystone` or `python`")]
)
def test_an_encoder_that_cannot_be_had_is_an_error(encoder, words, broken_keystone):
    done = run("run", ROOT / "examples/hello.diy", encoder=encoder, modules=broken_keystone)
    assert (done.status, done.stdout) == (125, b"")
    assert "DIYBENCH_ENCODER" in done.stderr and words in done.stderr
