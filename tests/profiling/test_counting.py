"""Counts stay exact, and the program behaves the same, whatever it does and however it ends."""

import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diybench.emulator.launch import Limits
from diybench.emulator.profiling import encoding, translation
from diybench.emulator.profiling.contexts import Contexts
from diybench.emulator.profiling.counting import Counting
from support.emulation import c_image
from support.profiling import EXIT, Program, assert_all_agree, by_address, listing

SPIN = "mov esi, 300\n.spin: dec esi\njnz .spin"
TEXT = "text: db 'abcdefgh', 0\nother: db 'abcxefgh', 0\nspace: times 64 db 0\ndb 1"

SCENARIOS = [
    *(("processes", name) for name in ("forking", "handlers", "handled_faults", "alarms")),
    *(("memory", name) for name in ("generated_code", "remapping")),
]

# Each leaves in ebx something that would differ if it could tell that it was being counted.
CURIOUS = {
    "its own address": "call .here\n.here: pop ebx\nsub ebx, .here - 5",
    "a stale return address": "call f\nmov ebx, [esp-4]\njmp done\nf: ret\ndone:",
    "its own code": "mov ebx, [_start + 1]",
    "a computed jump": "mov eax, .a\nadd eax, 5\njmp eax\n.a: mov ebx, 1\nadd ebx, 2",
    "a jump into an instruction": "jmp .a + 1\n.a: mov eax, 0x43434343",
    "a changed return address": "call f\nmov bl, 1\njmp x\nf: add dword [esp], 2\nret\nx:",
    "a return as a jump": "mov ecx, 9\n.a: push .b\nret\n.b: inc ebx\nloop .a",
    "flags across a return": "call f\nadc ebx, 4\njmp x\nf: stc\nret\nx:",
    "flags across branches": "cmp esp, 1\njz .a\njnz .b\n.a: nop\n.b: mov eax, 1\nseta bl",
    "ecx across a call": "mov ecx, f\ncall ecx\nsub ecx, f - 3\nmov ebx, ecx\njmp x\nf: ret\nx:",
    "a return that pops": "push 7\ncall f\njmp x\nf: mov ebx, [esp+4]\nret 4\nx:",
    "a call through the stack": "push f\ncall [esp]\njmp x\nf: mov bl, 3\nret\nx:",
    "a stack of its own": "mov esp, space + 62\ncall f\njmp x\nf: mov bl, 3\nret\nx:",
    "a long jump out": "mov ebp, esp\ncall f\nf: call g\nnop\ng: mov esp, ebp\nmov bl, 3",
    "xmm7": f"mov eax, 5\nmovd xmm7, eax\n{SPIN}\nmovd ebx, xmm7",
    "branches to nowhere": "xor eax, eax\njz .a\n.a: mov ecx, 2\nloop .b\n.b: jmp .c\n.c:",
    "jecxz": "mov ecx, 4\n.a: jecxz .b\ndec ecx\ninc ebx\njmp .a\n.b:",
    "rep of none": "xor ecx, ecx\nrep movsb",
    "rep stosw": "mov edi, space\nmov ecx, 9\ndec eax\nrep stosw\nmov ebx, [space+15]",
    "a long rep": "mov esi, text\nmov edi, space\nmov ecx, 49\nrep movsb\nmov bl, [space+40]",
    "a long repe": "mov esi, space\nmov edi, space+1\nmov ecx, 99\nrepe cmpsb\nmov ebx, ecx",
    "repe cmpsb": "mov esi, text\nmov edi, other\nmov ecx, 8\nrepe cmpsb\nadc ebx, ecx",
    "repe to the end": "mov esi, text\nmov edi, text\nmov ecx, 8\nrepe cmpsb\nsetz bl",
    "repne scasb": "mov edi, text\ndec ecx\nrepne scasb\nsub ebx, ecx",
    "popf": f"call f\njmp x\nf: stc\npushfd\nclc\npopfd\nadc ebx, 1\nret\nx: {SPIN}",
    "code that it changes": """
        mov eax, 125
        mov ebx, _start
        and ebx, -4096
        mov ecx, 4096
        mov edx, 7
        call f
        int 0x80
        mov byte [f + 1], 9
        call f
        jmp x
        f: mov esi, 1
        ret
        x: mov ebx, esi
    """,
}

FAULTS = {
    "a null pointer": "mov eax, [0]",
    "a division by zero": "xor ecx, ecx\ndiv ecx",
    "an illegal instruction": "ud2",
    "no instruction": "db 0x0f, 0x04",
    "a privileged instruction": "hlt",
    "a port": "in al, 1",
    "our own interrupt": f"int {encoding.MISS}",
    "a breakpoint": "int3",
    "a misaligned operand": "mov eax, text + 1\nmovaps xmm0, [eax]",
    "one outside the copy": "pushfd\npopfd\nmov eax, text + 1\nmovaps xmm0, [eax]",
    "a call of null": "xor eax, eax\ncall eax",
    "a call through null": "call [0]",
    "a jump into data": "jmp text",
    "a smashed return address": "mov dword [esp], 0x41414141\nret",
    "a return with no stack": "xor esp, esp\nret",
    "a call with no stack": "mov esp, 8\ncall f",
    "a rep that runs off the end": "mov edi, space + 4000\nmov ecx, 5000\nrep stosb",
    "a write to the code": "mov byte [f], 0",
}


@pytest.mark.parametrize("name", CURIOUS)
def test_a_program_cannot_tell_that_it_is_counted(name):
    (outcome, _), _ = assert_all_agree(listing(CURIOUS[name], TEXT))
    assert outcome.stop is None


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_counted_and_reported_as_in_a_plain_run(name):
    program = listing(f"call f\nf: {SPIN}\ncall g\n{EXIT}\ng: inc ebx\n{FAULTS[name]}\nret", TEXT)
    (outcome, _), _ = assert_all_agree(program)
    assert outcome.stop.kind == "fault"


