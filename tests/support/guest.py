"""Runs assembly text against the runtime library, in each of the ways that a program can be run."""

import functools
import io
import re
import struct
import tempfile
from pathlib import Path
from typing import NamedTuple

from diybench.compiler.assembler import assemble
from diybench.compiler.linker import link
from diybench.compiler.linker.options import LinkOptions
from diybench.compiler.source import Source
from diybench.emulator import execute
from diybench.emulator.launch import Launch, Limits
from diybench.runtime.elf.writer import write_elf
from support.tools import ROOT, ld, nasm, run_native

RUNTIME = ROOT / "runtime"
LIBRARY_FILES = sorted(
    file for part in ("diy", "languages", "shared") for file in RUNTIME.glob(f"{part}/*.asm")
)
WAYS = ("nasm and ld", "built", "emulated")
REGISTER_CHANGED = 99

_SAVED = {"ebx": 0x1B1B1B1B, "esi": 0x51515151, "edi": 0xD1D1D1D1, "ebp": 0xB9B9B9B9}


class Ran(NamedTuple):
    status: int
    stdout: bytes


def with_includes(path):
    """A library file's text, as it can be assembled in any folder."""
    text = path.read_text("utf-8")
    return re.sub(r'%include "(.*)"', lambda line: with_includes(RUNTIME / line[1]), text)


def object_file(text, name="test.asm"):
    return assemble(Source(name, text), [])


def image_of(*texts, runtime=None):
    objects = [object_file(text, f"file{index}.asm") for index, text in enumerate(texts, 1)]
    return link(objects, LinkOptions.of(runtime=runtime))


def emulate(image, stdin=b"", args=(), env=None):
    stdout = io.BytesIO()
    argv = tuple(word.encode() for word in ("program", *args))
    environment = tuple(f"{name}={value}".encode() for name, value in (env or {}).items())
    launch = Launch(argv, io.BytesIO(stdin), stdout, io.BytesIO(), environment, Limits(timeout=60))
    return Ran(execute(image, launch).status, stdout.getvalue())


def save_executable(image, path):
    path.write_bytes(write_elf(image))
    path.chmod(0o755)
    return path


@functools.cache
def _assembled_library():
    folder = tempfile.TemporaryDirectory()
    return folder, [
        nasm(file, Path(folder.name, f"{file.stem}.o"), f"-I{RUNTIME}/") for file in LIBRARY_FILES
    ]


def library_objects():
    return _assembled_library()[1]


def link_with_ld(text, folder):
    source = folder / "program.asm"
    source.write_text(text)
    return ld([nasm(source, folder / "program.o"), *library_objects()], folder / "program")


def run_assembly(way, folder, text, stdin=b"", args=(), env=None):
    if way == "emulated":
        return emulate(image_of(text), stdin, args, env)
    if way == "built":
        executable = save_executable(image_of(text), folder / "program")
    else:
        executable = link_with_ld(text, folder)
    done = run_native(executable, args, stdin, env=env or {}, cwd=folder)
    return Ran(done.returncode, done.stdout)


def program(*steps, data=""):
    """An entry function that runs the steps, with 4 KB at `buffer` and a double at `real`."""
    return "\n".join(
        [
            "global _entry\nsection .text\n_entry:",
            *(f"mov {register}, {value:#x}" for register, value in _SAVED.items()),
            *steps,
            "xor eax, eax\nret\ncheck_registers:",
            *(f"cmp {register}, {value:#x}\njne changed" for register, value in _SAVED.items()),
            f"ret\nchanged: mov ebx, {REGISTER_CHANGED}\nmov eax, 1\nint 0x80",
            "section .bss\nbuffer: resb 4096\nreal: resb 8",
            f"section .data\n{data}\n",
        ]
    )


def call(symbol, *arguments):
    """A cdecl call, which ends the program if it changes a register that it must preserve.

    An argument is an integer, a float (passed as a double), or an operand as text.
    """
    words = []
    for argument in arguments:
        is_real = isinstance(argument, float)
        words += struct.unpack("<II", struct.pack("<d", argument)) if is_real else [argument]
    pushes = "".join(f"push dword {word}\n" for word in reversed(words))
    pop = f"add esp, {4 * len(words)}"
    return f"extern ${symbol}\n{pushes}call ${symbol}\n{pop}\ncall check_registers"


def strings(**texts):
    """Data with a label for each NUL-terminated text."""
    return "\n".join(
        f"{name}: db {', '.join(map(str, text + bytes(1)))}" for name, text in texts.items()
    )


SHOW_INTEGER = f"{call('_printi', 'eax')}\n{call('_println')}"
SHOW_STRING = f"{call('_prints', 'eax')}\n{call('_println')}"
