"""Runs the same C object with glibc and with our libc, and compares what each statement prints."""

import io
import math
import struct
import subprocess

from diybench.compiler.linker import link
from diybench.compiler.linker.inputs import load_input
from diybench.compiler.linker.options import DEFAULT_LINK_OPTIONS
from diybench.emulator import execute
from diybench.emulator.launch import Launch, Limits
from support.guest import save_executable
from support.tools import require, run_native

AS_WRITTEN = ("-O0", "-fno-builtin", "-fno-pic", "-no-pie")
"""gcc's flags for leaving every call as it is."""

_HEADERS = "assert ctype errno math setjmp signal stdarg stdio stdlib string strings time unistd"
PRELUDE = "#define _GNU_SOURCE\n" + "".join(f"#include <{name}.h>\n" for name in _HEADERS.split())
_SEPARATOR = b"\n--next--\n"


class Program:
    """A C program, linked both ways."""

    def __init__(self, folder, text, flags=AS_WRITTEN):
        self.folder = folder
        for way in ("glibc", "built", "emulated"):
            (folder / way).mkdir()
        (folder / "p.c").write_text(PRELUDE + text)
        for step in (["-c", "p.c"], ["p.o", "-lm", "-o", "glibc/program"]):
            command = [require("gcc"), "-m32", "-w", *flags, *step]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
        self.image = link([load_input(folder / "p.o", DEFAULT_LINK_OPTIONS, [])])
        save_executable(self.image, folder / "built" / "program")

    def _native(self, name, stdin, args):
        options = {"cwd": self.folder / name, "env": {"KEY": "value"}}
        done = run_native(self.folder / name / "program", args, stdin, **options)
        return done.returncode, done.stdout, done.stderr

    def with_glibc(self, stdin=b"", args=()):
        """The status, the output and the error output."""
        return self._native("glibc", stdin, args)

    def built(self, stdin=b"", args=()):
        return self._native("built", stdin, args)

    def emulated(self, stdin=b"", args=()):
        folder = self.folder / "emulated"
        argv = tuple(word.encode() for word in ("program", *args))
        stdout, stderr = io.BytesIO(), io.BytesIO()
        streams = io.BytesIO(stdin), stdout, stderr
        launch = Launch(argv, *streams, (b"KEY=value",), Limits(timeout=60), directory=str(folder))
        return execute(self.image, launch).status, stdout.getvalue(), stderr.getvalue()


def outputs(folder, statements, definitions="", stdin=b"", flags=AS_WRITTEN):
    """What each statement prints with glibc and with our libc, which is the same when emulated."""
    separator = f"fputs({c_string(_SEPARATOR)}, stdout);"
    body = "".join(f"{{ {statement} }} {separator}\n" for statement in statements)
    program = Program(folder, f"{definitions}\nint main(void) {{\n{body}return 0; }}", flags)
    theirs, built = program.with_glibc(stdin), program.built(stdin)
    assert theirs[0] == 0 and theirs[1].count(_SEPARATOR) == len(statements)
    assert built[0] == 0, statements[built[1].count(_SEPARATOR)]
    assert built[2] == theirs[2]
    ours = built[1].split(_SEPARATOR)
    assert not _differences(statements, ours, program.emulated(stdin)[1].split(_SEPARATOR))
    return theirs[1].split(_SEPARATOR)[:-1], ours[:-1]


def assert_same_as_glibc(folder, statements, **options):
    differences = _differences(statements, *outputs(folder, statements, **options))
    assert not differences, f"{len(differences)} differ:\n" + "\n".join(differences[:20])


def _differences(statements, expected, actual):
    return [
        f"{statement}\n    {wanted[:200]} != {got[:200]}"
        for statement, wanted, got in zip(statements, expected, actual, strict=False)
        if wanted != got
    ] + ["some output is missing"] * (len(actual) < len(expected))


def c_string(text):
    data = text.encode("latin-1") if isinstance(text, str) else text
    plain = set(range(32, 127)) - set(b'"\\?')
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in data) + '"'


def c_double(value):
    if math.isfinite(value):
        return value.hex()
    return "-" * (math.copysign(1, value) < 0) + (
        "(double)NAN" if math.isnan(value) else "(double)INFINITY"
    )


def any_double(random):
    """Of every magnitude, with many ties and round numbers."""
    return random.choice(
        [
            struct.unpack("<d", random.randbytes(8))[0],
            random.uniform(-1000, 1000),
            random.randint(-4000, 4000) / 2 ** random.randint(0, 8),
            random.choice([1, 9.5, 9.9999995, 0.99995]) * 10.0 ** random.randint(-7, 22),
            random.choice([0.0, -0.0, math.inf, -math.inf, math.nan, 5e-324, 1.797e308, 2e-308]),
        ]
    )
