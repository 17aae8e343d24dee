"""A class's reports: the spreadsheet, Gradescope's results, the pages, and the teacher's guide."""

import csv
import glob
import io
import json
import random
import re
import shlex
from decimal import Decimal
from pathlib import Path

import pytest

from diybench.conformance.causes.diagnosis import Cause, Diagnosis, Example, Rule
from diybench.conformance.runner.results import Problem, Report, Result, Verdict
from diybench.emulator.profiling.results import Cost
from diybench.reports.grades_csv import render_csv
from diybench.reports.gradescope import render_gradescope
from diybench.reports.students import file_names, private_report, student_names
from support.cli import diybench
from support.folders import printing, write_files
from support.reports import render_json
from support.tools import ROOT, posix_only, require

HOSTILE = "<img src=x onerror=alert(1)> &amp; 100% #1"
MARKS = {"Ana Sá": "PPPf", "Ana": "Pfff", HOSTILE: "PPff", "rui": "ffff", "zoe": "nnnn"}
"""For the cases 0 to 3: passed, failed, or no compiler."""
VERDICTS = {"P": Verdict.PASSED, "f": Verdict.WRONG_OUTPUT, "n": Verdict.NO_COMPILER}


@pytest.fixture(autouse=True)
def in_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(student):
    return f"class/{student}/diy"


def a_class():
    log = "copied from /home/x/class/Ana Sa\u0301/gram.y, with RUI and zoe_old"
    results = [
        Result(VERDICTS[mark], log=log, name=f"t/{case}", topic="t", compiler=command(student))
        for student, marks in MARKS.items()
        for case, mark in enumerate(marks)
    ]
    shared = Cause("a `for` loop", ("t/3",), example=Example("t/3", HOSTILE, "1", log))
    own = Cause("shifts", ("t/1", "t/2"))
    rules = (Rule("no `break` outside a loop", ("t/9",)),)
    return Report(
        results,
        map(command, MARKS),
        problems={command("zoe"): Problem("the build failed", f"error: x\n 1 | {log}")},
        diagnoses={
            command("Ana Sá"): Diagnosis((shared,), rules),
            command("Ana"): Diagnosis((own, shared), rules),
        },
    )


def reported(*words):
    Path("r.json").write_text(render_json(a_class()), encoding="utf-8")
    return diybench("report", "r.json", *words)


def spreadsheet(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def texts(page, selector):
    return page.locator(selector).all_text_contents()


@pytest.mark.parametrize(
    ("commands", "names"),
    [
        (["class/Ana Sá/bin/diy", "class/Ana Reis/bin/diy"], ["Ana Sá", "Ana Reis"]),
        (["python 'c/a b/cc.py' -O", "python c/rui/cc.py -O"], ["a b", "rui"]),
        (["c\\O'Neil\\diy.exe", "c\\Sa\u0301\\diy.exe"], ["O'Neil", "Sá"]),
        (["./diy", "./diy -O2"], ["diy", "diy -O2"]),
        (["c/a/diy", "c\\a\\diy"], ["c/a/diy", "c\\a\\diy"]),
        (["class/ana/diy"], ["class/ana/diy"]),
    ],
)
def test_students_are_named_by_what_tells_their_commands_apart(commands, names):
    assert list(student_names(commands).values()) == names


def test_pages_get_names_that_are_valid_and_distinct_on_every_system():
    stems = file_names([command(name) for name in ("ana", "Ana", "a:b", "a?b", "CON", "..", "Sá")])
    assert list(stems.values()) == ["ana", "Ana (2)", "a_b", "a_b (2)", "_CON", "_", "Sá"]


def test_the_spreadsheet_has_every_student_with_a_grade_and_the_reason_for_a_zero():
    reported("--csv", "g.csv")
    assert Path("g.csv").read_bytes().startswith(b"\xef\xbb\xbfstudent,grade,")
    rows = spreadsheet("g.csv")
    assert [row["compiler"] for row in rows] == list(map(command, MARKS))
    assert [(row["student"], row["grade"], row["t %"], row["note"]) for row in rows] == [
        ("Ana Sá", "75.0", "75", ""),
        ("Ana", "25.0", "25", ""),
        (HOSTILE, "50.0", "50", ""),
        ("rui", "0.0", "0", "no valid case passes: wrong output"),
        ("zoe", "0.0", "0", "the build failed: error: x"),
    ]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-A1", "@A1", " =1", "\t=1", "a\n=1", 'a;"=1', "a;=1"]
)
def test_no_text_becomes_a_formula(text, delimiter):
    results = [Result(Verdict.PASSED, topic=text, compiler=name) for name in (text, "b")]
    table = render_csv(Report(results, [text, "b"], problems={text: Problem(text)}))
    rows = list(csv.reader(io.StringIO(table, newline=""), delimiter=delimiter))
    assert len(rows) == 3
    assert not [cell for row in rows for cell in row if re.match(r"\s*[=+\-@]", cell)]


