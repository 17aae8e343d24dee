"""The passes over branches and loops."""

import pytest

from diybench.compiler.analysis.loops import loops_of
from diybench.compiler.passes import optimise
from support.ir_interpreter import run
from support.ir_text import parse
from support.passes import TIDY, after, code, counted_loop, loop_ops, main, ops

ARRAY = "data .data $array = { " + ", ".join(map(str, range(64))) + " }"
WHILE = main("""jump @test
    @test; %i = i32 phi @entry 0, @body %next; %square = i32 mul %i, %i
    %more = i32 lt %square, %x; branch %more, @body, @done
    @body; call $observe(%square); %next = i32 add %i, 1; jump @test
    @done; return %square""")


def names(module):
    return [block.name for block in module.functions[0].blocks]


def test_empty_arms_and_straight_runs_fold_into_one_block():
    text = main("""branch %x, @outer, @end
        @outer; branch %y, @inner, @join
        @inner; jump @join
        @join; jump @end
        @end; return %x""")
    assert code(after(text, "simplify-cfg")) == ["return %x"]


def test_an_empty_arm_that_chooses_a_value_stays():
    text = main("""branch %x, @a, @b
        @a; jump @end
        @b; jump @end
        @end; %r = i32 phi @a 1, @b 2; return %r""")
    assert ops(after(text, "simplify-cfg")) == ["branch", "jump", "phi", "return"]


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize(
    "text",
    [
        main("jump @a; @a; jump @b; @b; jump @a"),
        main("jump @a; @a; branch %x, @a, @b; @b; return 0"),
        counted_loop("").replace("lt %next, %y", "le %next, 2147483647"),
    ],
)
def test_an_endless_loop_stays_endless(text, level):
    module = parse(text)
    optimise(module, level, verify=True)
    with pytest.raises(TimeoutError):
        run(module, args=(1, 1), max_steps=1000)


def test_a_flag_that_was_just_set_is_not_tested():
    text = main("""branch %x, @yes, @no
        @yes; call $observe(1); jump @join
        @no; call $observe(2); jump @join
        @join; %flag = i32 phi @yes 5, @no 0; %sum = i32 add %flag, %y; jump @test
        @test; %big = i32 gt %flag, 3; branch %big, @a, @b
        @a; return %sum
        @b; return 0""")
    assert ops(after(text, "jump-threading", *TIDY)).count("branch") == 1


def test_threading_gives_no_loop_a_second_entry():
    text = WHILE.replace("lt %square, %x", "lt %square, 9")
    assert code(after(text, "jump-threading")) == code(after(text))


def test_a_rotated_loop_tests_at_the_bottom():
    module = after(WHILE, "loop-rotation", *TIDY)
    assert loop_ops(module) == ["phi", "phi", "call", "add", "mul", "lt", "branch"]


def test_a_loop_that_tests_at_the_bottom_is_not_rotated():
    text = counted_loop("%same = i32 eq %i, %x; branch %same, @done, @go; @go")
    assert code(after(text, "loop-rotation")) == code(after(text))


def test_an_invariant_exit_test_leaves_the_loop():
    text = counted_loop("""%same = i32 eq %i, 2; branch %same, @done, @on
        @on; %small = i32 lt %x, 2; branch %small, @done, @go; @go; call $observe(%i)""")
    module = after(text, "loop-rotation", "simplify", "value-range-propagation", *TIDY)
    assert loop_ops(after(text)).count("branch") == 3 and loop_ops(module).count("branch") == 2


def test_a_loop_that_ends_with_two_tests_is_bounded_by_both():
    text = main("""branch %x, @sign, @done
        @sign; %below = i32 lt %x, 0; branch %below, @done, @ahead; @ahead; jump @loop
        @loop; %n = i32 phi @ahead %x, @latch %next; %positive = i32 gt %n, 0
        call $observe(%positive); %next = i32 add %n, -2; branch %next, @latch, @done
        @latch; %past = i32 lt %next, 0; branch %past, @done, @loop
        @done; return 0""")
    assert "call $observe(1)" in code(after(text, "value-range-propagation", "simplify"))


