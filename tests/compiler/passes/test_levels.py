"""The whole optimiser: every level behaves alike, on random programs and on awkward shapes."""

import os
import subprocess
import sys

import pytest

import diybench
from diybench.compiler.analysis import cfg
from diybench.compiler.ir.printer import format_module
from diybench.compiler.passes import current_name, mem2reg, optimise, pass_names
from diybench.compiler.pipeline import lower_source
from diybench.compiler.source import Source
from support import native_ir
from support.cli import diybench as cli
from support.ir_generator import random_module
from support.ir_interpreter import run
from support.passes import behaviour
from support.tools import ROOT

SEEDS = int(os.environ.get("DIYBENCH_RANDOM_PROGRAMS", "120"))
KERNELS = sorted((ROOT / "benchmarks" / "kernels").glob("*.diy"))


def optimised(seed, level, **options):
    module = random_module(seed)
    optimise(module, level, **options)
    return module


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.sweep
def test_random_programs_behave_as_before(level):
    for seed in range(SEEDS if level == 2 else SEEDS // 3):
        assert behaviour(optimised(seed, level, verify=True)) == behaviour(random_module(seed)), (
            seed
        )


def test_random_programs_behave_as_before_on_the_processor():
    for seed in range(SEEDS // 6):
        expected = native_ir.as_run(run(random_module(seed)))
        assert native_ir.run(optimised(seed, 2), 2) == expected, seed


@pytest.mark.parametrize("source", KERNELS, ids=lambda path: path.stem)
def test_kernels_verify_and_print_the_same(source):
    optimise(lower_source(Source.read(source))[0], 2, verify=True)
    plain, best = (diybench.run(source, args=["4"], level=level) for level in (0, 2))
    assert (best.status, best.stdout) == (0, plain.stdout)


def test_the_same_program_always_gives_the_same_code():
    texts = [format_module(optimised(seed, 2)) for seed in [*range(8)] * 2]
    assert texts[:8] == texts[8:]


def test_stopping_after_a_pass():
    assert pass_names(0) == ["lower"]
    assert len(set(pass_names(2))) == len(pass_names(2)) > len(pass_names(1))
    assert format_module(optimised(1, 2, stop_after="lower")) == format_module(random_module(1))
    promoted, simplified = (
        format_module(optimised(1, 2, stop_after=name)) for name in ("mem2reg", "simplify")
    )
    assert len(format_module(random_module(1))) > len(promoted) > len(simplified)
    with pytest.raises(ValueError, match="-O1 has no pass named 'inline'"):
        optimised(1, 1, stop_after="inline")


RELEASED_NAMES = {
    1: "lower promote constants simplify dead-code branches reservations rotate jump-threading "
    "loads simplify-2 division conditions hoist simplify-3 branches-2 dead-code-2 layout",
    2: "lower promote constants simplify dead-code branches reservations tail-calls inline "
    "dead-functions tail-calls-2 arguments accumulate unroll-recursion promote-2 simplify-2 "
    "dead-code-2 branches-2 rotate narrow globals jump-threading loads simplify-3 division "
    "conditions hoist addresses simplify-4 branches-3 dead-code-3 layout",
}


@pytest.mark.parametrize("level", RELEASED_NAMES)
def test_the_released_names_of_passes_are_aliases(level):
    assert set(map(current_name, RELEASED_NAMES[level].split())) <= set(pass_names(level))
    old, new, earlier = (
        format_module(optimised(1, level, stop_after=name))
        for name in ("rotate", "loop-rotation", "simplify")
    )
    assert old == new != earlier


@pytest.mark.parametrize("name", ["promote-2", "narrow", "hoist"])
def test_the_command_takes_the_released_names(name):
    shown = cli("compile", ROOT / "examples" / "fib.diy", "--after", name)
    assert shown.status == 0 and "function i32 $_fib" in shown.text


def entry(body, before=""):
    return f"{before}\npublic integer entry(integer n) {{\ninteger i\n{body}\n}};\n"


CHAIN = "".join(
    f"integer f{k + 1}(integer n) {{ f{k + 1} := f{k}(n) + 1; }};\n" for k in range(1100)
)
SHAPES = {
    "else-if chain": (
        entry("else ".join(f"if n = {k} then entry := {k + 6}\n" for k in range(1100, 0, -1))),
        7,
    ),
    "nested loops": (entry("do { entry++;\n" * 200 + "} while entry < n\n" * 200), 200),
    "call chain": (
        entry("entry := f1100(n) - 1000", "integer f0(integer n) { f0 := n; };\n" + CHAIN),
        101,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_no_pass_recurses_on_the_size_of_the_program(shape):
    text, expected = SHAPES[shape]
    module, _ = lower_source(Source("p.diy", text))
    optimise(module, 2)
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(10_000)  # For the interpreter.
    try:
        assert run(module, "_entry", [1]).value == expected
    finally:
        sys.setrecursionlimit(limit)


def test_a_huge_function_is_not_optimised_and_works_with_those_that_are(monkeypatch, tmp_path):
    monkeypatch.setattr(cfg, "_MOST_INSTRUCTIONS", 60)
    steps = "total := total + less(n, 2)\n" * 20
    text = f"""integer less(integer a, integer b) {{ less := a - b; }};
        integer huge(integer n, integer unused) {{\ninteger total\n{steps}huge := total\n}};
        {entry("entry := huge(n + 4, 0) + huge(n + 2, 0)")}"""
    module, _ = lower_source(Source("p.diy", text))
    optimise(module, 2, verify=True)
    assert {f.name: bool(f.slots) for f in module.functions} == {
        "_less": False,
        "_huge": True,
        "_entry": False,
    }
    (tmp_path / "p.diy").write_text(text)
    assert diybench.run(tmp_path / "p.diy").status == 20 * (5 - 2) + 20 * (3 - 2)


def test_only_the_most_used_variables_are_promoted_past_the_budget_for_phis(monkeypatch):
    monkeypatch.setattr(mem2reg, "_MOST_PHIS", 2)
    text = entry("i := 3\nif n > 0 then i := i * i + i\nentry := i")
    module, _ = lower_source(Source("p.diy", text))
    optimise(module, 1, verify=True)
    assert [slot.name for slot in module.functions[0].slots] == ["n", "entry"]
    assert run(module, "_entry", [1]).value == 12


def test_hello_world_loads_no_pass_for_loops():
    script = "import sys, diybench; diybench.compile(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, ROOT / "examples" / "hello.diy"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    passes = {
        name.rpartition(".")[2] for name in loaded if ".passes." in name and ".utils" not in name
    }
    assert passes == {"interface", "mem2reg", "simplify", "simplify_cfg", "dead_code"}
