"""Grades that a teacher can defend: no answers leak, nobody vanishes, nothing right is lost."""

import json
import os
import shlex
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from diybench.compiler.pipeline import check_file
from diybench.compiler.source import Source
from diybench.conformance.cases import ASSEMBLY, Unit
from diybench.conformance.cases.directives import read_directives
from diybench.conformance.cases.discovery import discover, select
from diybench.conformance.cases.loading import load_case
from diybench.conformance.cases.redaction import redacted
from diybench.conformance.runner.compilers import CommandCompiler
from diybench.conformance.runner.results import Report, Result, Verdict
from diybench.conformance.runner.run import run_case
from diybench.conformance.runner.settings import Settings
from diybench.conformance.runner.submissions import Recipe, find_submissions
from diybench.reports.results_json import parse_json
from support import broken
from support.cli import diybench
from support.folders import printing, python_compiler, write_files
from support.reports import render_json
from support.tools import ROOT, posix_only, require

MINUS_FIVE = "public void printi(integer i)\npublic integer entry() { printi(-5); };\n"
WORKING = f'#!/bin/sh\nexec {broken.command()} "$@"\n'


@pytest.fixture(autouse=True)
def in_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def graded(*words):
    done = diybench("test", "-j1", *words, "--json", "r.json")
    text = Path("r.json").read_text(encoding="utf-8")
    return done, {entry["name"]: entry for entry in json.loads(text)["compilers"]}


def test_a_compiler_cannot_read_the_answer_from_its_copy_or_its_path():
    body = """told = 'error:' in text or text.startswith('==') or ' \\n' in text
told = told or 'invalid' in source or os.path.basename(source) != 'program.diy'
sys.exit(1) if told else open(output, 'w').close()"""
    cheat = CommandCompiler(python_compiler("cheat.py", body))
    for file in select(discover(language="diy"), "invalid")[::40]:
        assert run_case(file, cheat, Settings(rulings=True)).verdict is Verdict.WRONGLY_ACCEPTED


def test_the_copy_of_every_bundled_case_has_no_directives_and_the_same_mistakes():
    for file in discover():
        case = load_case(file)
        for unit in (unit for unit in case.units if unit.language != ASSEMBLY):
            original, copy = (
                Source.decode(unit.name, data) for data in (unit.data, redacted(unit))
            )
            assert copy.text.count("\n") == original.text.count("\n"), unit.name
            assert not list(read_directives(copy, unit.language)), unit.name
            assert case.purpose[:30] not in copy.text or not case.purpose, unit.name
            if case.invalid and "lexical" in file.topic:
                lines = ([error.line for error in check_file(text)] for text in (original, copy))
                assert next(lines) == next(lines), unit.name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso8859-15"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_copy_keeps_other_comments_and_every_other_byte(encoding, end):
    text = '== Olá.\n== section: 2\n\n"é == exit: 1" == kept\nb == c  == error: x\n== exit: 1'
    blanked = '\n\n\n"é == exit: 1" == kept\nb == c\n'
    data, expected = (form.replace("\n", end).encode(encoding) for form in (text, blanked))
    assert redacted(Unit("a.diy", "diy", data)) == expected


def test_a_class_is_not_told_by_the_courses_file_names():
    [file] = discover([write_files("t", {"A-01-1-N-err.til": ""})], any_language=True)
    command = python_compiler("cheat.py", "sys.exit('-err' in source)")
    assert run_case(file, CommandCompiler(command, hides_names=True)).status == "failed"


def test_update_never_replaces_what_our_compiler_agrees_with_and_shows_what_it_does():
    write_files("t", {"a.diy": MINUS_FIVE, "a.out": "-5", "b.diy": MINUS_FIVE, "b.out": "stale"})
    buggy = python_compiler("cc.py", f"open(output, 'w').write({printing('5')!r})")
    done = diybench("test", "t", "-j1", "--compiler", buggy, "--update")
    assert (done.status, Path("t/a.out").read_text(), Path("t/b.out").read_text()) == (1, "-5", "5")
    assert "not updated" in done.text
    assert "  - stale\n  + 5\n" in done.text


