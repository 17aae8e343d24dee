"""`.vm` files: what the conformance cases cannot say about them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diybench.api import programs as api
from diybench.compiler.diagnostics import CompileError
from diybench.compiler.source import Source


def vm(text):
    return Source("p.vm", text.replace("; ", "\n"))


def problems(text):
    return [(each.line, each.message) for each in api.check(vm(text))]


def test_a_listing_from_progz_needs_no_stack_pointer_and_no_kinds():
    text = "Int v[3]; Int i; func f { v[i] = i; } HICODE $(i < 3) { call f; i = i + 1; } KTHKBYE"
    listing = api.compile(Source("p.progz", text), emit="vm")
    ir = api.compile(vm(listing), emit="ir", level=0)
    assert "vm.values" in ir
    assert "vm.height" not in ir
    assert "vm.kinds" not in ir


def test_a_fault_names_the_line_of_its_instruction_and_of_each_call():
    source = vm("pusha halve; call; stop; halve: pushi 1; pushi 0; div; writei; return")
    frames = [frame for run in api.run(source, level=0).stop.backtrace for frame in run.frames]
    assert [(frame.function, frame.location.line) for frame in frames[:2]] == [
        ("halve", 6),
        ("entry", 2),
    ]


def test_a_declared_array_is_checked_against_its_own_length():
    result = api.run(vm("pushn 2; pushi 9; start; pushgp; pushi 0; padd; pushi 2; loadn; stop"))
    assert result[:3] == (2, b"", b"p.vm:8: index 2 is out of range: the array has 2 elements\n")


def test_each_bad_line_is_reported_and_nothing_else():
    assert problems("pushi; psuhi 1; top: add 3; jump nowhere; 12; jz top; pushs text") == [
        (1, "expected an integer after `pushi`"),
        (2, "unknown instruction `psuhi`"),
        (3, "`add` takes no operand"),
        (4, "`nowhere` is not declared"),
        (5, "expected an instruction, found `12`"),
        (7, "expected a string after `pushs`, found `text`"),
    ]


def test_a_misuse_of_the_stack_is_not_blamed_on_the_blocks_after_it():
    assert problems("writei; a: pushi 1; writei; b: pushi 2; writei; stop") == [
        (1, "`writei` needs more values than the stack holds")
    ]


@pytest.mark.parametrize("text", ["", "// nothing", "label:"])
def test_a_file_needs_an_instruction(text):
    assert problems(text) == [(1, "the file has no instructions")]


def test_a_long_file_is_not_taken_for_one_long_statement():
    assert problems("nop; " * 51_000) == []


def test_subroutines_that_all_run_into_each_other_are_refused():
    calls = "".join(f"pusha f{number}; call; " for number in range(600))
    bodies = "".join(f"f{number}: nop; " for number in range(600))
    ((_, message),) = problems(f"{calls}stop; {bodies}return")
    assert "subroutines share" in message


class Stuck(Exception):
    pass


def interpret(steps):
    """The output and status of a program that only jumps to its next step. An address is a list."""
    stack, output = [], ""

    def pop(kind=object):
        if not stack or not isinstance(stack[-1], kind):
            raise Stuck
        return stack.pop()

    def cell(number):
        if not 0 <= number < len(stack):
            raise Stuck
        return number

    try:
        for step in steps:
            match step.split():
                case ["pushi", number]:
                    stack.append(int(number))
                case ["pushs", text]:
                    stack.append(text.strip('"'))
                case ["pushn", count]:
                    stack += [0] * int(count)
                case ["pushgp"]:
                    stack.append([0])
                case ["pushg", number]:
                    stack.append(stack[cell(int(number))])
                case ["storeg", number]:
                    stack[cell(int(number))] = pop()
                case ["padd"]:
                    stack.append([pop(int) + pop(list)[0]])
                case ["loadn"]:
                    stack.append(stack[cell(pop(int) + pop(list)[0])])
                case ["storen"]:
                    stack[cell(pop(int) + pop(list)[0])] = pop()
                case ["sub"]:
                    stack.append(-pop(int) + pop(int))
                case ["writei"]:
                    output += str(pop(int))
                case ["writes"]:
                    output += pop(str)
    except Stuck:
        return output, 2
    return output, 0


STEPS = st.sampled_from(
    [
        *(f"{name} {number}" for name in ("pushi", "pushg", "storeg") for number in range(3)),
        *("pushn 2", 'pushs "s"', "pushgp", "padd", "loadn", "storen", "sub", "writei", "writes"),
        *("pushgp; pushi 1; loadn", "pushgp; pushi 2; pushg 0; storen", "label"),
    ]
)
# Both leave 0, 2, 7 on the stack, but only after the first does the compiler know its height.
OPENINGS = [
    "pushi 0; pushi 2; pushi 7",
    "pushi 2; go: pushg 0; jz on; pushi 2; pushg 0; pushi 1; sub; storeg 0; jump go; "
    "on: pushi 7; storeg 2",
]


@settings(max_examples=60)
@given(st.sampled_from(OPENINGS), st.lists(STEPS, min_size=12, max_size=30))
def test_the_compiled_stack_behaves_like_a_list(opening, drawn):
    # Steps that would stop the program are passed over, but for the last.
    steps = OPENINGS[0].split("; ")
    for step in drawn[:-1]:
        if interpret([*steps, *step.split("; ")])[1] == 0:
            steps += step.split("; ")
    steps += ["pushg 1", "writei", *drawn[-1].split("; ")]
    lines = [f"l{index}: nop" if step == "label" else step for index, step in enumerate(steps)]
    output, status = interpret(steps)
    try:
        result = api.run(vm("; ".join([opening, "start", *lines[3:]])))
    except CompileError:
        assert status == 2
    else:
        assert (result.stdout.decode(), result.status) == (output, status)
