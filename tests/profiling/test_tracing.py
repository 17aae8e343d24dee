"""What a trace's records say: registers, flags, memory, calls and system calls."""

import re

import pytest

from diybench.compiler.pipeline import LEVELS, Options, build_files
from diybench.compiler.source import Source
from diybench.emulator.launch import Limits
from diybench.emulator.tracing.records import Entered, Returned, Signalled, SystemCall
from support.guest import call, image_of, program, save_executable, strings
from support.profiling import EXIT, Program, listing
from support.tools import require, run_native

CALLS = """\
public integer strlen(string text)
number half(number x, integer n) { if n = 0 then half := x; else half := half(x / 2, n - 1) + 1; };
integer sum(integer a, integer b, integer c, integer d, integer e) {
  if a = 0 then sum := b + c + d + e; else sum := sum(a - 1, b, c, d, e) * strlen("two")
};
public integer entry(integer argc) {
  entry := sum(argc, -argc, 30 * argc, 400 * argc, 5000 * argc) > half(3.0 * argc, argc)
};
"""


def steps_of(code, data=""):
    return listing(code, data).trace()[1][:-2]


def test_changed_registers_and_flags():
    steps = steps_of("mov eax, -1\nmov eax, -1\nadd eax, 1\nmov ch, 2\nstd\ncmp ecx, 0x201")
    assert [step.registers for step in steps] == [
        *({"eax": 0xFFFFFFFF}, {}, {"eax": 0}, {"ecx": 0x200}, {}, {})
    ]
    assert [step.flags for step in steps] == [
        *({}, {}, {"CF": 1, "PF": 1, "AF": 1, "ZF": 1}, {}, {"DF": 1}, {"ZF": 0, "SF": 1})
    ]


def test_memory_read_and_written():
    code = "add dword [n], -7\nmov al, [n+1]\nmov esi, n\nmov edi, n+4\nmovsw"
    program = listing(code, "n: dd 5, 0")
    n = program.image.segments[-1].address
    add, load, _, _, move, *_ = program.trace()[1]
    assert add.text == "add dword ptr [n], -7"
    assert add.memory == [(False, n, 4, 5), (True, n, 4, 0xFFFFFFFE)]
    assert load.memory == [(False, n + 1, 1, 0xFF)]
    assert move.memory == [(False, n, 2, 0xFFFE), (True, n + 4, 2, 0xFFFE)]


def test_an_access_across_two_pages_is_one_access():
    *_, store, load = steps_of("and esp, -4096\nmov dword [esp-2], 0x11223344\nmov eax, [esp-2]")
    assert [access[2:] for access in (*store.memory, *load.memory)] == [(4, 0x11223344)] * 2


def test_x87_and_sse_registers():
    code = "fld qword [x]\nfld1\nfaddp st1\nfstp qword [x]\nmovsd xmm3, [x]\ncvtsd2ss xmm1, xmm3"
    assert [step.registers for step in steps_of(code, "x: dq -2.25")] == [
        {"st0": -2.25},
        {"st0": 1.0, "st1": -2.25},
        {"st0": -1.25, "st1": None},
        {"st0": None},
        {"xmm3": -1.25},
        {"xmm1": -1.25},
    ]


def test_the_last_step_is_the_one_that_faulted():
    (outcome, _), steps = listing("mov ecx, 9\n.a: loop .a\ndiv ecx").trace(last=2)
    assert [(step.number, step.text) for step in steps] == [
        (10, "loop _start+0x5"),
        (11, "div ecx"),
    ]
    assert steps[-1].address == outcome.stop.address


@pytest.mark.parametrize("ending", ["ret", "hlt"])
def test_calls_under_an_instruction_limit_that_is_not_reached(ending):
    program = listing(f"call f\n{EXIT}\nf: {ending}", limits=Limits(instructions=5000))
    assert program.trace(calls=True)[1][0] == Entered(None, 0, "f", ())


