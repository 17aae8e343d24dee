"""Below the stated limits nothing overflows Python's stack; past them comes a clear refusal."""

import gc
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import diybench
from diybench.compiler.languages.common.limits import (
    MAX_NESTING,
    MAX_STATEMENT_TOKENS,
    MAX_WARNINGS,
)
from diybench.conformance.fuzz import syntax
from diybench.conformance.reference import trees
from support import deep

DEEP = MAX_NESTING - 10


def program(body):
    header = "public void printi(integer i)\npublic integer entry(integer n) {\n"
    return diybench.Source("big.diy", f"{header}{body}\n}};\n")


def else_if_chain(branches):
    return " else ".join(f"if n + 1233 = {k} then printi({3 * k});" for k in range(branches))


# `n` is argc, which is 1.
LARGE = {
    "long sum": (f"printi({' + '.join(['n'] * 5000)})", 5000),
    "long conjunction": (f"printi({' & '.join(['n'] * 2000)})", 1),
    "else-if chain": (else_if_chain(2000), 3 * 1234),
    "parentheses": (f"printi({'(n + ' * DEEP}n{')' * DEEP})", DEEP + 1),
    "prefixes": (f"printi({'- ' * DEEP}n)", (-1) ** DEEP),
    "blocks": (f"{'{' * DEEP} printi(n); {'}' * DEEP}", 1),
    "loops": (f"{'do ' * 300} printi(n); {'while n = 0; ' * 300}", 1),
}


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("shape", LARGE)
@pytest.mark.sweep
def test_large_programs_run(shape, level):
    body, value = LARGE[shape]
    assert diybench.run(program(body), level=level).stdout == str(value).encode()


@pytest.mark.parametrize(
    "body",
    [
        f"{'if (b) {' * 450} return 7; {'}' * 450}",
        f"while (true) {{ {'{' * 900} return 7; {'}' * 900} }}",
        f"if ({' && '.join(['b'] * 3000)}) {{ return 7; }}",
    ],
    ids=["ifs", "blocks", "conjunction"],
)
def test_the_front_end_that_neo_gorm_and_lisc_share_goes_as_deep(body):
    source = diybench.Source("big.gorm", f"fn i32 main() {{ bool b = true; {body} return 0; }}")
    assert diybench.run(source).status == 7


@pytest.mark.parametrize("form", ["tokens", "ast", "ir"])
def test_a_tall_tree_can_be_listed(form):
    listing = diybench.compile(program(LARGE["long sum"][0]), emit=form, level=0)
    assert listing.count("\n") > 5000


@pytest.mark.parametrize(
    ("body", "limit"),
    [
        ("(" * 2000 + "n" + ")" * 2000, MAX_NESTING),
        ("{" * 20_000, MAX_NESTING),
        ("if n then " * 2000 + ";", MAX_NESTING),
        ("- " * 2000 + "n", MAX_NESTING),
        (" + ".join(["n"] * 30_000), MAX_STATEMENT_TOKENS),
    ],
    ids=["parentheses", "blocks", "ifs", "prefixes", "sum"],
)
def test_past_a_limit_the_error_names_it(body, limit):
    (found,) = diybench.check(program(body))
    assert f"limit of {limit:,}" in found.message


CHAINS, NESTS = deep.chains(400), deep.nests(400)


@pytest.mark.parametrize("shape", CHAINS)
def test_a_chain_is_walked_without_recursion(shape, monkeypatch):
    monkeypatch.delattr(threading, "Thread")  # Recursion would need a second stack.
    assert diybench.check(deep.program(*CHAINS[shape])) == ()


def from_depth(frames, call):
    return from_depth(frames - 1, call) if frames else call()


@pytest.mark.parametrize("shape", NESTS)
def test_deep_nesting_compiles_from_deep_inside_a_thread(shape):
    source = deep.program(*NESTS[shape])
    with ThreadPoolExecutor() as pool:
        found = pool.submit(from_depth, 900, lambda: diybench.check(source)).result()
    assert found == ()


def test_the_fuzzer_rebuilds_and_compares_a_tall_tree():
    file = syntax.read(deep.program(*deep.chains(2000)["diy sum"]))
    copy = trees.rewritten(file, lambda node: node)
    assert copy is not file and copy == file and hash(copy) == hash(file)


def test_a_build_changes_nothing_in_the_callers_process(monkeypatch):
    for name in ("disable", "enable", "freeze", "set_threshold"):
        monkeypatch.delattr(gc, name)
    monkeypatch.delattr(sys, "setrecursionlimit")
    monkeypatch.delattr(threading, "stack_size")
    try:
        result = diybench.run(program(LARGE["blocks"][0]))
    finally:
        monkeypatch.undo()
    assert result.stdout == b"1"


LONG = {
    "diy": "n := n + 1\n",
    "gorm": "n = v[n];\n",
    "lisc": "echo s << n;\n",
    "progz": "n = v[n];\n",
    "vm": "pushg 0\nwritei\n",
}


@pytest.mark.parametrize("language", LONG)
@pytest.mark.parametrize(
    ("limit", "name"),
    [("languages.common.scanner.MAX_TOKENS", "tokens"), ("ir.builder.MAX_MODULE_SIZE", "IR")],
)
def test_a_file_that_is_too_long_is_refused_by_name(language, limit, name, monkeypatch):
    monkeypatch.setattr(f"diybench.compiler.{limit}", 300)
    body = LONG[language] * 200
    is_vm = language == "vm"
    source = diybench.Source("a.vm", f"pushi 1\n{body}") if is_vm else deep.program(language, body)
    (found,) = diybench.check(source)
    assert "the limit of" in found.message and name in found.message
    assert 3 < found.line < 400


def test_warnings_are_limited_and_share_their_line():
    *shown, last = diybench.check(program("n = 1; " * 2 * MAX_WARNINGS))
    assert len(shown) == MAX_WARNINGS and "limit" in last.message
    assert shown[0].source_line is shown[-1].source_line