def test_a_rotated_loop_stays_apart_from_the_loop_that_opens_it():
    text = main("""jump @test
        @test; %i = i32 phi @entry 0, @latch %next; %more = i32 lt %i, %x; branch %more, @in, @done
        @in; %again = i32 phi @test %y, @in 0; call $observe(%i); branch %again, @in, @latch
        @latch; %next = i32 add %i, 1; jump @test
        @done; return 0""")
    (function,) = after(text, "loop-rotation", *TIDY).functions
    assert [loop.depth for loop in loops_of(function).inner_first] == [2, 1]


@pytest.mark.parametrize(
    ("body", "op", "moves"),
    [
        ("branch %i, @on, @latch; @on; %v = i32 mul %x, %y; call $observe(%v)", "mul", True),
        ("%v = i32 div %y, %x; call $observe(%v)", "div", True),
        ("%v = i32 load %x", "load", True),
        ("%v = i32 mul %x, %i", "mul", False),
        ("call $observe(%i); %v = i32 div %y, %x", "div", False),
        ("%u = i32 udiv 1, %i; %v = i32 load %x", "load", False),
        ("%u = i32 load.u8 %i; %v = i32 load %x", "load", False),
        ("branch %x, @on, @latch; @on; %v = i32 div %y, %x", "div", False),
        ("%v = i32 load $array; %w = i32 add %v, 1; store $array, %w", "load", False),
        ("%v = i32 load $array; call $observe(%v)", "load", False),
    ],
)
def test_hoisting(body, op, moves):
    assert (
        op not in loop_ops(after(counted_loop(body, data=ARRAY), "loop-invariant-code-motion"))
    ) == moves


def test_a_load_overtakes_an_access_of_its_own_line():
    body = "%u = i32 load.u8 %i # line 7; %v = i32 load %x"
    assert "load" not in loop_ops(after(counted_loop(body), "loop-invariant-code-motion"))


def test_an_invariant_leaves_every_loop_that_it_can():
    inner = """jump @inner; @inner; %v = i32 mul %x, %y; %w = i32 xor %v, %i
        branch 0, @inner, @out; @out"""
    module = after(counted_loop(inner), "loop-invariant-code-motion")
    loops = loops_of(module.functions[0])
    depths = {
        i.op.value: loops.depth(b) for b in module.functions[0].blocks for i in b.instructions
    }
    assert (depths["mul"], depths["xor"]) == (0, 1)


def indexing(index):
    element = "%bytes = i32 mul %index, 4; %p = i32 add $array, %bytes; %v = i32 load %p"
    return counted_loop(f"{index}; {element}; call $observe(%v)", data=ARRAY)


def test_the_fixed_part_of_an_index_moves_into_the_base():
    text = indexing("%near = i32 add %i, %x; %index = i32 add %near, 3")
    found = code(after(text, "strength-reduction", *TIDY))
    start = found.index("phi @entry 0, @loop %next")
    assert found[start + 1 : start + 5] == ["mul %i, 4", "add %3, %2", "add %4, 12", "load %5"]


@pytest.mark.parametrize(
    "index", ["%row = i32 mul %i, %y; %index = i32 add %row, 2", "%index = i32 sub 9, %i"]
)
def test_a_pointer_steps_where_no_addressing_mode_can(index):
    found = loop_ops(after(indexing(index), "strength-reduction", *TIDY))
    assert found.count("phi") == 2
    assert not {"mul", "sub"} & set(found)


def test_layout_keeps_a_loop_whole_and_puts_failures_last():
    text = main("""jump @loop
        @done; return 0
        @latch; branch %y, @done, @loop
        @fail; unreachable
        @early; call $observe(1); jump @done
        @check; branch 1, @latch, @fail
        @loop; branch %x, @early, @check""")
    order = names(after(text, "block-layout", ys=[1]))
    assert order == ["entry", "loop", "check", "latch", "early", "done", "fail"]


def test_layout_moves_a_test_that_is_still_at_the_top():
    assert names(after(WHILE, "block-layout")) == ["entry", "body", "test", "done"]
