"""Functions far larger than Python's stack is deep compile, and run correctly."""

import pytest

from support import ir_text, native_ir

pytestmark = pytest.mark.parametrize("level", [0, 2])
SIZE = 1500


def _run(lines, level):
    start = ["data .data $n = { 1234 }", "export function i32 $main() {", "@entry"]
    text = "\n".join([*start, "%n = i32 load $n", *lines])
    return native_ir.run(ir_text.parse(text), level)


def test_a_long_sum(level):
    terms = (f"%s{n + 1} = i32 add %s{n}, {'%n' if n % 2 else n}" for n in range(SIZE))
    expected = 1234 + SIZE // 2 * 1234 + sum(range(0, SIZE, 2))
    assert _run(["%s0 = i32 copy %n", *terms, f"return %s{SIZE}"], level) == (0, [expected])


def test_many_values_alive_at_once(level):
    products = (f"%p{n} = i32 mul %n, {n + 10}" for n in range(SIZE))
    sums = (f"%s{n + 1} = i32 sub %s{n}, %p{n}" for n in range(SIZE))
    lines = [*products, "call $observe(0)", "%s0 = i32 copy 0", *sums, f"return %s{SIZE}"]
    assert _run(lines, level) == (0, [0, -1234 * sum(range(10, SIZE + 10))])


def test_a_long_chain_of_branches(level):
    lines = []
    for n in range(SIZE):
        lines += [f"jump @b{n}"] * (n == 0)
        lines += [f"@b{n}", f"%c{n} = i32 eq %n, {n}", f"branch %c{n}, @end, @b{n + 1}"]
    choices = ", ".join(f"@b{n} {3 * n}" for n in range(SIZE + 1))
    lines += [f"@b{SIZE}", "jump @end", "@end", f"%r = i32 phi {choices}", "call $observe(%r)"]
    assert _run([*lines, "return %n"], level) == (0, [3702, 1234])


def test_deeply_nested_loops(level):
    depth = 1100
    lines = [line for n in range(depth) for line in (f"jump @head{n}", f"@head{n}")]
    lines += ["call $observe(%n)", "%again = i32 eq %n, 0"]
    for n in reversed(range(depth)):
        lines += [f"branch %again, @head{n}, @after{n}", f"@after{n}"]
    assert _run([*lines, "return %n"], level) == (0, [1234, 1234])


def test_a_long_chain_of_pointers(level):
    loads = (f"%p{n + 1} = i32 load %p{n}" for n in range(SIZE))
    start = ["store $n, $n", "call $observe(0)", "%p0 = i32 load $n"]
    end = [f"%same = i32 eq %p{SIZE}, $n", "return %same"]
    text = [f"{line} # line 1" for line in (*start, *loads, *end)]
    assert _run(text, level) == (0, [0, 1])
