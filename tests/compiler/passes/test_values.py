"""The passes over values: promotion, simplification, dead code, conditions and division."""

import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from diybench.compiler.analysis.constant_folding import evaluate
from diybench.compiler.ir import Const, Op, Type
from support.ir_interpreter import compute
from support.passes import EDGES, MAXIMUM, MINIMUM, TIDY, after, code, counted_loop, main, ops


def test_a_variable_set_on_one_side_gets_a_phi():
    text = main("""&v = slot 4; store &v, 1; branch %x, @set, @join
        @set; store &v, %y; jump @join
        @join; %r = i32 load &v; return %r""")
    assert code(after(text, "mem2reg"))[-2:] == ["phi @entry 1, @set %y", "return %v"]


def test_a_variable_that_is_not_read_again_gets_no_phi():
    text = main("""&v = slot 4; store &v, 1; branch %x, @set, @join
        @set; store &v, %y; jump @join
        @join; return 0""")
    assert ops(after(text, "mem2reg")) == ["branch", "jump", "return"]


@pytest.mark.parametrize("load", ["load.u8", "load.s8"])
def test_a_promoted_byte_is_cut_to_eight_bits(load):
    text = main(f"&b = slot 1; store.8 &b, %x; %r = i32 {load} &b; return %r")
    assert not after(text, "mem2reg", xs=EDGES).functions[0].slots


@pytest.mark.parametrize("use", ["%p = i32 add &v, 0; store %p, 7", "store.8 &v, 7"])
def test_a_slot_that_is_reached_in_another_way_stays(use):
    text = main(f"&v = slot 4; store &v, %x; {use}; %r = i32 load &v; return %r")
    assert after(text, "mem2reg").functions[0].slots


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("%a = i32 mul 6, 7; %r = i32 copy %a", ["return 42"]),
        ("%r = i32 add 2147483647, 1", ["return -2147483648"]),
        ("%a = i32 add 1, %x; %r = i32 sub %a, 4", ["add %x, -3"]),
        ("%a = i32 mul %x, 3; %r = i32 mul %a, 5", ["mul %x, 15"]),
        ("%a = i32 add %x, %y; %r = i32 sub %a, %x", ["return %y"]),
        ("%a = i32 sub %x, %y; %r = i32 add %y, %a", ["return %x"]),
        ("%a = i32 sub 0, %y; %r = i32 add %x, %a", ["sub %x, %y"]),
        ("%a = i32 mul %x, %y; %b = i32 mul %y, %x; %r = i32 xor %a, %b", ["return 0"]),
        ("%r = i32 lt 3, %x", ["gt %x, 3"]),
        ("%a = i32 lt %x, %y; %r = i32 eq %a, 0", ["ge %x, %y"]),
        ("%a = i32 rem %x, 8; %r = i32 ne %a, 0", ["and %x, 7", "ne %1, 0"]),
        ("%a = i32 rem %x, 2; %r = i32 eq %a, 1", ["and %x, -2147483647", "eq %1, 1"]),
        ("%a = i64 sext %x; %r = i32 ult %a, i64:9", ["ult %x, 9"]),
        ("%a = i64 zext %x; %r = i32 lt %a, i64:4294967295", ["ult %x, -1"]),
        ("%a = i64 zext %x; %r = i32 trunc %a", ["return %x"]),
        (
            "%a = f64 itof %x; %b = f64 div %a, 4.0; %r = i32 ftoi %b",
            ["itof %x", "mul %a, 0.25", "ftoi %b"],
        ),
    ],
)
def test_identities(body, expected):
    found = code(after(main(f"{body}; return %r"), *TIDY, xs=EDGES))
    assert [line for line in found if line != "return %r"] == expected


@pytest.mark.parametrize(
    "body",
    [
        "%a = i32 add %x, 1; %r = i32 gt %a, %x",
        "%a = i32 mul %x, 2; %r = i32 div %a, 2",
        "%r = i32 div %x, -1",
        "%r = i32 rem %x, %x",
        "%r = i32 div 1, 0",
        "%r = i32 div -2147483648, -1",
        "%a = f64 itof %x; %b = f64 div %a, %a; %r = i32 eq %b, %b",
        "%a = f64 itof %x; %b = f64 add %a, 0.0; %c = f64 div %b, 3.0; %r = i32 ftoi %c",
    ],
)
def test_what_only_looks_like_an_identity_stays(body):
    text = main(f"{body}; return %r")
    assert (
        code(after(text, *TIDY, "value-range-propagation", "constant-division", xs=EDGES, ys=[0]))[
            :1
        ]
        == code(after(text))[:1]
    )
    assert ops(after(text, *TIDY)) == ops(after(text))


def test_a_constant_passes_through_a_branch_and_a_phi_in_one_walk():
    text = main("""%c = i32 lt 1, 2; branch %c, @yes, @no
        @yes; jump @join
        @no; call $observe(0); jump @join
        @join; %v = i32 phi @yes 20, @no %x; %r = i32 add %v, 1; return %r""")
    assert code(after(text, "simplify")) == ["jump @yes", "jump @join", "return 21"]


