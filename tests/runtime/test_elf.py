"""ELF files: ours under real tools, real tools' under our reader, and those that are refused."""

import contextlib
import platform
import random
import struct
import subprocess

import pytest

from diybench.runtime.elf.reader import ElfError, read_elf
from diybench.runtime.elf.writer import write_elf
from diybench.runtime.image import Image, LineEntry, Location, Segment, Symbol
from support.guest import call, image_of, program, save_executable
from support.tools import ld, nasm, require, run_native, unavailable

CODE, DATA = 0x08048000, 0x08400000
IN_HELPER = Location("olá mundo.diy", 22, "helper", Location("olá mundo.diy", 300))
IN_STEPS = Location("sub/steps.diy", 5, "steps", IN_HELPER)

# Eight nops; mov ebx, [status]; add ebx, [zeroed]; mov eax, 1; int 0x80
MACHINE_CODE = b"\x90" * 8 + struct.pack(
    "<HIHIBIH", 0x1D8B, DATA, 0x1D03, DATA + 4, 0xB8, 1, 0x80CD
)
IMAGE = Image(
    entry=CODE,
    segments=(
        Segment(CODE, MACHINE_CODE, len(MACHINE_CODE), executable=True),
        Segment(0x08200000, b"text\0", 5),
        Segment(DATA, struct.pack("<I", 42), 1 << 20, writable=True),
    ),
    symbols=(
        Symbol("_entry", CODE, 8, is_function=True, is_global=True),
        Symbol("_entry.loop", CODE + 2, 0, is_function=False),
        Symbol("_finish", CODE + 8, len(MACHINE_CODE) - 8, is_function=True),
        Symbol("message", 0x08200000, 5, is_function=False),
        Symbol("status", DATA, 4, is_function=False, is_global=True),
        Symbol("zeroed", DATA + 4, (1 << 20) - 4, is_function=False),
    ),
    lines=(
        LineEntry(CODE, Location("olá mundo.diy", 299)),
        LineEntry(CODE + 1, IN_HELPER),
        LineEntry(CODE + 2, IN_STEPS),
        LineEntry(CODE + 3, IN_STEPS._replace(caller=IN_HELPER._replace(line=23))),
        LineEntry(CODE + 4, Location("olá mundo.diy", 22)),
        LineEntry(CODE + 5, IN_STEPS),
        LineEntry(CODE + 6, None),
        LineEntry(CODE + 8, Location("<runtime>/lib.asm", 70_000)),
        LineEntry(CODE + len(MACHINE_CODE), None),
    ),
)
WRITTEN = write_elf(IMAGE)

FOREIGN = """
global _start
_start: call _twice
_i1:    push callback
        push table
_i2:    jmp _i1
_twice: nop
again:  jnz again
.done:  ret
callback: ret
_unused: push ebp
        mov ebp, esp
        ret
section .data
table:  dd _i2, 2, 3
last:   db 1
"""

C_PROGRAM = """\
static inline __attribute__((always_inline)) int load(volatile int *p) {
    return *p;
}
int main(int argc, char **argv) {
    return load((int *)argv) + 1;
}
"""


@pytest.fixture
def executable(tmp_path):
    return save_executable(IMAGE, tmp_path / "program")