def test_filters_choose_from_the_whole_trace():
    program = listing(f"mov ecx, 5\n.a: call f\nloop .a\n{EXIT}\nf: inc ebx\nadd eax, ebx\nret")
    ending, steps = program.trace()
    in_f = [step for step in steps if step.function == "f"]

    def chosen(**selection):
        same_ending, records = program.trace(**selection)
        assert same_ending == ending
        return [step._replace(op=step.address) for step in records]

    for selection, expected in (
        ({"skip": 4, "limit": 7}, steps[4:11]),
        ({"limit": 0}, []),
        ({"last": 10**30}, steps),
        ({"functions": ("f",)}, in_f),
        ({"functions": ("f",), "skip": 2, "limit": 9, "last": 4}, in_f[7:11]),
    ):
        assert chosen(**selection) == [step._replace(op=step.address) for step in expected]


@pytest.mark.parametrize("level", LEVELS[:2])
def test_calls_show_arguments_and_results(level):
    image = build_files([Source("a.diy", CALLS)], Options(level)).image
    records = Program(image).trace(calls=True)[1]
    entered = [(each.function, *each.arguments) for each in records if isinstance(each, Entered)]
    results = [(each.function, each.result) for each in records if isinstance(each, Returned)]
    assert {("sum", "1", "-1", "30", "400", "5000"), ("strlen", '"two"')} <= set(entered)
    assert {("sum", str(5429 * 3)), ("strlen", "3"), ("half", "2.5")} <= set(results)
    assert {"3.0", "1"} in [set(arguments) for name, *arguments in entered if name == "half"]


def test_functions_that_tail_call_for_ever_do_not_nest():
    code = f"mov eax, 50\ncall a\ncall b\n{EXIT}\na: jmp b\nb: dec eax\njg a\nret"
    records = listing(code).trace(calls=True)[1]
    assert max(record.depth for record in records) == 1
    assert sum(isinstance(each, Entered) for each in records) == len(records) // 2


def test_a_handler_and_a_child_process():
    text = program(
        *(call("_signal", 10, "handler"), call("_getpid"), call("_kill", "eax", 10)),
        *(call("_fork"), call("_exit", 0), "handler: ret"),
    )
    records = Program(image_of(text)).trace(system_calls=True)[1]
    assert [
        (each.pid, each.signal if isinstance(each, Signalled) else each.name) for each in records
    ] == [
        *(
            (None, name)
            for name in ("signal", "getpid", "kill", "SIGUSR1", "sigreturn", "fork", "exit")
        ),
        (101, "exit"),
    ]


def test_system_calls_read_as_in_strace(tmp_path):
    text = program(
        call("_open", "missing", 0),
        call("_open", "name", 0o1102, 0o644),
        call("_write", 3, "odd", 9),
        call("_write", 3, "long", 40),
        call("_lseek", 3, 1, 0),
        call("_read", 3, "buffer", 5),
        call("_write", 3, 0, 1),
        call("_close", 77),
        call("_pipe", "buffer"),
        call("_mkdir", "missing", 0o700),
        data=strings(missing=b"no such", name=b"f", odd=b'a"\\\n\x001\xff\tz', long=b"x" * 40),
    )
    image, log = image_of(text), tmp_path / "log"
    executable = save_executable(image, tmp_path / "program")
    done = run_native(require("strace"), ["-o", log, executable], cwd=tmp_path)
    if done.returncode:
        pytest.skip(f"strace may not trace here: {done.stderr}")
    real = [re.sub(r"\) +=", ") =", line) for line in log.read_text().splitlines()[1:]]
    calls = Program(image).trace(system_calls=True)[1]
    assert all(isinstance(each, SystemCall) for each in calls)
    ours = [f"{each.name}({', '.join(each.arguments)}) = {each.result}" for each in calls]
    assert ours == [line for line in real if not line.startswith(("+++", "[ Process"))]
