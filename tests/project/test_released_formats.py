"""What users stored with the first release still opens, and every key in it is still written.

The reports in released/ are that release's own, for the cases beside them. Never write them again.
"""

import json
import os
import subprocess
from pathlib import Path

import pytest

from diybench.reports.failures import explain
from diybench.reports.results_json import parse_json
from support.cli import COMMAND, diybench
from support.reports import render_json
from support.tools import posix_only

RELEASED = Path(__file__).with_name("released")


def stored(name):
    return (RELEASED / name).read_text(encoding="utf-8")


def keys(value, path=""):
    """Each key's path, with the kind of its value."""
    if isinstance(value, dict):
        return set().union(*(keys(inner, f"{path}.{key}") for key, inner in value.items()))
    if isinstance(value, list):
        return {(path, "list")}.union(*(keys(item, f"{path}[]") for item in value))
    return {(path, type(value).__name__)} if value is not None else set()


def without_added_keys(new, old):
    if isinstance(old, dict):
        return {key: without_added_keys(new[key], old[key]) for key in old}
    if isinstance(old, list):
        return [without_added_keys(*pair) for pair in zip(new, old, strict=True)]
    return new


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("check.json", "check cases/invalid_semantics/undeclared.diy --format json"),
        ("profile.json", "profile cases/run/wrong.diy --json -"),
    ],
)
def test_every_released_key_is_still_written(name, words, tmp_path):
    words = [tmp_path / name if word == "-" else word for word in words.split()]
    done = diybench(*words, cwd=RELEASED)
    new = json.loads((tmp_path / name).read_bytes() if tmp_path / name in words else done.text)
    assert new["version"] == 1
    assert keys(json.loads(stored(name))) <= keys(new)


def test_a_trace_has_the_released_records(tmp_path):
    words = ("trace", "cases/run/on_stderr.asm", "--format", "jsonl", "-o", tmp_path / "trace")
    diybench(*words, cwd=RELEASED)
    old = list(map(json.loads, stored("trace.jsonl").splitlines()))
    new = list(map(json.loads, (tmp_path / "trace").read_text().splitlines()))
    assert keys(old) <= keys(new)
    assert [step["instruction"] for step in new] == [step["instruction"] for step in old]


def test_released_cases_get_the_same_verdicts_under_the_same_keys():
    old = json.loads(stored("test.json"))
    new = json.loads(diybench("test", "cases", "-j1", "--stats", "--json=-", cwd=RELEASED).text)
    assert keys(old) <= keys(new)
    for field in ("name", "topic", "status", "verdict"):
        assert [case[field] for case in new["cases"]] == [case[field] for case in old["cases"]]


@posix_only
def test_a_closed_pipe_does_not_cost_the_reports(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = ("report", RELEASED / "test.json", "-v", "--csv", tmp_path / "a.csv")
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    done = subprocess.run([*COMMAND, *words], stdout=writer, env=environment)
    os.close(writer)
    assert (done.returncode, (tmp_path / "a.csv").exists()) == (141, True)


def test_a_released_test_report_is_read_whole():
    old, report = json.loads(stored("test.json")), parse_json(stored("test.json"))
    assert without_added_keys(json.loads(render_json(report)), old) == old
    assert report.score(invalid=True) == (1, 0, 0)
    assert "- 41\n+ 42" in explain(report.failures[0])