def test_a_stack_overflow_has_one_call_for_each_word_and_one_that_faults():
    program = listing("and esp, -4096\nf: call f")
    ending, profile = program.profile()
    assert ending == program.run()
    assert profile.instructions == 1 + ((8 << 20) - 4096) // 4 + 1


@pytest.mark.parametrize("limit", [1, 77, *range(1001, 1004), *range(3000, 3028, 2), 21_000])
def test_the_instruction_limit_counts_only_the_program(limit):
    code = ".a: mov eax, f\ncall eax\njmp .a\nf: mov edi, space\nmov ecx, 20\nrep stosb\nret"
    program = listing(code, TEXT, limits=Limits(instructions=limit))
    (outcome, _), profile = assert_all_agree(program)
    assert (outcome.stop.kind, profile.instructions) == ("instructions", limit)


class Finishing(Counting):
    """Keeps the first word of the program's data."""

    def finished(self, machine):
        [self.word] = machine.memory.unpack("<I", machine.image.segments[-1].address)
        super().finished(machine)


@pytest.mark.parametrize("timeout", [0.02, 0.03, 0.04])
def test_counts_at_a_timeout_follow_the_flow_of_the_program(timeout):
    limits = Limits(timeout=timeout)
    code = ".a: call f\njmp .a\nf: inc dword [n]\ntest byte [n], 1\njz .even\nnop\n.even: ret"
    counting = Finishing(limits, Contexts(100))
    (outcome, _), profile = listing(code, "n: dd 0", limits=limits).profile(counting=counting)
    assert outcome.stop.kind == "timeout"
    counts = by_address(profile.code)
    call, jump, inc, test, branch, nop, ret = (
        counts[0x8048000 + n] for n in (0, 5, 7, 13, 20, 22, 23)
    )
    assert call >= inc >= test >= branch >= ret >= jump >= call - 1
    assert branch - 1 <= nop + profile.taken <= branch
    assert inc <= counting.word <= inc + 1


def test_a_counter_goes_past_32_bits():
    ahead = (1 << 32) - 1000

    class Hurried(Counting):
        """Stands for nearly 2**32 more turns of the loop, which would take most of a minute."""

        def called(self, machine, number, arguments):
            if number == 20:
                translator = self._translator
                counters = range(encoding.COUNTERS, translator._free_counter, 4)
                busiest = max(counters, key=lambda counter: -translator._read(counter) % (1 << 32))
                value = (translator._read(busiest) - ahead) % (1 << 32)
                translator._write(busiest, struct.pack("<I", value))

    code = "call f\nmov eax, 20\nint 0x80\ncall f\njmp x\nf: mov esi, 900\nmov edi, .a\n"
    code += ".a: dec esi\njz .b\njmp edi\n.b: ret\nx:"
    _, profile = listing(code).profile(counting=Hurried(Limits(), Contexts(0)))
    [jump] = (each for each in profile.code if each.text == "jmp edi")
    assert jump.instructions == 2 * 899 + ahead


@pytest.mark.parametrize("room", [0, 400, 1500])
def test_a_program_too_large_to_copy_is_stepped_from_there_on(monkeypatch, room):
    monkeypatch.setattr(translation, "_RESERVE", len(encoding.CODE) - room)
    assert_all_agree(listing("call f\n" * 5 + f"{EXIT}\nf: call g\nret\ng: {SPIN}\nret"))


@pytest.mark.parametrize("limit", [None, 10**6])
@pytest.mark.parametrize(("guest", "scenario"), SCENARIOS)
@pytest.mark.sweep
def test_forks_signals_and_mappings(guest, scenario, limit):
    settings = {"limits": Limits(instructions=limit)}
    (outcome, _), _ = assert_all_agree(Program(c_image(guest), (scenario,), b"", settings))
    assert outcome.stop is None


_STATEMENTS = st.sampled_from(
    [
        *("add eax, ebx", "adc ebx, 77", "sub edx, eax", "xor eax, ecx", "inc ecx", "rol ebx, 3"),
        *("cmp eax, edx", "sbb edx, ebx", "lea ecx, [ecx+eax+1]", "setp dl", "imul eax, 5", "cmc"),
        *("call g", "call [pointer]", "mov [space], eax", "rcr edx, 1", "lahf", "shr ecx, 1"),
    ]
)
_JUMPS = st.sampled_from(["jc", "jz", "js", "jo", "jg", "jbe", "jnp", "jmp", "jecxz", "loopne"])
_BLOCKS = st.lists(
    st.tuples(st.lists(_STATEMENTS, max_size=3), _JUMPS, st.integers(0, 5)), min_size=1, max_size=6
)


@settings(max_examples=60)
@given(_BLOCKS)
def test_random_control_flow_keeps_registers_and_flags(blocks):
    # Each block spends fuel without touching the flags or any register but ebp.
    lines = ["mov eax, 0x12345\nmov ebp, table"]
    for number, (statements, jump, target) in enumerate(blocks):
        lines += [f"b{number}: lea ebp, [ebp+4]\ncall [ebp]", *statements]
        lines.append(f"{jump} b{target % len(blocks)}")
    lines.append("jmp b0\ng: xchg eax, edx\nh: ret\nout: pushfd\npushad")
    lines.append("mov eax, 4\nmov ebx, 1\nmov ecx, esp\nmov edx, 36\nint 0x80")
    data = "space: dd 0\npointer: dd g\ntable: times 60 dd h\ndd out"
    (_, output), _ = assert_all_agree(listing("\n".join(lines), data))
    assert len(output) == 36