def tool(name, *arguments, cwd=None):
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        unavailable(f"there is no {name} for i386 Linux here")
    command = [require(name), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def linked_by_ld(folder, *flags):
    (folder / "foreign.asm").write_text(FOREIGN)
    objects = [nasm(folder / "foreign.asm", folder / "foreign.o", "-g", "-Fdwarf")]
    return ld(objects, folder / "foreign", *flags).read_bytes()


def compiled_by_gcc(folder, *flags):
    (folder / "main.c").write_text(C_PROGRAM)
    tool("gcc", *flags, "main.c", "-o", "main", cwd=folder)
    return (folder / "main").read_bytes()


def patched(offset, layout, value):
    data = bytearray(WRITTEN)
    struct.pack_into(layout, data, offset, value)
    return bytes(data)


def test_reading_gives_back_what_was_written():
    assert read_elf(WRITTEN) == IMAGE


def test_a_linked_program_survives_the_round_trip():
    image = image_of(program(call("_printd", 1.5), call("_readi"), call("_close", 9)))
    read = read_elf(write_elf(image))
    assert (read.segments, read.symbols, read.lines) == (image.segments, image.symbols, image.lines)


def test_the_kernel_runs_it_and_zeroed_data_takes_no_room(executable):
    assert run_native(executable).returncode == 42
    assert len(WRITTEN) < 20_000


def test_binutils_accept_it(executable):
    report = tool("readelf", "--all", "--wide", "--debug-dump", "--enable-checks", executable)
    assert "Warning" not in report
    assert next(line for line in report.splitlines() if "GNU_STACK" in line).split()[-2] == "RW"
    assert "<_finish>:" in tool("objdump", "--disassemble", "--line-numbers", executable)


def test_addr2line_sees_the_inlined_calls(executable):
    lines = tool("addr2line", "--functions", "--inlines", "-e", executable, hex(CODE + 2))
    assert lines.splitlines() == [
        *("steps", "./sub/steps.diy:5"),
        *("helper", "./olá mundo.diy:22"),
        *("entry", "./olá mundo.diy:300"),
    ]


def test_gdb_finds_lines_and_variables(executable):
    commands = ["-ex", f"info line *{CODE + 8}", "-ex", "print (int) status"]
    answer = tool("gdb", "-nx", "-batch", *commands, executable)
    assert 'Line 70000 of "<runtime>/lib.asm"' in answer
    assert "$1 = 42" in answer


def test_functions_are_found_among_nasms_labels(tmp_path):
    image = read_elf(linked_by_ld(tmp_path))
    sizes = {symbol.name: symbol.size for symbol in image.symbols if symbol.is_function}
    assert sizes == {"_start": 17, "_twice": 4, "callback": 1, "_unused": 4}
    variables = {
        symbol.name: symbol.size
        for symbol in image.symbols
        if symbol.size and not symbol.is_function
    }
    assert variables == {"table": 12, "last": 1}
    assert image.symbol_at(image.entry + 16).name == "_start"
    assert image.location_at(image.entry + 5).line == 4


def test_a_stripped_file_has_only_its_segments(tmp_path):
    image = read_elf(linked_by_ld(tmp_path, "--strip-all"))
    assert (image.symbols, image.lines) == ((), ())
    assert image.segments[-1].data[4:] == struct.pack("<IIB", 2, 3, 1)


@pytest.mark.parametrize("version", [4, 5])
def test_gccs_lines_and_inlined_calls(tmp_path, version):
    image = read_elf(compiled_by_gcc(tmp_path, "-m32", "-static", "-O2", f"-gdwarf-{version}"))
    main = next(symbol for symbol in image.symbols if symbol.name == "main")
    locations = {image.location_at(main.address + offset) for offset in range(main.size)}
    assert Location("main.c", 2, "load", Location("main.c", 5)) in locations
    assert image.symbol_at(image.entry).name == "_start"


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["-m64", "-c"], "64-bit ELF file, for x86-64"),
        (["-m32", "-c"], "relocatable object file"),
        (["-m32"], "dynamically linked"),
        (["-m32", "-no-pie"], "dynamically linked"),
        (["-m32", "-shared"], "dynamic library"),
    ],
)
def test_other_kinds_of_elf_file_are_refused(tmp_path, flags, reason):
    with pytest.raises(ElfError, match=reason):
        read_elf(compiled_by_gcc(tmp_path, *flags))


REFUSALS = {
    "not an ELF file": b"#!/bin/sh\n",
    "is for ARM": patched(18, "<H", 40),
    "not an executable": patched(16, "<H", 4),
    "entry point 0x0 is outside": patched(24, "<I", 0),
    "wrong size": patched(42, "<H", 56),
    "no code or data": patched(44, "<H", 0),
    "outside a program's memory": patched(52 + 20, "<I", 0xFFFFFFFF),
    "larger in the file than in memory": patched(52 + 20, "<I", 1),
    "segments overlap": patched(52 + 32 + 8, "<I", CODE + 4),
    "truncated": patched(52 + 16, "<I", 0x7FFFFFFF),
}


@pytest.mark.parametrize("reason", REFUSALS)
def test_a_refusal_says_why(reason):
    with pytest.raises(ElfError, match=reason):
        read_elf(REFUSALS[reason])


def test_a_file_cut_anywhere_is_called_truncated():
    for length in range(4, len(WRITTEN), 7):
        with pytest.raises(ElfError, match=f"truncated: it has {length} bytes"):
            read_elf(WRITTEN[:length])


def test_a_line_table_that_never_ends_is_left_out():
    """DWARF 5 lets a header announce any number of folders that take no bytes symbol."""
    start = WRITTEN.index(bytes([1, 1, 1, 0, 1, 13])) - 10
    header = struct.pack("<IHBBI", 60, 5, 4, 0, 40) + bytes([1, 1, 1, 0, 1, 1, 0])
    endless = header + b"\xff" * 8 + b"\x01"
    image = read_elf(WRITTEN[:start] + endless + WRITTEN[start + len(endless) :])
    assert (image.symbols, image.lines) == (IMAGE.symbols, ())


def test_damage_gives_an_image_or_a_refusal():
    rng = random.Random(1)
    places = [*range(4, 180), *range(WRITTEN.index(b"text\0") + 4096, len(WRITTEN))]
    survivors = 0
    for _ in range(300):
        data = bytearray(WRITTEN)
        for place in rng.sample(places, rng.randint(1, 4)):
            data[place] = rng.choice([0, 1, 0x7F, 0x80, 0xFF, rng.getrandbits(8)])
        with contextlib.suppress(ElfError):
            write_elf(read_elf(bytes(data)))
            survivors += 1
    assert 50 < survivors < 300
