"""Single instructions from each encoder, held against real nasm's bytes and Capstone's reading.

With DIYBENCH_EXHAUSTIVE=1, every form gets every combination of registers and far more addresses.
"""

import importlib.util
import itertools
import os
import random
import re
from unittest import mock

import capstone
import pytest
from capstone.x86 import X86_OP_IMM, X86_OP_MEM
from hypothesis import given, settings
from hypothesis import strategies as st

from diybench.compiler.assembler import encoders
from diybench.compiler.assembler.instruction_set import MNEMONICS, forms
from diybench.compiler.assembler.operands import SIZES
from diybench.compiler.assembler.problems import LineError
from diybench.compiler.assembler.registers import REGISTERS
from diybench.compiler.assembler.statements import parse_content
from diybench.compiler.assembler.tokens import tokenize
from support.nasm_objects import nasm_encodings

GENERAL = [name for name, kind in REGISTERS.items() if kind == "r32"]
SIZE_WORDS = {str(bits): word for word, bits in SIZES.items()}
BOUNDARIES = sorted(
    {
        sign * (2**bits + step)
        for bits in (0, 7, 8, 15, 16, 31, 32)
        for step in (-129, -128, -1, 0, 1)
        for sign in (1, -1)
    }
    | {
        0x11,
        0x21,
        0x14131211,
        0x24232221,
    }  # The markers that Keystone is given for numbers.
)
DECODER = capstone.Cs(capstone.CS_ARCH_X86, capstone.CS_MODE_32)
DECODER.detail = True


ENCODERS = ["python", "keystone"] if importlib.util.find_spec("keystone") else ["python"]
ADDRESS_KINDS = [
    f"[{registers}{displacement}]"
    for registers in ("ebx", "esp", "ebp", "esi*4", "eax+edi", "esp+ecx*2", "ebp+edx*8")
    for displacement in ("", "-5", "+0x12345")
] + ["[0x1234]"]


def encoding(line):
    try:
        return parse_content(tokenize(line))[0].data
    except LineError:
        return None


def encodings(lines, encoder):
    caches = encoders.chosen_encoder, encoders.template_of
    try:
        with mock.patch.dict(os.environ, {encoders.VARIABLE: encoder}):
            for cache in caches:
                cache.cache_clear()
            return list(map(encoding, lines))
    finally:
        for cache in caches:
            cache.cache_clear()


def disagreements(lines, folder):
    """Each line on which our encoders differ from each other or nasm, in bytes or in refusing."""
    ours = zip(*(encodings(lines, encoder) for encoder in ENCODERS), strict=True)
    # With st0 on both sides there are two encodings that do the same.
    has_two = re.compile(r"f(add|mul|subr?|divr?) st0, st0").fullmatch
    return [
        (line, codes, nasms)
        for line, codes, nasms in zip(lines, ours, nasm_encodings(lines, folder), strict=True)
        if len(set(codes)) > 1 or (codes[0] != nasms and not has_two(line))
    ]


def address(rng):
    base = rng.choice(GENERAL)
    index = rng.choice([name for name in GENERAL if name != "esp"])
    scaled = f"{index}*{rng.choice([2, 4, 8])}"
    registers = rng.choice([[], [base], [base], [scaled], [base, index], [base, scaled]])
    if len({term[:3] for term in registers}) < len(registers):
        registers = [base]
    displacement = [str(rng.choice(BOUNDARIES))] if rng.random() < 0.8 or not registers else []
    return f"[{'+'.join(registers + displacement)}]"


def operand(rng, word):
    if word == "1" or word in REGISTERS:
        return word
    if word[0] == "m":
        return f"{SIZE_WORDS.get(word[1:], '')} {address(rng)}"
    if word in ("i8", "i16", "i32", "s16", "s32"):
        return str(rng.choice(BOUNDARIES))
    return rng.choice([name for name, kind in REGISTERS.items() if kind == word])


def spelt_out_forms():
    for mnemonic in sorted(MNEMONICS):
        for form in forms(mnemonic):
            for words in itertools.product(*form.operands):
                if len(words) == 3 and words[0] == "x":  # nasm refuses a size on some of these.
                    words = ["m" if word[0] == "m" else word for word in words]
                yield mnemonic, words


def every_form(rng):
    for mnemonic, words in spelt_out_forms():
        yield f"{mnemonic} {', '.join(operand(rng, word) for word in words)}"


def all_addresses(scales):
    indexes = [f"{name}*{scale}" for name in GENERAL if name != "esp" for scale in scales]
    parts = itertools.product(["0", *GENERAL], ["0", *indexes], ["0", "-5", "0x12345"])
    return [f"[{'+'.join(terms)}]" for terms in parts if terms[0] != terms[1][:3] or "0" in terms]


def every_operand(word, addresses):
    if word == "1" or word in REGISTERS:
        return [word]
    if word[0] == "m":
        return [f"{SIZE_WORDS.get(word[1:], '')} {address}" for address in addresses]
    if word[1:].isdigit() and word[0] in "is":
        return ["7" if word in ("i8", "s16", "s32") else "0x1234"]
    return [name for name, kind in REGISTERS.items() if kind == word]


def side_by_side(choices):
    """Every choice for each operand at least once, but not in every combination."""
    for turn in range(max(map(len, choices), default=1)):
        yield [options[(turn + at) % len(options)] for at, options in enumerate(choices)]


@settings(max_examples=2)
@given(seed=st.integers(0, 2**32))
def test_every_form_of_every_instruction_has_nasms_bytes(seed, tmp_path_factory):
    lines = list(every_form(random.Random(seed)))
    assert disagreements(lines, tmp_path_factory.getbasetemp()) == []


