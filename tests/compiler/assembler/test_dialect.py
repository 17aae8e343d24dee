"""Whole files, each assembled by us and by real nasm: the same bytes, relocations and symbols."""

import random

import pytest

from diybench.compiler.pipeline import Options, compile_source
from diybench.compiler.source import Source
from support.guest import LIBRARY_FILES, image_of, with_includes
from support.nasm_objects import nasms, ours
from support.nasm_samples import SAMPLES
from support.tools import ROOT


@pytest.mark.parametrize("name", SAMPLES)
def test_a_feature_gives_what_nasm_gives(name, tmp_path):
    text = SAMPLES[name]
    assert ours(text) == nasms(text, tmp_path)


@pytest.mark.parametrize("path", LIBRARY_FILES, ids=lambda path: path.name)
def test_the_runtime_library_gives_what_nasm_gives(path, tmp_path):
    text = with_includes(path)
    assert ours(text) == nasms(text, tmp_path)


def test_included_files_are_found_beside_the_first(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/outer.inc").write_text('%include "inner.inc"\nf: db SIZE\n')
    (tmp_path / "inner.inc").write_text("%ifndef SIZE\n%define SIZE 3\ndb 1\n%endif\n")
    text = '%include "parts/outer.inc"\n%include "inner.inc"\ndd f, SIZE'
    assert ours(text, str(tmp_path / "main.asm")) == nasms(text, tmp_path)


def test_includes_come_from_the_working_folder_and_then_each_named_one(tmp_path, monkeypatch):
    files = {"work": "a", "first": "ab", "second": "abc"}
    for folder, names in files.items():
        (tmp_path / folder).mkdir()
        for name in names:
            (tmp_path / folder / name).write_text(f'db "{folder}/{name}"')
    monkeypatch.chdir(tmp_path / "work")
    text = '%include "a"\n%include "b"\n%include "c"\n%include "../second/a"'
    found = ours(text, "out/main.asm", include_folders=["../first", "../second/"])
    assert found == nasms(text, tmp_path, "-I../first", "-I../second/")


def test_a_file_beside_the_first_wins_over_one_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/part.inc").write_text("db 1")
    (tmp_path / "part.inc").write_text("db 2")
    monkeypatch.chdir(tmp_path)
    assert ours('%include "part.inc"', "out/main.asm") == ours("db 1")


def test_binary_files_are_included(tmp_path):
    (tmp_path / "table.bin").write_bytes(bytes(range(9)))
    text = 'all: incbin "table.bin"\nincbin "table.bin", 7\nincbin "table.bin", 2, 3\ndb $ - all'
    assert ours(text, str(tmp_path / "main.asm")) == nasms(text, tmp_path)


def test_predefined_macros_are_nasms(tmp_path):
    defines = ["EMPTY", "N=3", "N=4", "TEXT='a=b'", "twice(x)=2*x"]
    text = "%ifdef EMPTY\ndb EMPTY N, TEXT, twice(N)\n%endif"
    assert ours(text, defines=defines) == nasms(text, tmp_path, *(f"-D{it}" for it in defines))


def test_branches_at_the_edge_of_their_reach(tmp_path):
    text = "".join(
        f"f{at}{gap}: {jump} .ahead\ntimes {gap} nop\n.ahead: times {gap} nop\n{jump} .ahead\n"
        for at, jump in enumerate(["jmp", "jz"])
        for gap in range(123, 131)
    )
    assert ours(text) == nasms(text, tmp_path)


@pytest.mark.parametrize("seed", range(12))
def test_tangled_branches_get_nasms_sizes(seed, tmp_path):
    rng = random.Random(seed)
    text = "".join(
        f"l{at}: {rng.choice(['jmp', 'jl'])} l{(at + rng.randint(-12, 12)) % 40}\n"
        f"times {rng.randint(0, 24)} nop\n"
        for at in range(40)
    )
    assert ours(text) == nasms(text, tmp_path)


def test_random_floats_round_as_nasms_do(tmp_path):
    rng = random.Random(1)
    text = "".join(
        f"{unit} {rng.randint(0, 9)}.{rng.getrandbits(60)}e{rng.randint(-reach, reach)}\n"
        for unit, reach in (("dd", 37), ("dq", 307), ("dt", 4900))
        for _ in range(300)
    )
    assert ours(text) == nasms(text, tmp_path)


@pytest.mark.parametrize("name", ["queens.diy", "euler.fac", "pascal.progz"])
@pytest.mark.parametrize("level", [0, 2])
def test_our_compilers_output_gives_what_nasm_gives(name, level, tmp_path):
    text = compile_source(Source.read(ROOT / "examples" / name), Options(level)).assembly
    assert ours(text) == nasms(text, tmp_path)


def test_a_call_to_a_fixed_address_goes_there():
    image = image_of("global _start\n_start: call 0x1000")
    distance = int.from_bytes(image.segments[0].data[1:5], "little", signed=True)
    assert image.entry + 5 + distance == 0x1000


def test_the_distance_to_a_fixed_address_is_right():
    image = image_of("global _start\n_start: nop\ndd 0x1000 - $")
    assert image.entry + 1 + int.from_bytes(image.segments[0].data[1:5], "little") == 2**32 + 0x1000


def test_the_name_of_any_file_can_be_data():
    assert ours("db __FILE__", "a\\b'`\";é.asm") == ours("db 'a\\b', 39, '`\";é.asm'")


def test_a_call_through_the_plt_is_a_plain_call():
    assert ours("extern f\ncall f wrt ..plt") == ours("extern f\ncall f")
