"""Seeded random programs give on the real processor what the IR interpreter says they must."""

import re

import pytest

from diybench.compiler.i386 import generate
from diybench.compiler.i386.allocation import liveness
from diybench.compiler.passes import optimise
from support import ir_text, native_ir
from support.ir_generator import random_module
from support.ir_pressure import crowded_module


@pytest.mark.parametrize("seed", range(20))
def test_programs_as_front_ends_write_them(seed):
    module = random_module(seed)
    expected = native_ir.interpreted(module)
    assert native_ir.run(module, 0) == expected
    optimise(module, level := 1 + seed % 2)
    assert native_ir.run(module, level) == expected


@pytest.mark.parametrize("seed", range(30))
def test_programs_with_more_values_than_registers(seed):
    module = crowded_module(seed)
    expected = native_ir.interpreted(module)
    assert native_ir.run(module, 0) == expected
    assert native_ir.run(module, 2) == expected


@pytest.mark.parametrize("seed", range(3))
def test_output_does_not_depend_on_where_objects_lie_in_memory(seed):
    modules = [crowded_module(seed) for _ in range(3)]
    assert len({generate(module, 2) for module in modules}) == 1


def test_floats_fill_every_sse_register_but_the_profilers():
    loads = "".join(f"%v{n} = f64 load $a+{8 * n}\n" for n in range(9))
    stores = "".join(f"store $b+{8 * n}, %v{n}\n" for n in range(9))
    text = generate(ir_text.parse(f"function $f() {{\n@entry\n{loads}{stores}return"), 2)
    assert set(re.findall(r"xmm(\d)", text)) == set("0123456")


@pytest.mark.parametrize("seed", range(4))
def test_liveness_is_the_same_when_solved_in_small_batches(seed, monkeypatch):
    at_once = generate(crowded_module(seed), 2)
    monkeypatch.setattr(liveness, "_BATCH", 3)
    assert generate(crowded_module(seed), 2) == at_once
