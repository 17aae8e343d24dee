"""The IR's printer, its verifier, and the analyses of control flow."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from diybench.compiler.analysis.dominators import dominators_of
from diybench.compiler.analysis.loops import loops_of
from diybench.compiler.ir.printer import format_module
from diybench.compiler.ir.verifier import VerifyError, verify
from diybench.compiler.passes import dead_code, optimise
from diybench.compiler.passes.interface import cleanup_pass
from diybench.compiler.passes.utils.editing import end_with_jump, remove_unreachable
from support.ir_generator import random_module
from support.ir_text import parse
from support.passes import main

DIAMOND = "branch %x, @side, @join; @side; %v = i32 add %x, 1; jump @join; @join"


@pytest.mark.parametrize("seed", range(5))
def test_printed_text_reads_back_the_same(seed):
    text = format_module(random_module(seed))
    assert format_module(parse(text)) == text


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ("%v = i32 add %x, 1", "no terminator"),
        ("return 0; return 1", "a terminator before the block's end"),
        ("branch %x, @a, @a; @a; return 0", "2 distinct targets"),
        ("jump @entry", "a jump to the entry"),
        ("return 0; @lost; return 1", "cannot be reached"),
        ("%x = i32 add %y, 1; return 0", "defined twice"),
        ("return %nothing", "never defined"),
        ("%v = i32 add %v, 1; return 0", "does not dominate"),
        (f"{DIAMOND}; return %v", "does not dominate"),
        (f"{DIAMOND}; %p = i32 phi @entry %v, @side %v; return 0", "does not dominate"),
        (f"{DIAMOND}; %p = i32 phi @side %v; return 0", "one operand for each predecessor"),
        ("jump @a; @a; call $f(); %p = i32 phi @entry 0; return 0", "a phi after"),
        ("%v = i32 add %x, 1.0; return 0", "wrong types"),
        ("%v = i64 shl i64:1, i64:1; return 0", "wrong types"),
        ("return", "wrong types"),
        ("%v = i32 call $main(1); return 0", "wrong number of operands"),
        ("%v = i32 alloca 1, %x; return 0", "not a constant"),
    ],
)
def test_the_verifier_rejects(body, problem):
    with pytest.raises(VerifyError, match=problem):
        verify(parse(main(body)))


def test_the_verifier_rejects_a_name_defined_twice():
    with pytest.raises(VerifyError, match="main is defined 2 times"):
        verify(parse(main("return 0", "data .data $main = { 0 }")))


def test_the_pass_that_broke_the_rules_is_named(monkeypatch):
    broken = cleanup_pass(lambda function: function.blocks[0].instructions.pop(0))
    monkeypatch.setattr(dead_code, "run", broken)
    with pytest.raises(VerifyError, match=r"after dead-code: \$main, @entry: an operand is never"):
        optimise(parse(main("%v = i32 add %x, 1; return %v")), 1, verify=True)


@st.composite
def graphs(draw):
    count = draw(st.integers(1, 10))
    lines = ["jump @b0"]
    for number in range(count):
        targets = draw(st.lists(st.integers(0, count - 1), max_size=2, unique=True))
        ending = ("return 0", "jump @b{}", "branch %x, @b{}, @b{}")[len(targets)]
        lines += (f"@b{number}", ending.format(*targets))
    (function,) = parse(main(";".join(lines))).functions
    remove_unreachable(function)
    return function


def reached(start, avoided):
    found = [start] if start is not avoided else []
    for block in found:
        found += (each for each in block.successors if each is not avoided and each not in found)
    return found


@given(graphs())
def test_a_block_dominates_what_cannot_be_reached_without_it(function):
    dominators = dominators_of(function)
    for above in function.blocks:
        rest = reached(function.blocks[0], above)
        assert all(dominators.dominates(above, b) == (b not in rest) for b in function.blocks)


@given(graphs())
def test_a_loop_is_what_reaches_a_latch_without_the_header(function):
    loops = loops_of(function)
    for loop in loops.inner_first:
        inside = {b for b in function.blocks if set(reached(b, loop.header)) & set(loop.latches)}
        assert set(loop.blocks) == {loop.header, *inside}


def test_an_analysis_lasts_until_an_edge_changes():
    (function,) = parse(main(f"{DIAMOND}; return 0")).functions
    entry, side, join = function.blocks
    assert dominators_of(function) is dominators_of(function)
    end_with_jump(entry, side)
    assert dominators_of(function).parent[join] is side
