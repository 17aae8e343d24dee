"""A mistyped operator that opens a comment is named, whether or not what is left is valid."""

import pytest

import diybench
from support.deep import program


def remarks(language, body):
    found = diybench.check(program(language, body))
    return [remark for diagnostic in found for remark in (diagnostic, *diagnostic.notes)]


@pytest.mark.parametrize(
    ("language", "opener", "meant", "body"),
    [
        ("diy", "=<", "<=", "if n =< 3 then n := 1\nif n => 5 then n := 2"),
        ("diy", "=<", "<=", "if n =< 3 then n := 1\nif n => -1 then n := 2"),
        ("diy", "=<", "<=", "if n =< 3 then n := 1\n== and so =>\nn := 2"),
        ("diy", "=<", "<=", "if n =< 3 then n := 1\n=< a comment =>"),
        ("diy", "=<", "<=", "do n++; while n =< 3\nn := n => 2"),
        ("diy", "=<", "<=", "n := n =< 3 & n => (0)"),
        ("diy", "=<", "<=", "n := n =< 3"),
        ("diy", "==", "=", "if n == 3\nthen n := 1"),
        ("diy", "==", "=", "n := p[n == 3]"),
        ("diy", "==", "=", "n := n == 3;"),
        ("diy", "==", "=", "do n++; while n == x"),
        ("gorm", "//", "/", "n = n // 2;\nn = 1;"),
        ("gorm", "//", "/", "if (n // 2 > 1) {\n}"),
        ("lisc", "//", "/", "set n n // 2;\nset n 1;"),
        ("progz", "#", "!=", "?(n # 1) {\n}"),
    ],
)
def test_the_opener_is_marked_and_the_operator_given(language, opener, meant, body):
    assert any(
        remark.source_line[remark.column - 1 :].startswith(opener)
        and "comment" in remark.message
        and f"`{meant}`" in remark.help
        for remark in remarks(language, body)
    )


@pytest.mark.parametrize(
    ("language", "body"),
    [
        ("diy", "n := 1 =< n := 2; =>\nn := 3"),
        ("diy", "if n =< is odd; or not => then n := 3"),
        ("diy", "n := n =< old => - 1"),
        ("diy", "n := entry(n =< count =>) == 3"),
        ("diy", "do n++; while n < 3 == loop"),
        ("gorm", "n = f(n // g(n);\n);"),
    ],
)
def test_a_real_comment_draws_no_remark(language, body):
    assert remarks(language, body) == []


def test_prose_is_not_blamed_for_a_missing_semicolon():
    (found,) = remarks("gorm", "n = 2 // the first prime\nn = 3;")
    assert "expected `;`" in found.message