def test_every_form_takes_every_register_and_kind_of_address(tmp_path):
    lines, many_addresses = {}, all_addresses([4])
    for mnemonic, words in spelt_out_forms():
        choices = [every_operand(word, ADDRESS_KINDS) for word in words]
        combinations = side_by_side(choices)
        if os.environ.get("DIYBENCH_EXHAUSTIVE"):
            more = side_by_side([every_operand(word, many_addresses) for word in words])
            combinations = [*itertools.product(*choices), *more]
        lines |= dict.fromkeys(f"{mnemonic} {', '.join(chosen)}" for chosen in combinations)
    lines |= dict.fromkeys(f"mov eax, {address}" for address in all_addresses([1, 2, 4, 8]))
    print(len(lines), "instructions")
    assert disagreements(list(lines), tmp_path) == []


def test_capstone_reads_every_form_as_one_instruction():
    for line in every_form(random.Random(1)):
        code = encoding(line)
        sizes = [decoded.size for decoded in DECODER.disasm(code, 0)]
        assert sizes in ([len(code)], [1, len(code) - 1] if code[0] == 0x9B else None), line


@given(
    st.sampled_from(["add", "or", "adc", "sbb", "and", "sub", "xor", "cmp", "mov", "test"]),
    st.sampled_from([("byte", 8), ("word", 16), ("dword", 32)]),
    st.sampled_from(GENERAL),
    st.sampled_from(BOUNDARIES) | st.integers(-(2**31), 2**32 - 1),
    st.sampled_from(BOUNDARIES) | st.integers(-(2**31), 2**32 - 1),
)
@settings(max_examples=400)
def test_capstone_reads_back_what_was_written(mnemonic, size, base, displacement, immediate):
    word, bits = size
    code = encoding(f"{mnemonic} {word} [{base}+{displacement}], {immediate}")
    (decoded,) = DECODER.disasm(code, 0)
    memory, number = decoded.operands
    assert (decoded.mnemonic, memory.type, number.type) == (mnemonic, X86_OP_MEM, X86_OP_IMM)
    assert (decoded.reg_name(memory.mem.base), memory.size * 8) == (base, bits)
    assert (memory.mem.disp - displacement) % 2**32 == 0
    assert (number.imm - immediate) % 2**bits == 0


def test_immediates_at_every_boundary(tmp_path):
    starts = ["push", "push dword", "push word", "push byte", "push strict dword", "ret", "int"]
    starts += [
        f"{mnemonic} {target},"
        for mnemonic in ("add", "cmp", "mov", "test", "shl", "imul")
        for target in ("al", "bl", "ax", "bx", "eax", "ebx", "word [ebx]", "dword [ebx]")
    ]
    numbers = [*BOUNDARIES, *range(0xFF7F, 0x10001, 7)]
    lines = [f"{start} {number}" for start in starts for number in numbers]
    assert disagreements(lines, tmp_path) == []


def test_operands_are_accepted_and_refused_as_nasm_does(tmp_path):
    operands = ["al", "cl", "ax", "eax", "ecx", "fs", "st0", "st3", "xmm2", "[ebx]", "[0x1234]"]
    operands += [f"{size} [ebx]" for size in SIZES]
    operands += ["1", "5", "200", "byte 1", "byte 200", "word 300", "dword 5", "strict dword 5"]
    mnemonics = "add mov test xchg imul shl bt movzx cmovz lea push pop inc sete fld fistp fsubr"
    mnemonics += " fdivp nop fcomp fxch fstsw movsd movd cvtsi2sd pxor"
    lines = [
        f"{mnemonic} {', '.join(chosen)}"
        for mnemonic in mnemonics.split()
        for count in {len(form.operands) for form in forms(mnemonic)} - {3}
        for chosen in itertools.product(operands, repeat=count)
    ]
    assert disagreements(lines, tmp_path) == []


def test_addresses_are_encoded_and_refused_as_nasm_does(tmp_path):
    terms = ["eax", "esp", "ebp", "eax*2", "3*ebp", "ecx*4", "esp*2", "eax*9", "ebx*6"]
    addresses = ["+".join(pair) for pair in itertools.product([*terms, "0"], repeat=2)]
    addresses += ["eax-ebx", "-eax", "eax+ebx+ecx", "2*(eax+4)", "(esi+edi)", "eax*ebx", "al"]
    addresses += ["byte eax", "dword eax+1", "nosplit eax*2", "es:edi", "fs:0", "eax+ebx-eax"]
    addresses += ["eax+ebx*1", "ebx*1"]
    lines = [f"mov eax, [{terms}{offset}]" for terms in addresses for offset in ("", "+4")]
    assert disagreements(lines, tmp_path) == []


@pytest.mark.parametrize(
    "lines",
    [
        "mov eax, 010 | mov eax, 10 | push dword 12 | push 0xffff | mov eax, 0ffH | mov al, 'c'",
        "mov eax, [ebp+-4] | mov eax, [ebp + (-8)] | add esp, byte 8 | mov [edi], byte 0",
        "imul dword eax, [esp] | push dword eax | MOV EAX, DWORD [EBX] | mov eax, 8[ebp]",
        "faddp st1 | fsubp st1 | fsubrp st1 | fdivrp st1 | fsub to st2 | fdivr to st2 | ffree st1",
        "rep movsd | repne scasb | REPE CMPSB | rep stosw | lock inc dword [eax] | rep | rep ret",
        "mov eax, es:[edi] | lock add word [fs:eax], 1 | fs lodsb | fstcw [es:eax] | lea eax, 8",
    ],
)
def test_spellings_that_keystone_alone_gets_wrong(lines, tmp_path):
    lines = lines.split(" | ")
    assert None not in map(encoding, lines)
    assert disagreements(lines, tmp_path) == []
