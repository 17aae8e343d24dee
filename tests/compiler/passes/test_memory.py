"""The passes over memory, and what each may assume about aliases."""

import pytest

from support.passes import TIDY, after, code, counted_loop, loop_ops, main, ops

GLOBALS = "data .data $a = { 1 }; data .data $b = { 2 }; data .bss $array = { zero 64 }"
# A pointer into the array that no analysis can trace.
POINTER = "%hidden = i32 xor $array, %x; %p = i32 xor %hidden, %x"
# Reaches $a or $b.
NEIGHBOUR = "%offset = i32 and %x, 4; %p = i32 add $a, %offset"


@pytest.mark.parametrize(
    ("data", "store", "is_constant"),
    [
        (GLOBALS, "store $a, %x", True),
        ("data .rodata $b = { 2 }", "", True),
        ("data .bss $b = { zero 4 }", "", True),
        (GLOBALS, "store $b, %x", False),
        (GLOBALS, "store $a+4, %x", False),
        (GLOBALS, "store.8 $b, %x", False),
        (GLOBALS, f"{NEIGHBOUR}; store %p, 9", False),
        (f"{GLOBALS}; data .data $to = {{ $a }}", "", False),
        (f"export {GLOBALS}", "", False),
    ],
)
def test_a_global_that_nothing_can_change_is_a_constant(data, store, is_constant):
    module = after(main(f"{store}; %r = i32 load $b; return %r", data), "constant-globals")
    assert ("load" not in ops(module)) == is_constant


@pytest.mark.parametrize(
    ("place", "between", "is_reused"),
    [
        ("$b", "store $a, 7", True),
        ("$b", f"{POINTER}; store %p, 7", True),
        ("$array+4", "%p = i32 alloca 2, 4; store %p, 7", True),
        ("$b", f"{NEIGHBOUR}; store %p, 7", False),
        ("$b", "call $observe(0)", False),
        ("$array", f"{POINTER}; store %p, 7", False),
        ("$array+4", "store.8 $array+7, 7", False),
        ("$array+4", "store $array, i64:-1", False),
    ],
)
@pytest.mark.parametrize(
    "shape",
    [
        "{}",
        "branch %y, @side, @join; @side; {}; jump @join; @join",
        """jump @loop; @loop; %again = i32 phi @entry %y, @body 0; branch %again, @body, @join
        @body; {}; jump @loop; @join""",
    ],
    ids=["straight", "branch", "loop"],
)
def test_a_stored_value_is_reused_unless_it_may_be_overwritten(place, between, is_reused, shape):
    body = f"store {place}, %x; {shape.format(between)}; %r = i32 load {place}; return %r"
    assert ("load" not in ops(after(main(body, GLOBALS), "load-elimination"))) == is_reused


def test_a_store_to_one_element_leaves_the_next_known():
    body = "%p = i32 add $array, %y; %q = i32 add %p, 4; store %p, %x; store %q, 7"
    assert "return %x" in code(
        after(main(f"{body}; %r = i32 load %p; return %r", GLOBALS), "load-elimination")
    )


def test_a_chain_of_loads_is_reused_in_one_walk():
    text = main(
        """%p = i32 load $to; %e = i32 add %p, 4; %v = i32 load %e
        %q = i32 load $to; %f = i32 add %q, 4; %w = i32 load %f
        %r = i32 mul %v, %w; return %r""",
        f"{GLOBALS}; data .data $to = {{ $array }}",
    )
    assert ops(after(text, "load-elimination")).count("load") == 2


def test_a_stored_byte_comes_back_cut():
    text = main("store.8 $array, %x; %r = i32 load.s8 $array; return %r", GLOBALS)
    assert "load.s8" not in ops(after(text, "load-elimination", xs=[127, 128, 256, -1]))


def test_an_overwritten_store_goes_unless_it_is_seen_or_may_fault():
    def stores(body):
        return ops(after(main(f"{body}; return 0", GLOBALS), "load-elimination")).count("store")

    assert stores("store $a, 1; store $a, 2") == 1
    assert stores("store $a, 1; call $observe(0); store $a, 2") == 2
    assert stores("store %x, 1; store %x, 2") == 2


COUNT = "%old = i32 load $b; %new = i32 add %old, %i; store $b, %new"
RESULT = "%r = i32 load $b; return %r"


@pytest.mark.parametrize(
    ("before", "also", "is_kept"),
    [
        ("", "", True),
        (POINTER, "store %p, %i", True),
        ("", "call $observe(%i)", False),
        (NEIGHBOUR, "store %p, %i", False),
        (NEIGHBOUR, "%seen = i32 load %p; store $array, %seen", False),
    ],
)
def test_a_global_stays_in_a_register_round_a_loop(before, also, is_kept):
    module = after(counted_loop(f"{COUNT}; {also}", before, RESULT, GLOBALS), "scalar-promotion")
    assert ("load" not in loop_ops(module)) == is_kept


def test_each_exit_writes_a_global_back():
    body = f"{COUNT}; %stop = i32 eq %i, %x; branch %stop, @done, @go; @go"
    assert "store" not in loop_ops(
        after(counted_loop(body, "", RESULT, GLOBALS), "scalar-promotion")
    )


def test_with_a_signal_handler_every_access_stays():
    text = counted_loop(f"%flag = i32 load $a; {COUNT}", "call $_signal(14, 0)", RESULT, GLOBALS)
    module = after(
        text, "scalar-promotion", "load-elimination", "loop-invariant-code-motion", xs=()
    )
    assert loop_ops(module).count("load") == 2
    assert code(module)[-2] == "load $b"


def test_a_constant_reservation_becomes_a_slot():
    text = main("%p = i32 alloca 10, 4; store %p, %x; %r = i32 load %p; return %r")
    (function,) = after(text, "static-alloca", *TIDY).functions
    assert [slot.size for slot in function.slots] == [40]


@pytest.mark.parametrize(
    "text",
    [
        main("%p = i32 alloca -1, 4; return 0"),
        main("%p = i32 alloca 9000000, 4; return 0"),
        main("branch %x, @a, @b; @a; %p = i32 alloca 9000, 4; jump @b; @b; return 0"),
        counted_loop("%p = i32 alloca 1, 4"),
        main("call $f(); %p = i32 alloca 1, 4; return 0", "function $f() {; @entry; return; }"),
    ],
    ids=["negative", "too large", "on one path", "in a loop", "after a call"],
)
def test_other_reservations_stay(text):
    assert "alloca" in ops(after(text, "static-alloca"))
