"""What a debugger needs of our executables: .debug_frame, and the folder of the sources."""

import pytest

import diybench
from diybench import Source
from diybench.compiler.pipeline import LEVELS, Options, build_files
from support.call_frames import check_frames
from support.objects import shell
from support.tools import ROOT

# Recursion, reals, a frame of several pages' worth of allocation, and the library.
PROGRAM = """\
public void printd(number x)
public integer readi()
integer *nowhere := 0
public integer walk(integer n, integer m) {
  integer *block
  block # n * 2000
  block[0] := m
  printd(n / 3.0)
  if n = 0 then walk := nowhere[0]; else walk := walk(n - 1, m) * block[0] + n;
};
public integer plain(integer n) {
  if n < 5 then plain := walk(n, n) + 1; else plain := plain(n - 3) * plain(n - 4) + n;
};
public integer entry() { entry := plain(readi() % 2 + 5) + 1; };
"""
EXAMPLES = ("queens.diy", "roman.lisc", "collatz.gorm", "pascal.progz")


@pytest.mark.parametrize("level", LEVELS)
def test_the_frame_is_right_at_every_instruction_of_a_run(level):
    for file in (Source("p.diy", PROGRAM), *(ROOT / "examples" / name for name in EXAMPLES)):
        verdicts = check_frames(build_files([file], Options(level)).image, 2000, stdin=b"0\n")
        assert {found.verdict for found in verdicts} == {"right"}, verdicts


@pytest.mark.parametrize("level", LEVELS)
def test_gdb_walks_the_stack_and_finds_the_source_from_another_folder(level, tmp_path, monkeypatch):
    (tmp_path / "source").mkdir()
    (tmp_path / "source" / "p.diy").write_text(PROGRAM)
    monkeypatch.chdir(tmp_path / "source")
    diybench.build("p.diy", output=tmp_path / "p", level=level)
    shown = shell("gdb -nx -batch -ex 'run < /dev/null' -ex bt ./p", tmp_path)
    frames = [line for line in shown.splitlines() if line.startswith("#")]
    names = [frame.partition(" (")[0].split()[-1] for frame in frames]
    assert names == [*["walk"] * 3, *["plain"] * 2, "entry", "_start"]
    assert PROGRAM.splitlines()[8] in shown
