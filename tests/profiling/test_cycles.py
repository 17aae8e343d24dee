"""Cycle totals of small listings, against sums of the counts in the tables' public sources."""

from pathlib import Path

import pytest
from capstone import CS_ARCH_X86, CS_MODE_32, Cs

from diybench.emulator import cycles
from diybench.emulator.cycles.forms import components
from diybench.emulator.cycles.model import CycleModel
from support.guest import image_of
from support.profiling import listing

DATA = "word_: dd 6\nreal: dq 1.5\ntext: db 'abcd'\nother: db 'abxd'\nspace: times 400 db 0"
EXIT = {"386": 2 + 99, "486": 1 + 71}
M_OF_EXIT = 2  # mov eax, 1: an opcode and an immediate.

# The code, then its cycles on the 80386 with an 80387, then on the i486.
LISTINGS = {
    "moves": ("mov eax, 1\nmov ecx, eax\nmov edx, [word_]\nmov [word_], edx", 2 + 2 + 4 + 2, 4),
    "arithmetic": ("add eax, 1\nadd eax, [word_]\nadd [word_], eax", 2 + 6 + 7, 1 + 2 + 3),
    "comparisons": ("cmp eax, [word_]\ncmp [word_], eax\ntest [word_], eax", 6 + 5 + 5, 2 + 2 + 2),
    "the stack": ("push eax\npush 1\npush dword [word_]\npop eax", 2 + 2 + 5 + 4, 1 + 1 + 4 + 1),
    "addresses": ("lea eax, [ecx+4]\nlea eax, [ecx+edx*2]", 2 + 2, 1 + 2),
    "shifts": ("shl eax, 1\nshl eax, 3\nsar eax, cl\nshr dword [word_], 2", 9 + 7, 3 + 2 + 3 + 4),
    "widening": ("movzx eax, al\nmovsx eax, byte [text]\ncdq", 3 + 6 + 2, 3 + 3 + 3),
    "division": (
        "inc ecx\nidiv ecx\ndiv dword [word_]\ndiv cl",
        2 + 43 + 41 + 14,
        1 + 43 + 40 + 16,
    ),
    # The middles of 9-38 and 9-14, and of 13-42 and 13-18.
    "multiplication": ("imul eax, ecx\nimul eax, ecx, 10", 24 + 12, 28 + 16),
    # dec ecx is one component.
    "a loop": ("mov ecx, 3\n.a: dec ecx\njnz .a", 2 + 3 * 2 + 2 * (7 + 1) + 3, 1 + 3 + 2 * 3 + 1),
    # mov eax, [esp+4] is four: opcode, ModR/M, SIB and displacement. jmp is two.
    "a call": (
        "call f\njmp x\nf: mov eax, [esp+4]\nret\nx:",
        (7 + 4) + 4 + (10 + 2) + (7 + M_OF_EXIT),
        3 + 1 + 5 + 3,
    ),
    "an indirect jump": ("push .a\njmp [esp]\n.a:", 2 + 10 + M_OF_EXIT, 1 + 5),
    "rep movs": (
        "mov esi, space\nmov edi, space\nmov ecx, 100\nrep movsd",
        6 + 5 + 4 * 100,
        3 + 12 + 3 * 100,
    ),
    "rep of none": ("rep stosb", 5, 5),
    "repe cmps, which stops at the third": (
        "mov esi, text\nmov edi, other\nmov ecx, 4\nrepe cmpsb",
        6 + 5 + 9 * 3,
        3 + 7 + 7 * 3,
    ),
    "x87": ("fld qword [real]\nfdiv qword [real]\nfstp qword [real]", 25 + 94 + 45, 3 + 73 + 8),
    "the same in SSE2": (
        "movsd xmm0, [real]\ndivsd xmm0, [real]\nmovsd [real], xmm0",
        25 + 94 + 45,
        3 + 73 + 8,
    ),
}


@pytest.mark.parametrize("name", LISTINGS)
def test_a_listing_costs_the_sum_of_its_instructions(name):
    code, *sums = LISTINGS[name]
    for cpu, expected in zip(("386", "486"), sums, strict=True):
        (outcome, _), profile = listing(code, DATA).profile(cpu)
        assert (outcome.stop, profile.unmodelled) == (None, {})
        assert profile.cycles == expected + EXIT[cpu]


def test_an_instruction_with_no_entry_is_reported_and_not_charged():
    program = listing("bswap eax\nbswap eax\ncmove eax, ecx\npaddd xmm0, xmm1")
    profile = program.profile("386")[1]
    assert (profile.unmodelled, profile.cycles) == (
        {"bswap": 2, "cmove": 1, "paddd": 1},
        EXIT["386"],
    )
    assert program.profile("486")[1].unmodelled == {"cmove": 1, "paddd": 1}


def test_components_agree_with_capstone_on_the_whole_library():
    names = ("printd", "atod", "printi", "readln", "strcmp", "open")
    image = image_of(
        "global _entry\n_entry:\n" + "".join(f"extern _{n}\ncall _{n}\n" for n in names)
    )
    capstone = Cs(CS_ARCH_X86, CS_MODE_32)
    capstone.detail = True
    instructions = list(capstone.disasm(image.segments[0].data, 0))
    assert len(instructions) > 300
    for each in instructions:
        displacement = each.disp_offset and (each.imm_offset or each.size) - each.disp_offset
        expected = (
            each.size - displacement - each.imm_size + bool(displacement) + bool(each.imm_size)
        )
        assert components(bytes(each.bytes)) == expected, (each.mnemonic, each.op_str)


@pytest.mark.parametrize("cpu", cycles.CPUS)
def test_every_row_of_the_tables_can_be_reached_and_read(cpu):
    examples = {"r": "eax", "r8": "al", "r16": "ax", "r32": "eax", "s": "ds", "x": "xmm0"}
    examples |= {"m": "[eax]", "mx": "[eax + ecx]", "i": "0x1000", "i8": "5", "*": ""}
    for word, bits in {"byte": 8, "word": 16, "dword": 32, "qword": 64, "xword": 80}.items():
        examples[f"m{bits}"] = f"{word} ptr [eax]"
    model, missing = CycleModel(cpu), set()
    for table in Path(cycles.__file__).parent.glob("*.tsv"):
        lines = table.read_text().splitlines()
        for mnemonics, forms, *_ in [line.split("\t") for line in lines if line[0] != "#"][1:]:
            for mnemonic in mnemonics.split():
                for form in forms.split():
                    operands = ", ".join(examples.get(kind, kind) for kind in form.split(","))
                    if model.timing(mnemonic, operands) is None:
                        missing.add(mnemonic)
    assert missing == ({"bswap", "xadd", "cmpxchg"} if cpu == "386" else set())
