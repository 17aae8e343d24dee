"""Expected files as people save them, and the diffs of wrong outputs."""

import pytest

from diybench.conformance.runner.outputs import as_text, diff, readings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso8859-15"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_saved_text_becomes_what_a_program_prints(encoding, line_end):
    assert as_text(f"olá{line_end}€{line_end}".encode(encoding)) == "olá\n€\n".encode()


@pytest.mark.parametrize(
    ("saved", "expected"),
    [
        (b"1\n", (b"1\n",)),
        (b"1\r\n", (b"1\n", b"1\r\n")),
        (b"\xef\xbb\xbf1", (b"1", b"\xef\xbb\xbf1")),
        (b"\xe9", (b"\xe9", b"\xc3\xa9")),
    ],
)
def test_an_input_is_text_first_only_where_an_editor_has_marked_it(saved, expected):
    assert readings(saved) == expected


@pytest.mark.parametrize(
    ("actual", "shown"),
    [
        (b"a b \n", r"+ a·b·\n"),
        (b"a\tb\n", r"+ a\tb\n"),
        (b"a b\r\n", r"+ a·b\r\n"),
        (b"a b", "+ a·b"),
        (b"a\xff\x00\x1b\n", r"+ a\xff\x00\x1b\n"),
        ("a\N{NO-BREAK SPACE}b\n".encode(), r"+ a\u00a0b\n"),
    ],
)
def test_a_diff_shows_what_cannot_be_seen(actual, shown):
    assert diff(b"a b\n", actual) == ("@@ line 1 @@", r"- a·b\n", shown)


def test_a_diff_starts_near_the_first_difference():
    lines = b"".join(b"%d\n" % n for n in range(1, 100_001))
    rows = diff(lines, lines.replace(b"\n50000\n", b"\nx\n"))
    assert rows[:5] == ("@@ line 49998 @@", r"  49998\n", r"  49999\n", r"- 50000\n", r"+ x\n")


def test_a_long_line_is_cut_around_the_difference():
    _, old, new = diff(b"a" * 5000 + b"X" + b"a" * 5000, b"a" * 5000 + b"Y" + b"a" * 5000)
    assert "aXa" in old
    assert "aYa" in new
    assert len(new) < 120


def test_a_diff_of_two_unlike_outputs_is_short():
    assert len(diff(b"a\n" * 100_000, b"b\n" * 100_000)) < 40