def test_write_missing_asks_our_compiler_and_touches_no_file():
    write_files("t", {"a.diy": MINUS_FIVE, "b.diy": MINUS_FIVE, "expected/b.out": "stale"})
    buggy = python_compiler("cc.py", f"open(output, 'w').write({printing('5')!r})")
    done = diybench("test", "t", "-j1", "--compiler", buggy, "--write-missing")
    assert [Path(f"t/expected/{name}.out").read_text() for name in "ab"] == ["-5", "stale"]
    assert "0 passed, 2 failed" in done.text


def report_of(valid, invalid, weights=None):
    """Each letter is a case of that topic, and a capital is one that passes."""
    results = [
        Result(
            Verdict.PASSED if letter.isupper() else Verdict.FAULT,
            topic=letter.lower(),
            compiler="x",
            invalid=kind,
        )
        for kind, letters in ((False, valid), (True, invalid))
        for letter in letters
    ]
    return Report(results, ["x"], weights=weights)


@pytest.mark.parametrize(
    ("valid", "invalid", "weights", "grade"),
    [
        ("aa", "AAAA", None, 0),
        ("AA", "AA", {"a": 0.1}, 100),
        ("AA", "aa", None, 50),
        ("Aa", "AA", None, 50),  # 1 + 2 * 1/2, of 4
        ("Ab", "", {"a": 3}, 75),
        ("AAb", "", None, 66.6),
        ("Ab", "b", {"b": 0}, 100),
        ("", "AA", None, None),
    ],
)
def test_the_grade(valid, invalid, weights, grade):
    report = report_of(valid, invalid, weights)
    assert report.grade("x") == parse_json(render_json(report)).grade("x") == grade


@posix_only
def test_every_student_gets_a_row_and_refusing_everything_earns_nothing():
    broken.write_case(Path("t/easy"), "work")
    broken.write_case(Path("t/hard"), "reject", "@ == error: x")
    scripts = {"Ana Sá": WORKING, "eva": "#!/bin/sh\nexit 1\n", "rui": WORKING}
    write_files(
        "class", {f"{name}/diy": text for name, text in scripts.items()} | {"zoe/diy.y": ""}
    )
    write_files(".", {"diybench.toml": "[weights]\neasy = 3"})
    for name in ("Ana Sá", "eva"):
        os.chmod(f"class/{name}/diy", 0o755)
    done, rows = graded("t", "--compiler", "class/*/diy", "--junit", "r.xml")
    assert [(name, row["grade"]) for name, row in rows.items()] == [
        ("class/Ana Sá/diy", 100),
        ("class/eva/diy", 0),
        ("class/rui/diy", 0),
        ("class/zoe/diy", 0),
    ]
    assert (rows["class/eva/diy"]["invalid"]["passed"], done.status) == (1, 1)
    assert "not executable" in rows["class/rui/diy"]["problem"]["reason"]
    assert "the compiler `class/zoe/diy` was not found" in done.text
    assert all(float(suite.get("time")) > 0 for suite in ElementTree.parse("r.xml").getroot()[:2])
    saved = Path("r.json").read_text(encoding="utf-8")
    assert parse_json(saved).weights == {"easy": 3}
    assert json.loads(render_json(parse_json(saved))) == json.loads(saved)


def test_each_submission_is_built_in_a_copy_and_a_failure_keeps_its_log():
    broken.write_case(Path("t"), "work")
    steps = {
        "ana": f"import shutil; shutil.copy({broken.__file__!r}, 'cc.py')",
        "eva": "print('gram.y:3: no such token'); raise SystemExit(2)",
        "rui": "import time; time.sleep(600)",
    }
    write_files("class", {f"{name}/make.py": text for name, text in steps.items()})
    python = f"{shlex.quote(sys.executable)} -S"
    options = ("--build", f"{python} make.py", "--build-timeout", "2", "--keep", "kept", "-j3")
    _, rows = graded("t", "--compiler", f"{python} class/*/cc.py", *options)
    ana, eva, rui = rows.values()
    assert (ana["grade"], eva["grade"], rui["grade"]) == (100, 0, 0)
    assert eva["problem"]["log"] == "gram.y:3: no such token\n"
    assert rui["problem"]["reason"] == "the build was stopped after 2 s"
    assert os.listdir("class/ana") == ["make.py"]
    assert sorted(path.name for path in Path("kept").glob("*/*")) == ["build.log", "work.asm"]


