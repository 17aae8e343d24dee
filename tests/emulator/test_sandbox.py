"""The guest sees only its own files, and cannot get out of a shared folder."""

import os
import re

import pytest

from diybench.emulator.linux.errors import Errno
from diybench.emulator.linux.filesystem import host
from diybench.emulator.outcome import LoadError
from support.emulation import GUESTS, portable_image, run
from support.tools import posix_only, symlink

_SCENARIOS = re.findall(r"SCENARIO\((\w+)", (GUESTS / "escapes.c").read_text())
WAYS_OUT = _SCENARIOS[: _SCENARIOS.index("set_id")]


def guest(*args, **settings):
    return run(portable_image("escapes"), *map(str, args), **settings)


@pytest.fixture
def shared(tmp_path):
    folder, outside = tmp_path / "inside", tmp_path / "outside"
    folder.mkdir()
    outside.mkdir()
    (outside / "secret").write_text("secret")
    (outside / "secret").chmod(0o755)
    return folder


def surroundings(shared):
    found = {"mode": shared.stat().st_mode}
    for path in shared.parent.rglob("*"):
        if shared not in (path, *path.parents):
            status = path.stat()
            found[path] = status.st_mode, status.st_size, status.st_nlink, status.st_mtime_ns
    return found


@pytest.mark.parametrize("way", WAYS_OUT)
def test_no_way_leads_out_of_a_shared_folder(way, shared):
    outside = shared.parent / "outside"
    if "link" in way:
        symlink(os.path.join("..", "outside"), shared / "relative")
        symlink(outside, shared / "absolute")
        symlink(outside / "secret", shared / "to_secret")
        symlink(outside / "fresh", shared / "to_nothing")
    before = surroundings(shared)
    done = guest(way, outside, directory=str(shared))
    assert done.outcome.status == 0
    assert done.values and max(done.values) < 0
    assert surroundings(shared) == before


def test_the_attempts_do_succeed_where_the_folder_is_shared(shared):
    done = guest("absolute_path", "outside", directory=str(shared.parent))
    assert done.values[:2] == [3, 4]
    assert not (shared.parent / "outside" / "secret").exists()


@pytest.mark.parametrize("way", ["relative_link", "absolute_link", "link_moved_upwards"])
def test_links_left_behind_lead_the_host_nowhere(way, shared):
    symlink("inside", shared.parent / "probe")
    guest(way, shared.parent / "outside", directory=str(shared))
    (link,) = (path for path in shared.rglob("*") if path.is_symlink())
    assert shared in link.resolve().parents


@pytest.mark.parametrize("place", ["up", "deep/up"])
def test_no_link_is_left_that_leads_out_through_one_of_the_users(place, shared):
    (shared / "deep").mkdir()
    symlink("..", shared / place)
    assert guest("link_through_a_link", directory=str(shared)).stdout.startswith(
        b"up/outside/secret\n"
    )
    assert (shared / "later").is_symlink() or (shared / "up").is_symlink()
    for name in ("first", "second"):
        assert (shared / name).is_symlink() and not (shared / name).exists()


def test_a_link_stays_live_where_nothing_leads_out(shared):
    (shared / "deep").mkdir()
    (shared / "deep" / "file").write_text("text")
    symlink("deep", shared / "mine")
    guest("plain_link", directory=str(shared))
    assert (shared / "way").read_text() == "text"


@posix_only
def test_set_id_bits_never_reach_the_host(shared):
    guest("set_id", directory=str(shared))
    assert [path.stat().st_mode & 0o7777 for path in shared.iterdir()] == [0o755, 0o755]


@posix_only
def test_a_named_pipe_in_the_folder_cannot_be_opened(shared):
    os.mkfifo(shared / "fifo")
    assert guest("read_named_file", "fifo", directory=str(shared)).values == [-Errno.EBADF]


@pytest.mark.parametrize("name", ["..\\x", "C:x", "NUL", "con.txt", "a:stream", "trailing."])
def test_names_that_are_special_on_windows_are_refused_there(name, shared, monkeypatch):
    if not host.WINDOWS:
        (shared / name).write_text("text")
        assert guest("read_named_file", name, directory=str(shared)).values == [4]
    monkeypatch.setattr(host, "WINDOWS", True)
    assert guest("read_named_file", name, directory=str(shared)).values == [-Errno.EBADF]


def test_the_working_directory_starts_as_an_empty_root():
    done = guest("where")
    assert done.stdout.startswith(b"/\n")
    assert done.values == [2]  # . and ..


def test_a_file_of_the_host_is_not_seen_and_the_warning_names_dir(shared, monkeypatch):
    monkeypatch.chdir(shared)
    (shared / "data.txt").write_text("text")
    hidden = guest("read_named_file", "data.txt")
    (warning,) = hidden.outcome.warnings
    assert b"text" not in hidden.stdout
    assert "data.txt" in warning and "--dir" in warning
    assert guest("read_named_file", "other.txt").outcome.warnings == ()
    seen = guest("read_named_file", "data.txt", directory=".")
    assert b"\ntext\n" in seen.stdout and seen.outcome.warnings == ()


def test_a_file_beyond_the_shared_folder_gets_a_warning_too(shared):
    done = guest("read_named_file", shared.parent / "outside" / "secret", directory=str(shared))
    assert "only the folder shared with --dir" in done.outcome.warnings[0]


def test_a_run_can_bring_files():
    assert b"\ntext\n" in guest("read_named_file", "a/b", files={"./a/b": b"text"}).stdout


@pytest.mark.parametrize("path", ["../a", "/a", "a/", ""])
def test_brought_files_must_be_inside(path):
    with pytest.raises(LoadError, match="not a path inside"):
        guest("where", files={path: b""})


def test_a_missing_folder_cannot_be_shared(tmp_path):
    with pytest.raises(LoadError, match="not a folder"):
        guest("where", directory=str(tmp_path / "missing"))
