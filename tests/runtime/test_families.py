"""Assembly as other courses' compilers write it: for RTS, for pburg's library and for libc."""

import pytest

from support.cli import diybench
from support.guest import Ran, call, emulate, image_of, program, save_executable, strings
from support.tools import require, run_native

PRINT_EAX = call("printi", "eax") + "\n" + call("printsp", 1)
CONVERT = "fld qword [value]\nfistp dword [real]"


@pytest.fixture(params=["built", "emulated"])
def run(request, tmp_path):
    def run(text, stdin=b"", args=()):
        if request.param == "emulated":
            return emulate(image_of(text), stdin, args)
        done = run_native(save_executable(image_of(text), tmp_path / "program"), args, stdin)
        return Ran(done.returncode, done.stdout)

    return run


def starting_at(entry, *steps, data=""):
    return program(*steps, data=data).replace("_entry", entry)


def test_rts_rounds_to_nearest_and_the_pburg_family_truncates(run):
    for routine, printed in (("printi", b"7"), ("_printi", b"6")):
        text = starting_at("_main", CONVERT, call(routine, "[real]"), data="value: dq 6.75")
        assert run(text) == (0, printed)


@pytest.mark.parametrize("entry", ["_main", "main"])
def test_the_entry_function_gets_the_arguments_and_gives_the_status(run, entry):
    text = f"""global {entry}
    {entry}: mov eax, [esp+8]
        mov eax, [eax+4]
        movzx eax, byte [eax]
        add eax, [esp+4]
        ret"""
    assert run(text, args=["A", "B"]) == (ord("A") + 3, b"")


def test_the_routines_that_only_rts_has(run):
    steps = [
        *(call("fprints", 1, "text"), call("prints", 0), call("fprints", 1, 0)),
        *(call("freadb", 0), PRINT_EAX, call("readi"), PRINT_EAX, call("freadb", 0), PRINT_EAX),
        *(call("itoa", -305, "buffer", 16), "sub eax, buffer", PRINT_EAX),
        *(call("prints", "buffer+11"), call("printd", 1.5e100), call("println")),
        *(call("end"), "extern _end\nsub eax, _end", PRINT_EAX),
        *(call("sys_write", 1, "text", 2), PRINT_EAX),
        "extern sys_close, errno\npush 99\ncall sys_close\npop ecx\nadc eax, 100",
        *(PRINT_EAX, call("printi", "[errno]")),
    ]
    text = starting_at("_main", *steps, data=strings(text=b"ok "))
    assert run(text, b"A12") == (0, b"ok 65 12 0 11 -3051.5E100\n0 ok2 110 9")


@pytest.mark.parametrize("misalignment", [0, 1, 4, 10])
def test_libc_works_from_any_start_and_preserves_registers(run, misalignment):
    steps = [
        f"extern stdout\nsub esp, {misalignment}",
        call("scanf", "input", "number", "real", "buffer"),
        call("qsort", "buffer", 4, 1, "compare"),
        call("printf", "output", "[number]", "[real]", "[real+4]", "buffer", -1, -1),
        *(call("calloc", 9, 9), call("realloc", "eax", 5000), call("free", "eax")),
        *(call("pow", 2.0, 0.5), "fstp qword [real]", call("strtod", "buffer", 0), "fstp st0"),
        call("sprintf", "buffer", "output", 1, "[real]", "[real+4]", "input", 0, 1),
        *(call("strdup", "buffer"), call("fputs", "eax", "[stdout]"), call("getchar")),
        *(call("putchar", "eax"), call("exit", 3)),
        "compare: mov eax, [esp+4]\nmov ecx, [esp+8]\nmovzx eax, byte [eax]",
        "movzx ecx, byte [ecx]\nsub eax, ecx\nret",
    ]
    data = strings(input=b"%i%lf%s", output=b"%+4d %.10g %s %lld\n") + "\nnumber: dd 0"
    expected = b" +16 0.1 abcd -1\n  +1 1.414213562 %i%lf%s 4294967296\n\n"
    assert run(starting_at("_start", *steps, data=data), b"0x10 .1 dbca\n") == (3, expected)


@pytest.mark.parametrize(
    ("flush", "status", "stdout", "message"),
    [
        ("[stdout]", 0, "42 é\n".encode(), ""),
        ("[stdin]", 0, b"", "output to stdout was lost, as on Linux (6 bytes: '42 é\\n')"),
        ("stdout", 134, b"", "pass the variable's value, as in `push dword [stdout]`"),
    ],
)
def test_a_raw_exit_loses_what_was_not_flushed(tmp_path, flush, status, stdout, message):
    steps = [
        *("extern stdin, stdout", call("scanf", "ask", "real"), "imul eax, [real], 3"),
        *(call("printf", "say", "eax"), call("fflush", flush)),
        "xor ebx, ebx\nmov eax, 1\nint 0x80",
    ]
    source = tmp_path / "p.asm"
    source.write_text(starting_at("main", *steps, data=strings(ask=b"%d", say="%d é\n".encode())))
    done = diybench("run", source, stdin=b"14\n")
    assert (done.status, done.stdout) == (status, stdout)
    assert message in done.stderr if message else not done.stderr


def test_the_sanitizer_finds_nothing_in_libc(tmp_path):
    steps = [
        *(call("malloc", 5), "mov [real], eax", call("scanf", "ask", "eax")),
        *(call("strdup", "[real]"), call("strtok", "eax", "ask"), call("strtod", "eax", 0)),
        *("fstp qword [buffer]", call("pow", "[buffer]", "[buffer+4]", 0.5), "fstp qword [buffer]"),
        *(call("printf", "say", "[real]", "[buffer]", "[buffer+4]"), call("free", "[real]")),
        call("exit", 0),
    ]
    source = tmp_path / "p.asm"
    source.write_text(starting_at("main", *steps, data=strings(ask=b"%4s", say=b"%s %g")))
    assert diybench("run", "--sanitize", source, stdin=b"6.25") == (0, b"6.25 2.5", "")


def test_maths_leaves_the_callers_control_word_and_raises_nothing(run):
    steps = [
        "mov dword [buffer], 0x0f60\nfldcw [buffer]",  # Truncate, and trap all but inexact results.
        *(call("log", 0.0), "fstp st0", call("pow", 10.0, 2.0), "fistp dword [real]"),
        *("fnstcw [buffer]", call("printf", "say", "[real]", "[buffer]")),
    ]
    assert run(starting_at("main", *steps, data=strings(say=b"%d %x"))) == (0, b"100 f60")


def test_printf_is_unbuffered_where_nothing_would_flush_it(tmp_path):
    (tmp_path / "helper.c").write_text('#include <stdio.h>\nvoid say(void) { printf("%d", 2); }')
    steps = call("printi", 1), call("say"), call("printi", 3)
    (tmp_path / "p.asm").write_text(program(*steps))
    done = diybench("run", "p.asm", "helper.c", "--cc", require("gcc"), cwd=tmp_path)
    assert done == (0, b"123", "")
