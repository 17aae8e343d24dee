"""`trace --html` in headless Chromium, and `trace --watch`."""

import json

import pytest

from support.cli import diybench

HOSTILE = "</script><img src=x onerror=alert(1)>"
SOURCE = f"""\
public void prints(string text)
integer calls := 0
integer sum(integer n, integer start) {{
  calls := calls + 1
  if n = 0 then sum := start; else
    sum := n + sum(n - 1, start)
}};
public integer entry() {{
  prints("{HOSTILE}")
  entry := sum(3, 40)
  prints(" done")
}};
"""
ASSEMBLY = """\
global _start
section .data
half: dq 0.5
buffer: dd 0, 0
other: dd 0
section .text
_start: fld qword [half]
        fld1
        mov eax, 3
        mov ecx, buffer
        mov edx, 6
        int 0x80
        mov byte [buffer+7], 1
        mov [other], eax
        mov edx, 6
        sub esp, 4
        push dword [buffer]
        faddp
        cmp eax, eax
        mov [0], eax
"""


@pytest.fixture
def page_of(tmp_path, visit):
    def open_page(name, text, *words):
        (tmp_path / name).write_text(text)
        diybench("trace", "-O0", "--html", "t.html", *words, name, stdin=b"ABCDEF", cwd=tmp_path)
        return visit(tmp_path / "t.html")

    return open_page


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def line(page):
    return int(page.inner_text("#source .current .number"))


def frames(page):
    return page.eval_on_selector_all(".frame h3", "all => all.map(h => h.firstChild.data)")


def value(page, name):
    return page.locator(".cell", has=page.locator(f".name:text-is('{name}')")).locator(".value")


def follow(page, link):
    before = page.inner_text("#position")
    link.click()
    page.locator("#position", has_not_text=before).wait_for()


def test_it_moves_by_line_and_call_both_ways(page_of):
    page = page_of("p.diy", SOURCE)
    visited = []
    for key in ["ArrowDown"] * 4 + ["ArrowUp"] * 2 + ["Shift+ArrowDown", "Shift+ArrowUp"]:
        press(page, key)
        visited.append(line(page))
    assert visited == [9, 10, 3, 4, 3, 10, 11, 10]
    press(page, "]", "]", "]")
    assert frames(page) == ["sum"] * 3 + ["entry", "_start"]
    press(page, "Shift+ArrowRight")
    assert (frames(page), line(page)) == (["sum"] * 2 + ["entry", "_start"], 6)
    assert value(page, "eax").inner_text() == f"{40 + 1:08x}"
    assert value(page, "calls").inner_text() == "4"
    page.click("[data-move=out][data-way='-1']")
    assert page.inner_text("#assembly .current").endswith("call _sum")
    assert value(page, "calls").inner_text() == "1"


def test_a_frame_is_labelled_and_its_values_lead_to_their_writers(page_of):
    page = page_of("p.diy", SOURCE)
    page.click("#source .row:nth-child(6)")
    words = page.locator(".frame").first.locator(".word")
    labelled = {row.split("\n")[-1]: row.split("\n")[-2] for row in words.all_inner_texts()}
    assert (labelled["argument 1"], labelled["argument 2"]) == ("3", "40")
    assert labelled["return address"].startswith("entry+") and "saved ebp" in labelled
    follow(page, words.last.locator("a"))
    assert line(page) == 10 and "0x28" in page.inner_text("#assembly .current")
    page.go_back()
    page.locator("#source .current", has_text="n + sum").wait_for()


def test_the_output_grows_and_stays_text(page_of):
    page = page_of("p.diy", SOURCE)
    assert page.inner_text("#output") == ""
    press(page, "ArrowDown", "ArrowDown")
    assert page.inner_text("#output") == HOSTILE
    press(page, "End")
    assert page.inner_text("#output") == HOSTILE + " done"
    assert page.inner_text("#position") == "Ended: exit status 46"


def test_a_fault_opens_at_its_instruction_with_every_kind_of_register(page_of):
    page = page_of("p.asm", ASSEMBLY)
    assert line(page) == 20 and "null pointer" in page.inner_text(".notice")
    assert value(page, "st0").inner_text() == "1.5" and value(page, "st1").count() == 0
    assert "ZF=1" in page.locator(".flags .changed").all_inner_texts()
    assert page.inner_text(".word .value >> nth=0") == "0x" + b"DCBA".hex()
    follow(page, value(page, "edx"))
    assert line(page) == 15  # It wrote what was there already.
    follow(page, value(page, "buffer").first)
    assert line(page) == 12 and value(page, "buffer").all_inner_texts() == ["0", "0"]
    assert [value(page, name).inner_text() for name in ("st0", "st1")] == ["1.0", "0.5"]


def test_a_long_run_keeps_its_last_part_with_the_calls_that_began_before(page_of, tmp_path):
    text = SOURCE.replace("sum(3,", "sum(30,")
    (tmp_path / "whole.diy").write_text(text)
    rows = diybench("trace", "-O0", "--format", "jsonl", "whole.diy", cwd=tmp_path).stderr
    steps = [json.loads(row) for row in rows.splitlines()]
    returns = [
        step["number"]
        for step in steps
        if step["function"] == "sum" and step["instruction"] == "ret"
    ]
    kept = len(steps) - returns[-4]
    page = page_of("p.diy", text, "--last", kept)
    assert f"the last {kept} of the run's {len(steps):,} instructions" in page.inner_text(".part")
    assert frames(page) == ["sum"] * 3 + ["entry", "_start"]
    arguments = page.locator(".word", has_text="argument 1").locator(".value").all_inner_texts()
    assert arguments == ["28", "29", "30"]


def test_a_page_with_no_instructions_opens(page_of):
    assert "the last 0 of" in page_of("p.diy", SOURCE, "--skip", 10**6).inner_text(".part")


@pytest.mark.parametrize(
    ("where", "lines"),
    [
        ("buffer", [12, 13, 17]),
        ("buffer+4", [12, 13]),
        ("buffer+6:1", []),
        ("other", [14]),
        ("other-4", [12, 13]),
        ("half+7:1", [7]),
    ],
)
def test_watch_lists_the_accesses_that_overlap(where, lines, tmp_path):
    (tmp_path / "p.asm").write_text(ASSEMBLY)
    words = ("trace", "--watch", where, "--format", "jsonl", "-o", "-", "p.asm")
    rows = diybench(*words, stdin=b"ABCDEF", cwd=tmp_path).text.splitlines()
    assert [json.loads(row)["line"] for row in rows] == lines


@pytest.mark.parametrize("where", ["other:0", "0x100000000", "4-8"])
def test_watch_refuses_a_place_that_nothing_can_touch(where, tmp_path):
    (tmp_path / "p.asm").write_text(ASSEMBLY)
    done = diybench("trace", "--watch", where, "p.asm", cwd=tmp_path)
    assert (done.status, "has no bytes" in done.stderr) == (2, True)


def test_watch_counts_only_its_own_rows_and_suggests_a_name(tmp_path):
    (tmp_path / "p.diy").write_text(SOURCE)
    shown = diybench(
        "trace", "-O0", "--watch=calls", "--skip=1", "--limit=2", "p.diy", cwd=tmp_path
    )
    assert [row[-14:] for row in shown.stderr.splitlines()[1:]] == [
        "wrote[calls]=2",
        "wrote[calls]=3",
    ]
    done = diybench("trace", "-O0", "--watch", "cals", "p.diy", cwd=tmp_path)
    assert done.status == 2 and "did you mean `calls`?" in done.stderr