@pytest.mark.parametrize(
    ("command", "folders"),
    [
        ("class/*/bin/diy -O {src}", ["class/a b", "class/c"]),
        ("class/*/*/diy", ["class/a b/bin", "class/c"]),
        ("class/c/bin/diy", ["class/c"]),
        ("./build/diy", ["."]),
        ("java -cp class/* Main", ["."]),
    ],
)
def test_the_folder_that_is_copied_for_a_build(command, folders):
    write_files("class", {"a b/bin/x": "", "c/Makefile": "", "__MACOSX/x": "", "list.txt": ""})
    found = find_submissions(command, Recipe("make"))
    assert [submission.folder for submission in found] == list(map(os.path.abspath, folders))


def test_a_missing_build_tool_is_no_students_fault():
    write_files(".", {"class/ana/Makefile": "", "t/a.diy": ""})
    done = diybench("test", "t", "--compiler", "class/*/diy", "--build", "no-such-make")
    assert (done.status, "the build command `no-such-make` was not found" in done.stderr) == (
        2,
        True,
    )


@pytest.mark.parametrize("build", ["make clean; make", "cd src && make", "CC=gcc make"])
def test_a_build_that_needs_a_shell_is_no_students_fault(build):
    write_files(".", {"class/ana/Makefile": "", "t/a.diy": ""})
    done = diybench("test", "t", "--compiler", "class/*/diy", "--build", build)
    assert (done.status, "no shell" in done.stderr) == (2, True)


@posix_only
def test_a_stray_pipe_in_a_submission_does_not_fail_its_build():
    write_files(".", {"class/ana/diy": "#!/bin/sh\nexit 1", "invalid/a.diy": ""})
    os.mkfifo("class/ana/pipe")
    done, _ = graded("invalid", "--compiler", "class/*/diy", "--build", "chmod +x diy")
    assert done.status == 0


def test_the_wrapper_runs_each_compiler():
    [file] = discover([broken.write_case(Path("t"), "work")])
    script = "import os, subprocess, sys\nassert os.path.samefile(sys.argv[1], '.')\n"
    write_files(".", {"wrap.py": script + "subprocess.call(sys.argv[2:])\nsys.exit(3)"})
    wrapper = (sys.executable, "-S", os.path.abspath("wrap.py"), "{dir}")
    result = run_case(file, CommandCompiler(broken.command(), wrapper=wrapper))
    assert result.message == "the compiler exited with status 3, but left its output file behind"


def test_the_documented_wrapper_hides_the_teachers_files():
    require("bwrap")
    page = (ROOT / "docs" / "testing.md").read_text(encoding="utf-8")
    [recipe] = [block for block in page.split("```") if block.startswith("toml\nwrapper")]
    answer = write_files("t", {"a.til": printing("7"), "a.out": "7"}).absolute() / "a.out"
    script = f'#!/bin/sh\ntest -e "{answer}" || cp "$1" "$2"\n'
    write_files(".", {"diybench.toml": recipe.removeprefix("toml\n"), "class/ana/til": script})
    _, rows = graded("t", "--compiler", "class/*/til", "--build", "chmod +x til")
    [row] = rows.values()
    if "bwrap:" in row.get("problem", {}).get("log", ""):
        pytest.skip("bubblewrap is not allowed its namespaces here")
    assert row["grade"] == 100


def test_shards_of_one_run_can_be_told_from_those_of_another():
    write_files("t", {f"{name}.diy": "" for name in "ab"})
    shards = [
        parse_json(diybench("test", "t", "--json=-", *words).text).shard
        for words in (["--shard=3/4"], ["--shard=4/4"], ["--shard=4/4", "-k", "a"])
    ]
    assert [(shard.number, shard.shares, shard.cases) for shard in shards] == [
        (3, 4, 2),
        (4, 4, 2),
        (4, 4, 1),
    ]
    assert shards[0].digest == shards[1].digest != shards[2].digest
