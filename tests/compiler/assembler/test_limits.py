"""Huge, endless and damaged input is assembled or refused, and never ends in a traceback."""

import random
import re

import pytest

from diybench.compiler.assembler import budget
from diybench.compiler.assembler.problems import MAX_DIAGNOSTICS
from diybench.compiler.diagnostics import AssemblyError, LinkError
from diybench.compiler.linker import link
from support.guest import object_file
from support.nasm_samples import SAMPLES


def numbered(template, count):
    return "".join(template.format(n=n, next=n + 1) + "\n" for n in range(count))


PAST_A_LIMIT = {
    "times": "times 1000000000000 nop",
    "times of addresses": "here: times 10000000 dd here",
    "reserved": "section .bss\nresq 1 << 40",
    "reserved in data": "section .data\nresb 100000000",
    "reserved in many lines": "section .bss\n" + "resb 100000000\n" * 11,
    "common": "common huge 1 << 50",
    "rep": "%rep 1000000000\nnop\n%endrep",
    "empty rep": "%rep 1000000000\n%endrep",
    "nested rep": "%rep 2\n" * 100 + "%endrep\n" * 100,
    "doubling defines": numbered("%define d{n} d{next} d{next}", 60) + "db d0",
    "doubling arguments": "%define f(x) x x x x x x x x\ndb " + "f(" * 30 + ")" * 30,
    "doubling text": "%define x y\n%rep 100\n%xdefine x x x\n%endrep",
    "doubling macros": numbered("%macro m{n} 1\nm{next} %1%1%1%1\n%endmacro", 60) + "m0 x",
    "deep defines": numbered("%define d{n} d{next}", 2000) + "db d0",
    "deep macros": numbered("%macro m{n} 0\nm{next}\n%endmacro", 2000) + "m0",
    "lines": "nop\n" * 1_000_001,
    "operands": "here: dd " + "here," * 1_000_001,
    "repeated operands": "here:\n%rep 2000\ndd " + "here," * 1000 + "\n%endrep",
    "local labels of a long one": "x" * 4080 + numbered(".l{n}:", 17_000).replace(".l0", ""),
    "sections": numbered("section s{n}", 50_001),
    "aligned sections": numbered("section s{n} align=65536\ndb 1", 1025),
    "long name": "x" * 5000 + ":",
    "long float": "dq 1." + "0" * 100_000,
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit_the_error_states_it(name):
    with pytest.raises(AssemblyError, match=r"test\.asm:\d+:\d+: error: .* the limit of \d+"):
        object_file(PAST_A_LIMIT[name])


def test_plain_numbers_are_not_counted_as_operands(monkeypatch):
    monkeypatch.setattr(budget, "MAX_ITEMS", 1)
    assert object_file("db 1, -2,0x3 ; three\n").sections[0].size == 3


def test_a_file_that_includes_itself(tmp_path):
    path = tmp_path / "self.asm"
    path.write_text('%include "self.asm"')
    with pytest.raises(AssemblyError, match="nest deeper than the limit"):
        object_file(path.read_text(), str(path))


def test_a_size_that_depends_on_itself():
    with pytest.raises(AssemblyError, match=r":2:.*never settles"):
        object_file("align 4\nstart: times 1 - (end - start) nop\nend:")


def test_only_the_first_errors_are_reported():
    with pytest.raises(AssemblyError) as raised:
        object_file("mov eax\n" * 10_000)
    assert len(raised.value.diagnostics) == MAX_DIAGNOSTICS + 1


@pytest.mark.parametrize(
    "text",
    [
        "dw " + "+".join("1" * 5000),
        "dw " + "(" * 5000 + "5000" + ")" * 5000,
        "dw " + "-" * 5000 + "5000",
        "%if 1\n" * 5000 + "dw 5000\n" + "%endif\n" * 5000,
        "c0 equ 0\n" + numbered("c{next} equ c{n} + 1", 5000) + "dw c5000",
    ],
    ids=["sum", "brackets", "signs", "conditions", "constants"],
)
def test_depth_alone_is_no_trouble(text):
    assert object_file(text).sections[0].data == (5000).to_bytes(2, "little")


def test_a_chain_of_branches_that_each_push_the_last_out_of_reach():
    text = numbered("jmp l{next}\nl{n}: times 125 nop", 2000) + "times 3 nop\nl2000:"
    code = object_file(text).sections[0].data
    assert code[:130] == b"\xe9" + (130).to_bytes(4, "little") + b"\x90" * 125
    assert len(code) == 2000 * 130 + 3


def damaged(text, vocabulary, rng):
    words = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(words))
        words[at : at + rng.randint(0, 2)] = rng.choices(vocabulary, k=rng.randint(0, 2))
    return "".join(words)


def test_damaged_files_are_assembled_or_refused(count=2500, seed=1):
    rng = random.Random(seed)
    texts = list(SAMPLES.values())
    vocabulary = sorted({*re.findall(r"%?\w+|\S", "".join(texts)), *"\0²٣\ufeff\f"})
    vocabulary += [" ", "\n", ",", ":"] * 40
    refused = 0
    for _ in range(count):
        text = damaged(rng.choice(texts).replace("1000000", "10"), vocabulary, rng)
        try:
            link([object_file(f"{text}\nsection .text\nglobal _start\n_start: ret")])
        except AssemblyError as error:
            assert error.diagnostics[0].line, text
            refused += 1
        except LinkError:
            pass
    assert count / 2 < refused < count
