"""The docs' `console` and `pycon` blocks are run, and their links followed.

In a console block, what stands under a `$ diybench` line is its output, and `...` is any lines.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from diybench import __all__ as PUBLIC_NAMES
from diybench.cli import COMMANDS
from support.cli import COMMAND, diybench
from support.tools import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, kind):
    return re.findall(rf"(?ms)^```{kind}\n(.*?)^```", text_of(page))


def pages_with(kind):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, kind)]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setenv("PYTHONUTF8", "1")


def output_of(line):
    """Understands `echo TEXT | diybench ...`, `< FILE` and `| head -N`."""
    words, stdin, head = shlex.split(line, comments=True), b"", None
    if words[0] == "echo":
        bar = words.index("|")
        words, stdin = words[bar + 1 :], f"{' '.join(words[1:bar])}\n".encode()
    if words[-3:-1] == ["|", "head"]:
        words, head = words[:-3], -int(words[-1])
    if words[-2:-1] == ["<"]:
        with open(words[-1], "rb") as file:
            words, stdin = words[:-2], file.read()
    assert words[0] == "diybench", f"a console block can only run diybench: {line}"
    merged = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run([*COMMAND, *words[1:]], input=stdin, timeout=300, **merged)
    return "".join(f"{row.rstrip()}\n" for row in done.stdout.decode().splitlines()[:head])


@pytest.mark.parametrize("page", pages_with("console"))
def test_commands_print_what_the_page_shows(page, checkout):
    for block in blocks(page, "console"):
        for step in re.split(r"(?m)^\$ ", block)[1:]:
            line, *rows = step.rstrip("\n").split("\n")
            shown = (
                r"(?:.*\n)*?" if row.strip() == "..." else re.escape(f"{row}\n") for row in rows
            )
            output = output_of(line)
            assert re.fullmatch("".join(shown), output), f"$ {line}\n{output}"


@pytest.mark.parametrize("page", pages_with("pycon"))
def test_python_examples_give_what_the_page_shows(page, checkout):
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, "", "", 0)
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert results.attempted and not results.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", text_of(page))
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(linked).lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], target


def test_the_readme_lists_every_page():
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])]


def test_the_whole_api_is_listed():
    section = text_of(ROOT / "docs" / "cli.md").partition("## Python")[2]
    rows = re.findall(r"(?m)^\| (`.*?) \|", section)
    assert sorted(re.findall(r"`(\w+)[^`]*`", " ".join(rows))) == PUBLIC_NAMES


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_in_the_manual(command):
    manual = "".join(map(text_of, PAGES))
    options = set(
        re.findall(r"(?m)^  (?:-\w(?: \S+)?, )?(--[\w-]+)", diybench(command, "--help-all").text)
    )
    assert "--help" in options
    assert not {option for option in options if not re.search(rf"{option}(?![\w-])", manual)}
