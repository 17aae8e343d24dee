"""The cache of builds: it is used, it is never stale, and nothing that befalls it is an error."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import diybench as api
from diybench.cli import caching
from diybench.compiler import cache, pipeline
from diybench.compiler.cache import Cache, Table
from diybench.compiler.linker import libraries
from diybench.runtime.image import Location
from support.cli import diybench

EXIT = "global _start\n_start: mov ebx, {}\nmov eax, 1\nint 0x80\n"
DIVIDE = """public integer entry(integer argc, string *argv, string *envp) {
  entry := 7 / (argc - 1);
};
"""
TABLE = Table("table", slots=4, max_entry_bytes=4096, records=(Location,))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DIYBENCH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def forbid_linking(monkeypatch):
    monkeypatch.setattr(pipeline, "link", lambda *_: pytest.fail("it was built again"))


def test_a_second_run_builds_nothing_and_says_the_same(tmp_path, monkeypatch):
    (tmp_path / "a.diy").write_text(DIVIDE)
    (tmp_path / "b.asm").write_text("section .data\ndb 300\n")
    commands = [("run", "a.diy", "b.asm"), ("build", "a.diy", "-o", "-")]
    first = [diybench(*command) for command in commands]
    assert first[0].status == 136
    assert "a.diy:2" in first[0].stderr and "300 does not fit" in first[0].stderr
    forbid_linking(monkeypatch)
    assert [diybench(*command) for command in commands] == first


def test_a_library_member_comes_back_as_it_was_assembled(folder, monkeypatch):
    member = libraries.find_member("printf", "libc")
    read = libraries._member_object.__wrapped__
    assembled = read(member, Cache(str(folder), "1"))
    monkeypatch.setattr(libraries, "assemble", None)
    assert repr(read(member, Cache(str(folder), "1"))) == repr(assembled)


def test_an_edit_of_the_same_size_and_time_is_seen(tmp_path):
    for status in (1, 2, 1):
        (tmp_path / "a.asm").write_text(EXIT.format(status))
        os.utime(tmp_path / "a.asm", (0, 0))
        assert diybench("run", "a.asm").status == status


def test_options_are_part_of_the_key(tmp_path):
    (tmp_path / "a.asm").write_text(EXIT.format("N"))
    assert [diybench("run", "a.asm", f"-DN={number}").status for number in (3, 4)] == [3, 4]


@pytest.mark.parametrize(
    ("line", "other", "template", "options"),
    [
        ('%include "n.inc"', "n.inc", "n: dd {}", ()),
        ('n: incbin "n.bin"', "n.bin", "{:c}", ()),
        ("extern n", "n.asm", "global n\nsection .data\nn: dd {}", ("--runtime", "n.asm")),
    ],
)
def test_a_change_in_another_file_is_seen(tmp_path, line, other, template, options):
    (tmp_path / "a.asm").write_text(f"{EXIT.format('[n]')}section .data\n{line}\ndd 0\n")
    for status in (5, 6):
        (tmp_path / other).write_text(template.format(status))
        assert diybench("run", "a.asm", *options).status == status


def test_the_time_of_assembly_is_not_kept(tmp_path, monkeypatch):
    (tmp_path / "a.asm").write_text(EXIT.format("__POSIX_TIME__"))
    for now in (7, 8):
        monkeypatch.setattr(time, "time", lambda now=now: now)
        assert diybench("run", "a.asm").status == now


def test_an_edit_of_diybench_itself_or_another_version_is_a_miss(tmp_path, folder, monkeypatch):
    (tmp_path / "runtime").mkdir()
    (tmp_path / "runtime" / "lib.asm").write_text("ret")
    monkeypatch.setattr(cache, "RUNTIME_FOLDER", str(tmp_path / "runtime"))
    monkeypatch.setattr(cache, "_stamp", cache._stamp.__wrapped__)
    ours = Cache(str(folder), "1")
    ours.put(TABLE, "name", "key", 1)
    assert ours.get(TABLE, "name", "key") == 1
    assert Cache(str(folder), "2").get(TABLE, "name", "key") is None
    (tmp_path / "runtime" / "lib.asm").write_text("nop\nret")
    assert ours.get(TABLE, "name", "key") is None


def test_damage_never_gives_another_value(folder):
    ours, value = Cache(str(folder), "1"), (Location("a", 1, "f", Location("a", 2)), b"\xc3")
    ours.put(TABLE, "name", "key", value)
    [file] = folder.rglob("*.cache")
    whole = file.read_bytes()
    for at in range(len(whole)):
        file.write_bytes(whole[:at])
        assert ours.get(TABLE, "name", "key") is None
        file.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        assert ours.get(TABLE, "name", "key") in (None, value)  # Not every bit has a meaning.
    ours.put(TABLE, "name", "key", value)
    assert ours.get(TABLE, "name", "key") == value


def test_writers_that_race_for_a_slot_keep_the_size_bounded_and_the_values_right(folder):
    ours = Cache(str(folder), "1")

    def put_and_get(number):
        ours.put(TABLE, str(number), number, str(number) * 500)
        return ours.get(TABLE, str(number), number)

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(put_and_get, range(100)))
    assert any(found)
    assert all(value in (None, str(number) * 500) for number, value in enumerate(found))
    assert len(os.listdir(folder / "table")) == TABLE.slots
    ours.put(TABLE, "large", 0, os.urandom(TABLE.max_entry_bytes))
    assert max(file.stat().st_size for file in folder.glob("*/*")) < TABLE.max_entry_bytes


@pytest.mark.skipif(sys.platform == "win32", reason="the folder's access list decides there")
def test_another_users_entry_is_not_read(folder, monkeypatch):
    ours, other = Cache(str(folder), "1"), os.geteuid() + 1
    ours.put(TABLE, "name", "key", 1)
    monkeypatch.setattr(os, "geteuid", lambda: other)
    assert ours.get(TABLE, "name", "key") is None


def test_a_folder_that_cannot_be_written_is_passed_over(tmp_path, folder):
    folder.write_text("a file is in the way")
    (tmp_path / "a.asm").write_text(EXIT.format(9))
    assert diybench("run", "a.asm") == (9, b"", "")


def test_the_api_writes_nothing_and_nor_does_a_command_when_it_is_off(tmp_path, monkeypatch):
    (tmp_path / "a.diy").write_text(DIVIDE)
    assert api.run("a.diy", args=["x"]).status == 7
    monkeypatch.setenv("DIYBENCH_CACHE", "off")
    assert diybench("run", "a.diy", "--", "x").status == 7
    assert os.listdir(tmp_path) == ["a.diy"]


@pytest.mark.parametrize(
    ("platform", "variable", "expected"),
    [
        ("linux", "", "home/.cache"),
        ("linux", "XDG_CACHE_HOME", "chosen"),
        ("darwin", "", "home/Library/Caches"),
        ("win32", "LOCALAPPDATA", "chosen"),
    ],
)
def test_the_folder_follows_the_system(tmp_path, monkeypatch, platform, variable, expected):
    environment = dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path / "home"))
    monkeypatch.setattr(os, "environ", {**environment, variable: str(tmp_path / "chosen")})
    monkeypatch.setattr(sys, "platform", platform)
    assert os.path.normpath(caching.user_cache().folder) == str(tmp_path / expected / "diybench")