@pytest.mark.parametrize("seed", range(40))
def test_gradescopes_scores_add_up_to_the_grade(seed):
    source = random.Random(seed)
    results = [
        Result(
            VERDICTS[source.choice("PPf")],
            topic=source.choice("abcdefg"),
            compiler="x",
            invalid=number > 0 and source.random() < 0.4,
        )
        for number in range(source.randint(1, 40))
    ]
    report = Report(results, ["x"], weights={"a": 0.3, "b": 7})
    document = json.loads(render_gradescope(report), parse_float=Decimal)
    tests = document["tests"]
    assert sum(test["score"] for test in tests) == document["score"]
    assert float(document["score"]) == report.grade("x")
    assert sum(test["max_score"] for test in tests) == 100
    for test in tests:
        is_full = test["status"] == "passed" and test["name"].endswith(": valid cases")
        assert test["max_score"] * is_full <= test["score"] <= test["max_score"]


def test_gradescope_takes_one_student_and_says_why_it_got_zero():
    done = reported("--gradescope", "g.json")
    assert (done.status, "one submission at a time" in done.stderr) == (2, True)
    document = json.loads(reported("--gradescope=-", "--student", "zoe").text)
    assert (document["score"], document["tests"][0]["max_score"]) == (0, 100)
    assert "the build failed: error: x\n\n> error: x\n>  1 | copied" in document["output"]
    assert "did you mean `zoe`" in reported("--student", "zoey").stderr


def test_the_terminal_shows_the_students_and_what_they_share():
    text = reported().text
    assert re.search(r"\nAna Sá +75.0 +3/4 +0/0\n", text)
    assert re.search(r"\nzoe +0.0 +0/4 +0/0  the build failed: error: x\n", text)
    assert "5 grades from 0.0 to 75.0: median 25.0, mean 30.0\n" in text
    assert "a `for` loop: 2 compilers" in text and "shifts" not in text
    assert "Nearly everyone fails 1 case\n  t/3: 3 of 3 (wrong output)\n" in text


def test_the_class_page(visit, tmp_path):
    reported("--html", "the class.html")
    page = visit(tmp_path / "the class.html")
    assert texts(page, ".tiles dd:not(.remark)") == ["5", "25.0", "75.0", "2"]
    assert texts(page, "#spread b") == ["2", "", "1", "", "", "1", "", "1", "", ""]
    assert texts(page, "#students a") == ["Ana Sá", HOSTILE, "Ana", "rui", "zoe"]
    assert texts(page, "#students tbody tr:last-child td") == [
        *("zoe", "0.0", "0/4", "\N{EN DASH}", "the build failed: error: x")
    ]
    assert texts(page, "#shared summary b") == ["a for loop"]
    assert texts(page, "#shared :is(a, .source)") == [HOSTILE, "Ana Sá", "Ana"]
    assert texts(page, "#rules td") == ["no break outside a loop", "2"]
    assert texts(page, "#hard td") == ["t/3", "3 of 3", "wrong output", ""]
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page.click("#students tbody tr:nth-child(2) a")
    page.wait_for_selector("#failures")
    assert texts(page, "h1, .tiles div:first-child dd:not(.remark)") == [command(HOSTILE), "50.0"]
    page = visit(tmp_path / "the class-students" / "zoe.html")
    assert "the build failederror: x\n 1 | copied" in page.text_content("#problem")
    assert page.locator("#failures").count() == 0


def test_the_class_page_compares_costs(visit, tmp_path):
    passed = Result(Verdict.PASSED, name="a", topic="t", reference_cost=Cost(10, 100))
    results = [passed._replace(compiler=name, cost=Cost(25, 150)) for name in "ab"]
    Path("r.json").write_text(render_json(Report(results, "ab")))
    Path("alone.html").write_bytes(diybench("report", "r.json", "--html=-").stdout)
    page = visit(tmp_path / "alone.html")
    assert texts(page, "#students tbody tr:first-child td")[4:8] == ["25", "150", "2.50", "1.50"]
    assert page.locator("a[href]").count() == 0


