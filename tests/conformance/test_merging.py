"""`diybench report`: saved results become what one run would have written, or a clear error."""

import json
import re
import shutil
from pathlib import Path
from unittest import mock

import pytest

from diybench.api.testing.plan import Plan
from support import broken
from support.cli import diybench
from support.tools import ROOT

RELEASED = ROOT / "tests" / "project" / "released"
COMPILERS = (broken.command("a"), broken.command("b"))
BOTH = tuple(f"--compiler={command}" for command in COMPILERS)
RUNS = {
    "whole": (*BOTH, "--csv=whole.csv", "--junit=whole.xml", "--html=whole.html"),
    "1": (*BOTH, "--shard=1/2"),
    "a2": (BOTH[0], "--shard=2/2"),
    "b2": (BOTH[1], "--shard=2/2"),
    "loose": (BOTH[0], "--shard=2/2", "--compare=loose"),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    broken.write_case(folder / "t/easy", "work")
    broken.write_case(folder / "t/easy", "null_pointer")
    broken.write_case(folder / "t/hard", "reject", "@ == error: x")
    (folder / "diybench.toml").write_text("[weights]\nhard = 2")
    with mock.patch.object(Plan, "find_causes"):  # What it finds depends on the time that it has.
        for name, options in RUNS.items():
            diybench("test", "t", "-j1", *options, f"--json={name}.json", cwd=folder)
    return folder


@pytest.fixture(autouse=True)
def in_a_copy(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(saved, tmp_path / "copy"))


def timeless(path):
    return re.sub(r'(time="|"seconds": )[\d.e-]+', "", Path(path).read_text(encoding="utf-8"))


def changed(name, change):
    document = json.loads(Path(name).read_bytes())
    change(document)
    Path("changed.json").write_text(json.dumps(document))
    return "changed.json"


def test_shards_and_compilers_merge_into_the_reports_of_one_run():
    formats = ("--json=m.json", "--csv=m.csv", "--junit=m.xml", "--html=m.html")
    done = diybench("report", "a2.json", "b2.json", "1.json", *formats)
    assert (done.status, done.stderr) == (1, "")
    for extension in ("json", "csv", "xml"):
        assert timeless(f"m.{extension}") == timeless(f"whole.{extension}")
    assert timeless("m.html") == timeless("whole.html").replace("whole-students", "m-students")
    pages = (sorted(Path(f"{name}-students").iterdir()) for name in ("m", "whole"))
    assert list(map(timeless, next(pages))) == list(map(timeless, next(pages))) != []


def test_the_causes_of_shards_are_joined_by_title():
    for name in ("1.json", "a2.json"):
        document = json.loads(Path(name).read_bytes())
        document["compilers"][0]["causes"] = [{"title": "loops", "cases": [name]}]
        Path(name).write_text(json.dumps(document))
    done = diybench("report", "a2.json", "1.json", "b2.json", "--json=-")
    [cause] = json.loads(done.text)["compilers"][0]["causes"]
    assert (cause["title"], cause["cases"]) == ("loops", ["1.json", "a2.json"])


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ("1", "error: shard 2/2 is missing"),
        ("1 a2", "broken.py b, shard 2/2 is missing"),
        ("1 a2 b2 a2", "shard 2/2 is repeated: a2.json and a2.json both have it"),
        ("whole whole", "results are repeated"),
        ("whole 1", "overlap: they are from a run in 1 shard and one in 2"),
        ("1 loose b2", "loose.json belongs to another run than 1.json"),
        ("1 absent", "absent.json: error: no such file"),
    ],
)
def test_files_that_do_not_make_one_run(files, words):
    done = diybench("report", *(f"{name}.json" for name in files.split()), "--csv=g.csv")
    assert (done.status, Path("g.csv").exists()) == (2, False)
    assert words in done.stderr


def test_partial_results_are_marked_and_can_be_completed():
    done = diybench("report", "1.json", "a2.json", "--partial", "--csv=-", "--json=p.json")
    assert ["incomplete: 2 of 3 cases" in row for row in done.text.splitlines()[1:]] == [
        False,
        True,
    ]
    assert "lack 1 case" in diybench("report", "p.json").stderr
    assert (
        diybench("report", "p.json", "b2.json", "--csv=-").stdout == Path("whole.csv").read_bytes()
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda report: report.update(weights={}), "its weights differ"),
        (lambda report: report.update(version=2), "upgrade diybench"),
        (lambda report: report.pop("cases"), "not a report of `diybench test --json`"),
        (lambda report: report["cases"].pop(), "its summary counts 4 cases, but it holds 3"),
        (lambda report: report["cases"][0].update(verdict="fine"), "the verdict `fine`"),
        (lambda report: report["cases"][0].update(name=report["cases"][1]["name"]), "twice"),
        (lambda report: report["shard"].update(number=3), "there is no shard 3/2"),
        (
            lambda report: report["compilers"][0].update(causes=[{"title": "", "cases": []}]),
            "no cases",
        ),
    ],
)
def test_a_changed_file(change, words):
    done = diybench("report", changed("1.json", change), "a2.json", "b2.json")
    assert (done.status, "changed.json" in done.stderr, words in done.stderr) == (2, True, True)


@pytest.mark.parametrize("data", [b"", b'{"version": 1, "cas', b"\xff\xfb\x90", b"student,grade"])
def test_a_file_that_is_not_json(data):
    Path("bad.json").write_bytes(data)
    assert (
        "bad.json: error: cannot use the file: it is not JSON"
        in diybench("report", "bad.json").stderr
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_powershell_saved(encoding):
    Path("w.json").write_text(Path("whole.json").read_text(encoding="utf-8"), encoding=encoding)
    assert diybench("report", "w.json", "--csv=-").stdout == Path("whole.csv").read_bytes()


def test_no_input_is_replaced():
    page = next(Path("whole-students").iterdir())
    shutil.copy("whole.json", page)
    for words in (("whole.json", "--csv=./whole.json"), (page, "--html=whole.html")):
        assert "would replace an input" in diybench("report", *words).stderr
    assert page.read_bytes() == Path("whole.json").read_bytes()


def test_the_first_releases_shards_merge():
    first, second = (RELEASED / f"shard-{number}.json" for number in (1, 2))
    done = diybench("report", first, second, "--json=-")
    assert "do not record their shards" in done.stderr
    rows = [(c["name"], c["grade"], c["invalid"]) for c in json.loads(done.text)["compilers"]]
    # Neither gets a valid case right. That `true` accepts `stray` shows that it is invalid.
    assert rows == [
        ("false", 0, {"passed": 2, "failed": 0, "skipped": 0}),
        ("true", 0, {"passed": 0, "failed": 2, "skipped": 0}),
    ]
    assert "results are repeated" in diybench("report", first, first).stderr
