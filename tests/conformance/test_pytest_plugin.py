"""The opt-in pytest plugin, run as a user runs it."""

import json
import os
import subprocess
import sys

import pytest

from diybench.conformance.cases.discovery import discover
from support import broken
from support.folders import printing, python_compiler, write_files


def pytest_in(folder, *words, names_plugin=True):
    plugin = ["-p", "diybench.pytest_plugin"] * names_plugin
    command = [sys.executable, "-m", "pytest", "-q", *plugin, *words]
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
    return done.returncode, (done.stdout + done.stderr).decode(errors="replace")


def test_xdist_spreads_cases_and_python_tests_alike(tmp_path):
    broken.write_case(tmp_path / "cases", "work")
    broken.write_case(tmp_path / "cases", "status_three")
    broken.write_case(tmp_path / "cases", "reject", "== tags: ruling\n== link: helper.diy")
    (tmp_path / "cases" / "helper.diy").write_text("integer x\n")
    (tmp_path / "test_own.py").write_text("def test_sum(): assert 1 + 1 == 2\n")
    status, text = pytest_in(tmp_path, "-p", "xdist", "-n2", f"--compiler={broken.command()}")
    assert status == 1
    assert "1 failed, 2 passed, 1 skipped" in text
    assert "wrong status: the exit status is 3, not 0" in text
    assert "repeat: diybench test cases" in text


def test_the_bundled_suites_are_the_cases_that_the_command_runs(tmp_path):
    (tmp_path / "stray.fac").write_text("not a program")
    status, text = pytest_in(tmp_path, "--bundled", "--lang", "vm", "--level", "0")
    assert status == 0, text
    assert f"{len(discover(language='vm'))} passed" in text


def test_another_language_is_collected_as_diybench_toml_says(tmp_path):
    compiler = python_compiler(tmp_path / "cc.py", "open(output, 'w').write(text)")
    config = f"paths = 't'\ncompiler = {json.dumps(compiler)}"
    write_files(tmp_path, {"t/a.til": printing("4 7"), "t/a.out": "47", "diybench.toml": config})
    status, text = pytest_in(tmp_path, "--compare=loose")
    assert (status, "1 passed" in text) == (0, True), text
    assert f"diybench.toml: compiler: {compiler}" in text


def test_a_run_of_nothing_but_skipped_cases_fails(tmp_path):
    write_files(tmp_path, {"stray.asm": ""})
    status, text = pytest_in(tmp_path, f"--compiler={broken.command()}")
    assert (status, "nothing was judged" in text) == (5, True)


def test_a_missing_compiler_is_a_usage_error(tmp_path):
    status, text = pytest_in(tmp_path, "--compiler", "./absent")
    assert status == 4
    assert "was not found" in text


@pytest.mark.parametrize("is_named_in_conftest", [False, True])
def test_a_project_keeps_its_own_options_and_can_read_ours(tmp_path, is_named_in_conftest):
    conftest = "def pytest_addoption(parser): parser.addoption('--cc')\n"
    conftest += "pytest_plugins = ['diybench.pytest_plugin']" * is_named_in_conftest
    own = """def test_options(pytestconfig):
        names = "cc compiler lang level rulings runtime".split()
        assert list(map(pytestconfig.getoption, names)) == ["mine", None, None, 2, False, None]
    """
    files = {"conftest.py": conftest, "test_own.py": own, "a.asm": printing("4 7"), "a.out": "47"}
    write_files(tmp_path, files)
    words = ("--cc", "mine", "--compare", "loose")
    status, text = pytest_in(tmp_path, *words, names_plugin=not is_named_in_conftest)
    assert (status, "2 passed" in text) == (0, True), text


def test_the_plugin_is_not_loaded_unasked(pytestconfig):
    plugins = pytestconfig.pluginmanager.get_plugins()
    assert not [one for one in plugins if getattr(one, "__name__", "").startswith("diybench")]
