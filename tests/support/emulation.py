"""Runs guests for the emulator's own tests: assembly text, or C built by gcc or zig."""

import functools
import importlib.util
import io
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from diybench.emulator import execute
from diybench.emulator.launch import Launch, Limits
from diybench.emulator.outcome import Outcome
from diybench.runtime.elf.reader import read_elf
from support.tools import ROOT, require, unavailable

GUESTS = ROOT / "tests" / "emulator" / "guests"

_FREESTANDING = "-m32 -static -nostdlib -fno-builtin -fno-pie -fno-stack-protector -z noexecstack"
_ZIG = "cc -target x86-linux-none -mcpu=i686 -O0 -g0 -w -Wno-int-conversion -fno-sanitize=undefined"
_ZIG += " -static -nostdlib -rtlib=none -fno-builtin -fno-pie -fno-stack-protector"


class Run(NamedTuple):
    outcome: Outcome
    stdout: bytes

    @property
    def values(self):
        """What a C guest showed, in order."""
        return [int(line.split()[-1]) for line in self.stdout.splitlines() if b" = " in line]

    @property
    def functions(self):
        """The backtrace's names, with a recursion given once."""
        return [frame.function for run in self.outcome.stop.backtrace for frame in run.frames]


def run(image, *args, stdin=b"", observer=None, limits=None, **settings):
    stdout = io.BytesIO()
    argv = tuple(word.encode() for word in ("program", *args))
    stream = io.BytesIO(stdin) if isinstance(stdin, bytes) else stdin
    launch = Launch(argv, stream, stdout, stdout, limits=limits or Limits(timeout=60), **settings)
    return Run(execute(image, launch, observer), stdout.getvalue())


@functools.cache
def _gcc(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "guest")
        command = [require("gcc"), *_FREESTANDING.split(), *arguments, "-o", output]
        done = subprocess.run(command, capture_output=True, text=True)
        return done.stderr if done.returncode else output.read_bytes()


@functools.cache
def c_executable(name, *flags):
    """The ELF file made of guests/NAME.c."""
    built = _gcc(*flags, str(GUESTS / f"{name}.c"))
    if isinstance(built, str) and isinstance(_gcc("-xc", str(GUESTS / "guest.h"), "-E"), str):
        unavailable("gcc lacks the headers of i386 Linux")
    assert isinstance(built, bytes), built
    return built


@functools.cache
def c_image(name, *flags):
    return read_elf(c_executable(name, *flags))


@functools.cache
def portable_image(name):
    """As `c_image`, but built by zig, which has Linux's headers and a linker on every system."""
    zig = importlib.util.find_spec("ziglang") or unavailable("ziglang is not installed")
    headers = Path(zig.origin).parent / "lib" / "libc" / "include"
    flags = [*_ZIG.split(), f"-I{headers / 'x86-linux-any'}", f"-I{headers / 'any-linux-any'}"]
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "guest")
        command = [sys.executable, "-m", "ziglang", *flags, GUESTS / f"{name}.c", "-o", output]
        subprocess.run(command, check=True)
        return read_elf(output.read_bytes())
