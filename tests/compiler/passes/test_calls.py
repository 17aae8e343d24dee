"""Inlining, tail calls and dead functions, and what faults report after them."""

import pytest

import diybench
from diybench.compiler.source import Source
from support.ir_interpreter import run
from support.ir_text import parse
from support.passes import TIDY, after, code, counted_loop, loop_ops, main, ops

CALL = "%r = i32 call $f(%x, %y)"


def function(body, name="f"):
    return f"function i32 ${name}(i32 %n, i32 %m) {{; @entry; {body}; }};"


def recursive(step):
    return function(f"""%stop = i32 le %n, 0; branch %stop, @base, @step
        @base; return %m
        @step; %less = i32 add %n, -1; {step}; return %r""")


def long_function(size):
    return function("call $observe(%n);" * size + "return %m")


def calling(definitions):
    return main(f"{CALL}; return %r", definitions)


def test_an_inlined_function_with_two_returns_gives_a_phi():
    callee = function("branch %n, @a, @b; @a; return %m; @b; return 7")
    module = after(calling(callee), "inline", "dead-functions")
    assert [f.name for f in module.functions] == ["main"]
    assert code(module)[-2:] == ["phi @a %y, @b 7", "return %r"]


@pytest.mark.parametrize(
    ("text", "is_inlined"),
    [
        (calling(long_function(100)), True),
        (calling("export " + long_function(40)), False),
        (counted_loop(CALL, data="export " + long_function(40)), True),
        (calling(function("%p = i32 alloca %n, 4; return 0")), False),
        (main("%r = i32 call $f(%x, %y, 1); return %r", long_function(1)), False),
    ],
    ids=["called once", "large", "large in a loop", "reserves", "wrong arguments"],
)
def test_what_is_inlined(text, is_inlined):
    assert any(line.startswith("call $f") for line in code(after(text, "inline"))) != is_inlined


def test_a_recursion_is_unrolled_and_keeps_its_whole_backtrace():
    text = calling(recursive("%a = i32 call $f(%less, %m); %r = i32 div %a, %m"))
    module = after(text, "recursive-inlining", *TIDY, xs=range(10))
    assert ops(module, "f").count("div") > ops(module, "f").count("call") == 1
    assert run(module, args=(9, 0)).backtrace == run(parse(text), args=(9, 0)).backtrace


def test_a_recursion_that_branches_makes_no_call_for_a_base_case():
    step = "%a = i32 call $f(%less, 1); %b = i32 call $f(%less, %m); %r = i32 div %a, %b"
    text = calling(recursive("call $observe(%n);" * 60 + step))
    module = after(text, "recursive-inlining", *TIDY)
    assert ops(module, "f").count("branch") == 3
    assert run(module, args=(3, 0)).backtrace == run(parse(text), args=(3, 0)).backtrace


def test_functions_that_call_each_other_become_one_loop():
    text = calling(
        recursive("%r = i32 call $g(%less, 1)")
        + function("%r = i32 call $f(%n, 2); return %r", "g")
    )
    module = after(text, "inline", "dead-functions", *TIDY, "tail-recursion")
    assert [ops(module, f.name).count("call") for f in module.functions] == [0, 1]


def test_a_file_with_no_public_function_keeps_them_all():
    module = after(long_function(1).replace(";", "\n"), "dead-functions", xs=())
    assert [f.name for f in module.functions] == ["f"]


def test_a_function_whose_address_is_kept_is_not_dead():
    unused = function("%r = i32 call $h(%n, %m); return %r", "h")
    text = main(
        "store $to, $g; return 0",
        f"data .data $to = {{ $f }}; {long_function(1)} {function('return 0', 'g')} {unused}",
    )
    assert [f.name for f in after(text, "dead-functions").functions] == ["f", "g", "main"]


