"""What the back end saves, seen in the code of small diy functions."""

import re

import pytest

from diybench.compiler.pipeline import Options, compile_source
from diybench.compiler.source import Source


def listing(text, level=2):
    """The instructions and labels, with single spaces and no comments."""
    assembly = compile_source(Source("a.diy", text), Options(level)).assembly
    lines = (line.partition(";")[0].split() for line in assembly.partition(".text")[2].split("\n"))
    return [" ".join(words) for words in lines if words and words[0] not in ("%line", "global")]


def innermost_loop(code):
    """From the first backward jump's target to that jump."""
    for end, line in enumerate(code):
        if (label := line.split()[-1] + ":") in code[:end] and line.startswith("j"):
            return [line for line in code[code.index(label) : end + 1] if ":" not in line]
    raise AssertionError("there is no loop")


def mnemonics(code):
    return [line.split()[0] for line in code if not line.endswith(":")]


def test_level_0_keeps_variables_in_an_ebp_frame_and_multiplies_plainly():
    code = listing("public integer f(integer a) { f := a * 5 + 1; };", level=0)
    assert code[1:3] == ["push ebp", "mov ebp, esp"]
    assert "imul eax, [ebp+8], 5" in code
    assert code[-2:] == ["leave", "ret"]


def test_a_leaf_has_no_frame_and_an_lea_does_its_arithmetic():
    code = listing("public integer f(integer a) { f := a * 5 + 1; };")
    assert code[1:] == ["mov eax, [esp+4]", "lea eax, [eax+eax*4+1]", "ret"]


def test_an_element_is_updated_where_it_lies():
    code = listing("public void f(integer *a, integer i) { a[i + 2] := a[i + 2] + 7; };")
    assert re.fullmatch(r"add dword \[e..\+e..\*4\+8\], 7", code[-2])


def test_a_test_of_one_bit_is_fused_with_its_branch():
    code = listing("public void g()\npublic void f(integer a) { if a % 2 = 0 then g(); };")
    assert code[1] == "test dword [esp+4], 1"


def test_bytes_are_compared_in_memory():
    code = listing("public integer f(string a, string b) { if a[0] < b[0] then f := 7; };")
    assert mnemonics(code).count("movzx") == 1


def test_two_branches_share_the_flags_of_a_subtraction():
    code = listing("""public integer f(integer a, integer b) {
        do { f++; a := a - b; if a = 0 then break; } while a >= 0
    };""")
    assert not {"cmp", "test"} & set(mnemonics(code))


def test_an_index_that_is_stepped_on_some_paths_needs_no_copy():
    push = "if v[i] > {0} then v[n++] := i\n"
    code = listing(f"""public integer f(integer *v, integer n) {{
        integer i
        for i in 0 upto 99 do {{ {"".join(map(push.format, range(3)))} }}
        f := n
    }};""")
    assert not [line for line in innermost_loop(code) if re.fullmatch("mov e.., e..", line)]


def test_a_three_way_branch_compares_once():
    code = listing("""public integer f(integer a, integer b) {
        if a = b then f := 5; else if a < b then f := 6; else f := 7
    };""")
    assert mnemonics(code).count("cmp") == 1


def test_a_counter_that_is_used_after_its_step_needs_no_copy():
    code = listing("""public void f(integer *a, integer n) {
        integer i
        do { i := i + 1; a[i - 1] := 0; } while i < n
    };""")
    assert not [line for line in innermost_loop(code) if re.fullmatch(r"mov e.., e..", line)]


def test_a_float_that_must_be_in_a_register_is_loaded_before_the_loop():
    code = listing("public number f(number x) { do x := x * 1.5; while x < 100.0; f := x; };")
    assert "movsd" not in mnemonics(innermost_loop(code))


@pytest.mark.parametrize("export", ["", "public"])
def test_a_base_case_returns_before_the_frame_is_made(export):
    code = listing(f"""public void visit(integer n)
        {export} void walk(integer n) {{ if n > 0 then {{ walk(n - 1); visit(n); walk(n - 2); }} }};
        public void f(integer n) {{ walk(n); }};
    """)
    entry = mnemonics(code[code.index("_walk:") :])
    assert entry.index("jle") < entry.index("push")


def test_values_that_live_across_calls_are_in_registers_for_a_loop_between_them():
    code = listing("""public integer g()
        public integer f() {
            integer a; integer b; integer c
            a := g(); b := g(); c := g()
            do { a := a * b; b := b * c; c := c * a; } while a > 0
            f := g() + a + b + c
        };""")
    assert not [line for line in innermost_loop(code) if "[" in line]


def test_a_value_that_a_loop_does_not_use_is_not_reloaded_after_its_calls():
    code = listing("""public integer g()
        public integer f(integer *p) {
            integer a; integer b; integer c
            a := p[0]; b := p[1]; c := p[2];
            p[3] := a * b * c * a * b * c
            do ; while g()
            f := a * b * c * a * b * c
        };""")
    assert mnemonics(innermost_loop(code)) == ["call", "test", "jne"]


def test_a_chain_of_float_operations_stores_only_its_result_when_registers_run_out():
    names = [f"v{n}" for n in range(9)]
    chains = "".join(f"{v} := ((p[{n}] + 1.5) * 2.5 - 3.5) * 4.5\n" for n, v in enumerate(names))
    code = listing(f"""public void f(number *p) {{
        {"".join(f"number {each};" for each in names)}
        {chains}p[0] := {" * ".join(names)}
    }};""")
    assert sum(line.startswith("movsd [esp") for line in code) <= 3


def test_a_long_else_if_chain_copies_nothing_on_its_ways_out():
    branches = " else ".join(
        f"if k = {n} then {'abc'[n % 3]} := k * {n + 11}\n" for n in range(150)
    )
    code = listing(f"""public integer f(integer k, integer a, integer b, integer c) {{
        {branches}f := a * b * c
    }};""")
    assert mnemonics(code).count("mov") < 20