def test_a_students_page_names_nobody_else():
    reported("--html", "c.html")
    signs = {"Ana Sá": "Ana S", "Ana": "Ana(?! S)", "rui": "rui", "zoe": "zoe", HOSTILE: "/&lt;img"}
    for student, stem in zip(MARKS, file_names(a_class().compilers).values(), strict=True):
        text = Path("c-students", f"{stem}.html").read_text(encoding="utf-8")
        named = [name for name, sign in signs.items() if re.search(rf"(?i)\b{sign}", text)]
        assert named == [student]


def test_a_classmates_name_is_hidden_only_where_it_is_one():
    log = "2 errors in class/2/a.y, maximum by max"
    failure = Result(Verdict.FAULT, log=log, line=3, source_line="max := 2", compiler=command("1"))
    [result] = private_report(
        Report([failure], map(command, ("1", "2", "max"))), command("1")
    ).results
    hidden = "> 2 errors in class/[another student]/a.y, maximum by [another student]\n"
    assert result.saved_evidence.startswith(hidden) and "max := 2" in result.saved_evidence


def test_a_report_that_cannot_be_written_costs_no_other():
    write_files(".", {"c-students": ""})
    assert "need a folder" in reported("--html", "c.html").stderr
    done = reported("--junit", "x" * 300, "--csv", "g.csv")
    assert "cannot write the file" in done.stderr and len(spreadsheet("g.csv")) == len(MARKS)


@posix_only
def test_a_compiler_that_only_hangs_is_given_up_but_not_one_that_hangs_on_a_topic():
    write_files("t", {f"{topic}/{n}.til": topic for topic in "ab" for n in range(8)})
    write_files(".", {"ok.asm": printing("")})
    sometimes = f'grep -q a "$1" && sleep 60; cp {shlex.quote(str(Path.cwd()))}/ok.asm "$2"'
    write_files("class", {"always/cc": "sleep 60", "sometimes/cc": sometimes})
    options = ("--compile-timeout", 0.5, "-j3", "--json=-")
    done = diybench("test", "t", "--compiler", "sh class/*/cc", *options)
    cases = json.loads(done.text)["cases"]
    untried = [case["compiler"] for case in cases if case["message"].startswith("not run")]
    assert set(untried) == {"sh class/always/cc"} and len(untried) >= 4
    assert [case["status"] for case in cases].count("failed") >= 24
    assert "tested 2/2: sh class/sometimes/cc\n" in done.stderr


@posix_only
def test_the_teachers_guide():
    require("make")

    def submission(folder, printed, build="cp cc.sh diy && chmod +x diy"):
        script = (
            f'#!/bin/sh\ngrep -q bad "$1" && exit 1\ncat > "$2" <<\'.\'\n{printing(printed)}.\n'
        )
        write_files(folder, {"cc.sh": script, "Makefile": f"diy:\n\t{build}\n"})

    cases = {"A-1-ok.til": "", "A-1-ok.out": "7", "A-2-err.til": "bad", "A-3-ok.til": ""}
    for folder in ("cases", "source/cases"):
        write_files(folder, cases | {"A-3-ok.out": "8"})
    for folder in ("class/Ana Sá", "late/Eva", "submission"):
        submission(folder, "7")
    submission("class/Rui", "7", build="false")
    Path("results").mkdir()
    guide = (ROOT / "docs" / "teachers.md").read_text(encoding="utf-8")
    grades = []
    for line in "".join(re.findall(r"(?s)```sh\n(.*?)```", guide)).splitlines():
        _, *words = shlex.split(line.removesuffix("|| true"))
        words = [w for word in words for w in (glob.glob(word) if "-*" in word else [word])]
        assert diybench(*words).status == 1, line
        if "--csv" in words:
            grades.append([float(row["grade"]) for row in spreadsheet("grades.csv")])
    assert grades == [[50, 0], [50, 0, 50], [50, 0]]  # One valid case and half a refusal, of three.
    assert sorted(path.stem for path in Path("class-students").iterdir()) == ["Ana Sá", "Rui"]
    assert json.loads(Path("results/results.json").read_bytes())["score"] == 50
