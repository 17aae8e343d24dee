"""The HTML reports, in headless Chromium."""

import json

import pytest

from support.cli import diybench

HOSTILE = "</script><img src=x onerror=\"document.title='owned'\"><!-- &amp; '"
SOURCE = f"""\
public void prints(string text)
== {HOSTILE}
integer triangle(integer n) {{
  integer i
  triangle := 0
  for i in 1 upto n do
    triangle := triangle + i * i % 7
}};
public integer entry() {{
  prints("</script><script>alert(1)</script>\\n")
  entry := triangle(300) / 0
}};
"""
NAME = "a&amp;b 'é'.diy"  # Windows has no angle brackets in names, so those come in an argument.


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profile")
    (folder / NAME).write_text(SOURCE, encoding="utf-8")
    words = ("--html", "p.html", "--json", "p.json", NAME, "--", "</title></script>")
    assert diybench("profile", "-O0", *words, cwd=folder).status == 136
    return folder


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def test_the_profile_shows_its_figures_and_users_text_as_text(visit, folder):
    page, report = visit(folder / "p.html"), json.loads((folder / "p.json").read_text())
    assert texts(page, ".tiles dd:not(.remark)")[:2] == [
        f"{report[name]:,}" for name in ("cycles", "instructions")
    ]
    assert texts(page, "#source .text") == SOURCE.splitlines()
    assert "</title></script>" in page.title()
    assert f"{NAME}:11: runtime error: division by zero" in page.text_content(".notice")


def test_a_line_and_its_instructions_light_each_other(visit, folder):
    page, report = visit(folder / "p.html"), json.loads((folder / "p.json").read_text())

    def code_of(line):
        return [e["text"] for e in report["code"] if e["source"] == [{"file": NAME, "line": line}]]

    assert texts(page, "#assembly .lit .text") == code_of(7)  # The hottest is chosen at first.
    page.locator("#source .row").nth(9).hover()
    assert texts(page, "#assembly .lit .text") == code_of(10) != []
    page.locator("#assembly .row", has_text="call _triangle").hover()
    assert texts(page, "#source .lit .text") == [SOURCE.splitlines()[10]]
    page.focus("#source")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("ArrowUp")
    assert texts(page, "#assembly .lit .text") == code_of(5) != []


def test_the_flame_graph_and_the_table_by_keyboard(visit, folder):
    page = visit(folder / "p.html")

    page.focus("#theme")
    for key in ("Tab", "ArrowDown", "ArrowDown", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    assert texts(page, ".box .name") == ["_start", "entry", "prints", "lib.write"]
    page.keyboard.press("Escape")
    assert "triangle" in texts(page, ".box .name")

    page.press("#functions th:nth-child(1) button", "Enter")
    assert texts(page, "#functions a") == ["_start", "entry", "lib.write", "prints", "triangle"]
    page.press("#functions th:nth-child(4) button", "Enter")
    assert texts(page, "#functions a") == ["_start", "entry", "triangle", "prints", "lib.write"]
    page.press("#functions a:has-text('prints')", "Enter")
    assert "lib.asm" in page.text_content("#file option:checked")
    assert page.evaluate("document.activeElement.id") == "source"


def test_the_measure_and_the_theme_can_be_changed(visit, folder):
    page = visit(folder / "p.html")
    page.click("[data-metric=instructions]")
    assert texts(page, "#assembly .lit > :first-child")[0] == "300"

    def brightness():
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return int(colour.removeprefix("rgb(").split(",")[0])

    assert brightness() > 200
    page.emulate_media(color_scheme="dark")
    page.wait_for_selector("#theme[aria-pressed=true]")
    assert brightness() < 50
    page.click("#theme")
    assert brightness() > 200


def test_a_file_name_that_only_a_line_directive_gives(visit, tmp_path):
    name = "</script><b>x.diy"
    (tmp_path / "a.asm").write_text(
        f"global _start\n%line 3+0 {name}\n_start: mov eax, 1\nint 0x80"
    )
    diybench("profile", "--html", "p.html", "a.asm", cwd=tmp_path)
    page = visit(tmp_path / "p.html")
    assert texts(page, "#file option") == [f"{name} (100.0%)"]
    assert texts(page, "#assembly .lit .text") == ["mov eax, 1", "int 0x80"]


def test_a_program_that_never_started_still_gets_a_page(visit, tmp_path):
    (tmp_path / "a.asm").write_text("global _start\n_start: ret\nsection .bss\nresb 1 << 22")
    assert (
        diybench("profile", "--memory", 1, "--html", "p.html", "a.asm", cwd=tmp_path).status == 124
    )
    assert "memory limit" in visit(tmp_path / "p.html").text_content(".notice")


def test_the_test_report_has_scores_diffs_and_a_filter(visit, tmp_path):
    (tmp_path / "cases").mkdir()
    program = (
        'public void prints(string s)\npublic integer entry() {\nprints("<b>x</b>")\nentry := 0\n};'
    )
    for name, expected in (("right", "<b>x</b>"), ("wrong", "</pre></script>"), ("worse", "")):
        (tmp_path / "cases" / f"{name}.diy").write_text(program)
        (tmp_path / "cases" / f"{name}.out").write_text(expected)
    assert diybench("test", "cases", "-j", 1, "--html", "t.html", cwd=tmp_path).status == 1
    page = visit(tmp_path / "t.html")
    assert texts(page, "#scores tfoot td") == ["total", "1", "2", "0", "33%"]
    page.fill("#filter", "OUTPUT worse")
    assert page.locator("details:visible").count() == 1
    assert texts(page, ".diff .expected")[0].startswith("- </pre></script>")