@pytest.mark.parametrize(
    ("step", "calls"),
    [
        ("%r = i32 call $f(%less, %n)", 0),
        ("%a = i32 call $f(%less, 1); %b = i32 call $f(%less, %m); %r = i32 add %a, %b", 1),
        ("%a = i32 call $f(%less, 2); %b = i32 call $f(%less, %m); %r = i32 mul %b, %a", 1),
        ("%a = i32 call $f(%less, 1); %b = i32 call $f(%less, %m); %r = i32 sub %a, %b", 2),
        ("%a = i32 call $f(%less, 1); %b = i32 call $f(%less, %m); %r = i32 add %b, %b", 2),
        ("%a = i32 call $f(%less, %m); %r = i32 mul %n, %a", 1),
        ("%r = i32 call $f(%less, %m); %u = i32 div 1, %m", 1),
        ("%p = i32 alloca 1, 4; %r = i32 call $f(%less, 0)", 1),
    ],
)
def test_which_self_calls_become_a_loop(step, calls):
    module = after(calling(recursive(step)), "tail-recursion", "accumulator-recursion")
    assert ops(module, "f").count("call") == calls
    assert bool(loop_ops(module, "f")) == (calls < step.count("call"))


def test_a_lone_recursive_call_keeps_nothing_for_afterwards():
    text = calling(recursive("%a = i32 call $f(%less, %m); %r = i32 mul %n, %a"))
    assert code(after(text, "accumulator-recursion"), "f")[-2:] == [
        "call $f(%less, %m, %2)",
        "return %a",
    ]


def test_an_exported_function_keeps_its_parameters():
    step = "%a = i32 call $f(%less, 1); %r = i32 add %n, %a"
    text = main("%r = i32 call $f(%x, 1); return %r", "export " + recursive(step))
    assert code(after(text, "dead-arguments", "accumulator-recursion"), "f") == code(
        parse(text), "f"
    )


@pytest.mark.parametrize(
    ("first", "again", "left"), [("7", "%m", 1), ("7", "7", 1), ("7", "8", 2), ("%y", "%m", 2)]
)
def test_a_parameter_with_one_value_becomes_a_constant(first, again, left):
    callee = recursive(f"%r = i32 call $f(%less, {again})")
    module = after(main(f"%r = i32 call $f(%x, {first}); return %r", callee), "dead-arguments")
    assert len(module.functions[0].parameters) == left


def test_a_parameter_that_is_only_passed_on_goes():
    callee = recursive("%r = i32 call $f(%less, %m)").replace("return %m", "return %n")
    assert code(after(calling(callee), "dead-arguments"))[0] == "call $f(%x)"


def test_a_recursion_with_no_base_case_is_left_to_overflow():
    text = calling(function("call $observe(1); jump @on; @on; %r = i32 call $f(%n, %m); return %r"))
    assert code(after(text, "tail-recursion", "recursive-inlining", xs=()), "f") == code(
        parse(text), "f"
    )


def frames(text, level):
    stop = diybench.run(Source("p.diy", text), level=level).stop
    return [
        (frame.function, frame.location.line)
        for run_of_frames in stop.backtrace
        for frame in run_of_frames.frames * run_of_frames.repeats
    ][:-1]


@pytest.mark.parametrize("level", [0, 1, 2])
def test_a_fault_names_every_call_around_it(level):
    text = """integer share(integer total, integer parts) {
          share := total / parts
        };
        integer down(integer n, integer parts) {
          if n = 0 then down := share(10, parts)
          else down := 1 + down(n - 1, parts)
        };
        integer begin(integer parts) { begin := down(9, parts); };
        public integer entry(integer argc) {
          entry := begin(argc - 1)
        };"""
    assert frames(text, level) == [
        ("share", 2),
        ("down", 5),
        *[("down", 6)] * 9,
        ("begin", 8),
        ("entry", 10),
    ]


@pytest.mark.parametrize("call", ["f(n + 1)", "1 + f(n + 1)"])
def test_runaway_recursion_overflows_the_stack(call):
    text = f"integer f(integer n) {{ f := {call}; }};\npublic integer entry() {{ entry := f(0); }};"
    assert "stack overflow" in diybench.run(Source("p.diy", text)).stop.message