def test_a_value_is_reused_only_where_it_dominates():
    text = main("""%a = i32 mul %x, %y; branch %x, @side, @join
        @side; %b = i32 xor %x, %y; %c = i32 mul %x, %y
        call $observe(%b); call $observe(%c); jump @join
        @join; %d = i32 xor %x, %y; return %d""")
    found = ops(after(text, "simplify"))
    assert (found.count("mul"), found.count("xor")) == (1, 2)


@given(
    st.sampled_from([Op.ADD, Op.SUB, Op.MUL, Op.DIV]),
    st.sampled_from([Type.F32, Type.F64]),
    st.floats(),
    st.floats(),
)
def test_floats_fold_to_what_the_interpreter_computes(op, type, left, right):
    args = [Const(type, left), Const(type, right)]
    expected = compute(op, type, type, [arg.value for arg in args])
    left_to_run_time = math.isnan(expected) or (op is Op.DIV and not args[1].value)
    assert evaluate(op, type, args) == (None if left_to_run_time else Const(type, expected))


def test_dead_code_goes_even_in_a_cycle():
    text = counted_loop("%s = i32 phi @entry 0, @latch %t; %t = i32 mul %s, %x; %q = i32 div %t, 3")
    assert not {"mul", "div"} & set(ops(after(text, "dead-code")))


@pytest.mark.parametrize("unused", ["div %y, %x", "rem %x, -1", "load %x", "alloca %x, 4"])
def test_what_may_fault_is_never_dead(unused):
    assert code(after(main(f"%u = i32 {unused}; return 0"), *TIDY))[0] == unused


@pytest.mark.parametrize(
    ("outer", "inner", "is_settled"),
    [
        ("gt %x, 5", "gt %x, 2", True),
        ("gt %x, 5", "eq %x, 0", True),
        ("lt %x, %y", "ge %y, %x", True),
        ("ult %x, 10", "ge %x, 0", True),
        ("gt %x, 5", "gt %x, 6", False),
        ("lt %x, 10", "ult %x, 10", False),
        ("ult %x, %y", "lt %x, %y", False),
    ],
)
def test_one_test_settles_another(outer, inner, is_settled):
    text = main(f"""%a = i32 {outer}; branch %a, @inner, @out
        @inner; %b = i32 {inner}; return %b
        @out; return -1""")
    assert (
        inner not in code(after(text, "value-range-propagation", xs=EDGES, ys=EDGES))
    ) == is_settled


def test_a_countdown_that_cannot_pass_zero_is_tested_for_zero():
    text = main("""jump @loop
        @loop; %i = i32 phi @entry 5, @loop %next; call $observe(%i)
        %next = i32 add %i, -1; %more = i32 gt %next, 0; branch %more, @loop, @done
        @done; return 0""")
    assert "ne %next, 0" in code(after(text, "value-range-propagation"))
    assert "gt %next, 0" in code(
        after(text.replace("@entry 5", "@entry %x"), "value-range-propagation")
    )


def test_a_counter_needs_no_index_check():
    text = main("""%any = i32 gt %y, 0; branch %any, @loop, @done
        @loop; %i = i32 phi @entry 0, @loop %next; %inside = i32 ult %i, %y; call $observe(%inside)
        %next = i32 add %i, 1; %more = i32 lt %next, %y; branch %more, @loop, @done
        @done; return 0""")
    assert "call $observe(1)" in code(after(text, "value-range-propagation", "simplify"))


def test_a_counter_that_may_wrap_may_be_negative():
    text = main("""jump @loop
        @loop; %i = i32 phi @entry 2147483646, @latch %next
        %below = i32 lt %i, 0; branch %below, @done, @latch
        @latch; %next = i32 add %i, 1; %more = i32 le %next, %y; branch %more, @loop, @done
        @done; return %i""")
    assert "lt %i, 0" in code(after(text, "value-range-propagation", ys=[0, MAXIMUM]))


DIVISORS = [2, 3, 5, 6, 7, 8, 10, 14, 641, 1000003, 2**30, MAXIMUM, -2, -3, -7, -16, MINIMUM]


@pytest.mark.parametrize("op", ["div", "rem", "udiv", "urem"])
@pytest.mark.parametrize("mask", [-1, MAXIMUM, 0xFFF])
def test_division_by_constants(op, mask):
    rng = random.Random(5)
    for divisor in DIVISORS:
        last = MAXIMUM // abs(divisor) * abs(divisor)
        xs = [*EDGES, last, last - 1, -last, 1 - last, rng.randint(MINIMUM, MAXIMUM)]
        text = main(f"%v = i32 and %x, {mask}; %r = i32 {op} %v, {divisor}; return %r")
        assert op not in ops(after(text, "constant-division", *TIDY, xs=xs, ys=[0]))


def test_a_dividend_that_cannot_be_negative_is_just_shifted():
    text = main("""%p = i32 gt %x, 0; branch %p, @half, @out
        @half; %r = i32 div %x, 2; return %r
        @out; return 0""")
    assert code(after(text, "constant-division", *TIDY))[2:4] == ["shr %x, 1", "return %1"]
