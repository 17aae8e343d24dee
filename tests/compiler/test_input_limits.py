"""Below the stated limits nothing overflows Python's stack; past them comes a clear refusal."""

import sys

import pytest

import diybench
from diybench.compiler.languages.common.limits import MAX_NESTING, MAX_STATEMENT_TOKENS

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


def test_the_callers_recursion_limit_is_left_as_it_was():
    before = sys.getrecursionlimit()
    diybench.check(program("printi(n)"))
    assert sys.getrecursionlimit() == before
